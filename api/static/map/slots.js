// Which slots are stored, and which of them the map is showing.

import { SERVICES, records } from "./api.js";
import { DAY, HOUR, MINUTE, clamp, interval } from "./format.js";
import { state } from "./state.js";

const SOURCES = ["lsasaf", "lsafire", "simulated"];
const SHORTEST_STRIP = 8; // slots
const STALE_AFTER = 2 * HOUR;

/** As in the API's sums, one source counts for each slot. */
const leastPreferredFirst = (a, b) => SOURCES.indexOf(b.source) - SOURCES.indexOf(a.source);

/** For each service that has slots: the first and the last, and whether that is simulated. */
export const stored = {};

export async function survey() {
  const ends = Object.keys(SERVICES).map(async (service) => {
    const end = (sortby) =>
      records("slots", {
        product: "frp-pixel",
        service,
        sortby,
        limit: 1,
        properties: "time,source",
      });
    const [last] = await end("-time");
    if (!last) return;
    const [first] = await end("time");
    const simulated = last.source === "simulated";
    stored[service] = { first: Date.parse(first.time), last: Date.parse(last.time), simulated };
  });
  await Promise.all(ends);
}

let opening; // chosen once, so that a step in time never changes the satellite

/** The first that has slots within a day of the time asked for, or else of the newest slot. */
function defaultService() {
  const names = Object.keys(SERVICES).filter((name) => stored[name]);
  const newest = Math.max(...names.map((name) => stored[name].last));
  const near = (time) =>
    names.find((name) => time > stored[name].first - DAY && time < stored[name].last + DAY);
  return near(state.time ?? newest) ?? near(newest);
}

/**
 * The slot on show (`time`), the fires on show [from, to), and the strip's period [start, end).
 * Null while nothing is stored.
 */
export function showing(chosen = state.time) {
  const service = stored[state.service] ? state.service : (opening ??= defaultService());
  if (!service) return null;
  const { first, last } = stored[service];
  const { slot } = SERVICES[service];
  const time = clamp(Math.floor((chosen ?? last) / slot) * slot, first, last);
  const to = time + slot;
  const from = to - (state.span * MINUTE || slot);
  const end = last + slot - Math.floor((last - time) / DAY) * DAY;
  const start = Math.min(Math.max(end - DAY, first), end - SHORTEST_STRIP * slot);
  return { ...stored[service], service, slot, time, from, to, start, end };
}

export const isStale = () => Date.now() - showing()?.last > STALE_AFTER;

/** The slots of the strip's period, by time. */
export async function slotsOf({ service, start, end }, signal) {
  const properties = "time,source,frp,complete,stored";
  const selection = { product: "frp-pixel", service, datetime: interval(start, end), limit: 1000 };
  const slots = await records("slots", { ...selection, properties }, signal);
  slots.sort(leastPreferredFirst);
  return new Map(slots.map((slot) => [Date.parse(slot.time), slot]));
}
