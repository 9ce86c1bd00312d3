// Times and quantities in words. Times are milliseconds since 1970.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const dated = (options) => new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...options }).format;

export const iso = (time) => `${new Date(time).toISOString().slice(0, 19)}Z`;
export const isoDay = (time) => iso(time).slice(0, 10);
export const clock = (time) => iso(time).slice(11, 16);
export const shortDay = dated({ day: "numeric", month: "short" });
export const longDay = dated({ day: "numeric", month: "short", year: "numeric" });
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** How far the viewer's clocks are ahead of UTC. */
export const offsetAt = (time) => -new Date(time).getTimezoneOffset() * MINUTE;
const local = (time) => time + offsetAt(time);
const dayNumber = (time) => Math.floor(time / DAY);

/** The clock alone for today; with the day for others, and with the year for old ones. */
function told(time, now) {
  const day = Math.abs(now - time) > 300 * DAY ? longDay(time) : shortDay(time);
  return dayNumber(time) === dayNumber(now) ? clock(time) : `${day}, ${clock(time)}`;
}

export const localTime = (time) => told(local(time), local(Date.now()));
/** To stand beside the local time, so with the day only if that differs. */
export const utcTime = (time) => `${told(time, local(time))}\u00a0UTC`;
export const bothTimes = (time) =>
  offsetAt(time) ? `${localTime(time)} local (${utcTime(time)})` : `${localTime(time)}\u00a0UTC`;
export const dayName = (day) =>
  ["Today", "Tomorrow"][dayNumber(day) - dayNumber(local(Date.now()))] ?? shortDay(day);

/** The API's `datetime` for [start, end). */
export const interval = (start, end) => `${iso(start)}/${iso(end - 1000)}`;

export function age(time) {
  const elapsed = Math.max(Date.now() - time, 0);
  const units = [
    ["year", 365.25 * DAY],
    ["month", 30.44 * DAY],
    ["day", DAY],
    ["hour", HOUR],
  ];
  const [unit, length] = units.find(([, each]) => elapsed >= 2 * each) ?? ["minute", MINUTE];
  return new Intl.RelativeTimeFormat("en").format(-Math.floor(elapsed / length), unit);
}

export const number = (value, digits = 3) =>
  value.toLocaleString("en", { maximumSignificantDigits: digits });
export const count = (value) => value.toLocaleString("en");

/** Both to the decimal place that gives the uncertainty two digits. */
function withMargin(value, margin) {
  const places = clamp(1 - Math.floor(Math.log10(margin)), 0, 3);
  const options = { minimumFractionDigits: places, maximumFractionDigits: places };
  return [value, margin].map((each) => each.toLocaleString("en", options)).join(" ± ");
}

/** In the unit that suits it, out of units that each hold 1,000 of the one before. */
function measure(units) {
  return (value, uncertainty) => {
    if (value == null) return "not observed";
    const rank = clamp(Math.floor(Math.log10(value) / 3), 0, units.length - 1);
    const [size, margin] = [value, uncertainty].map((each) => each / 1000 ** rank);
    return `${margin ? withMargin(size, margin) : number(size)}\u00a0${units[rank]}`;
  };
}

export const power = measure(["MW", "GW"]);
export const energy = measure(["MJ", "GJ", "TJ", "PJ"]);
export const mass = measure(["kg", "t", "kt", "Mt"]);

export function place(lon, lat) {
  const side = (value, signs) => `${Math.abs(value).toFixed(2)}°\u00a0${signs[+(value < 0)]}`;
  return `${side(lat, "NS")}, ${side(lon, "EW")}`;
}
