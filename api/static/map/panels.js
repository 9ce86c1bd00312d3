// What the panel says about a fire, an area or a place. Each gives { title, subtitle, body, outline }.

import { address, getJson, rowsOf } from "./api.js";
import { seriesChart } from "./chart.js";
import { choices, html } from "./dom.js";
import {
  DAY,
  HOUR,
  MINUTE,
  clock,
  energy,
  interval,
  isoDay,
  mass,
  moment,
  number,
  place,
  power,
  shortDay,
} from "./format.js";
import { SERVICES, showing } from "./slots.js";
import { state, update } from "./state.js";

const PERIODS = [
  [1, "24 hours"],
  [7, "7 days"],
  [30, "30 days"],
];
const LONGEST_SERIES = 30 * DAY;
const LONGEST_WKT = 6000; // characters; proxies refuse addresses much longer
const RISKS = { 10: "Low", 20: "Moderate", 30: "High" };
const FLAG_NOTES = {
  2: "These values started from fixed moisture codes, so they do not yet reflect drought.",
  3: "An earlier day has changed since these values were computed.",
};

const note = (text) => text && html("p", { class: "muted" }, text);
const facts = (pairs) =>
  html(
    "dl",
    { class: "facts" },
    pairs.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))),
  );

/** Links to the same request in each format, and its address to copy. */
function downloads(path, parameters, formats) {
  const link = ([f, label]) =>
    html("a", { class: "button", href: address(path, { ...parameters, f }), download: "" }, label);
  const url = address(path, parameters);
  return [
    html("div", { class: "buttons" }, formats.map(link)),
    html(
      "label",
      { class: "url" },
      "API address",
      html("input", { readonly: "", value: url, onfocus: ({ target }) => target.select() }),
    ),
  ];
}

async function series(path, where, { service, start, end }, signal) {
  const length = end - start;
  const step = length <= 2 * DAY ? SERVICES[service].slot : length <= 8 * DAY ? HOUR : 3 * HOUR;
  const lasting = (time) => ({
    ...where,
    service,
    datetime: interval(start, end),
    step: `PT${time / MINUTE}M`,
  });
  // The API adds up the uncertainties: those of the steps are not independent.
  const [rows, [total]] = await Promise.all(
    [step, length].map(async (time) =>
      rowsOf(await getJson(`frp-series/${path}`, lasting(time), signal)),
    ),
  );
  const peak = rows.reduce((best, row) => ((row.frp ?? -1) > (best.frp ?? -1) ? row : best));
  const missing = total.slots_expected - total.slots_observed;
  return [
    facts([
      ["Fuel burnt (dry matter)", mass(total.biomass, total.biomass_uncertainty)],
      ["Radiated energy", energy(total.fre, total.fre_uncertainty)],
      [
        step > SERVICES[service].slot ? `Peak power (${step / HOUR} h mean)` : "Peak power",
        power(peak.frp, peak.frp_uncertainty),
      ],
      ["Detections", total.pixel_count == null ? "not observed" : number(total.pixel_count, 9)],
    ]),
    seriesChart(rows),
    note(missing > 0 && `${missing} of ${total.slots_expected} slots are missing from the sums.`),
    ...downloads(`frp-series/${path}`, lasting(step), [
      ["csv", "CSV"],
      ["netcdf", "netCDF"],
      ["json", "JSON"],
    ]),
  ];
}

const during = (start, end) =>
  `${moment(start)} to ${isoDay(start) === isoDay(end) ? clock(end) : moment(end)} UTC`;

async function areaPanel(title, outline, path, where, signal) {
  const shown = showing();
  if (!shown) return { title, outline, body: [note("No fires are stored yet.")] };
  const { service, end } = shown;
  const start = state.days === 1 ? shown.start : end - state.days * DAY;
  const periods = html(
    "div",
    { class: "choices", role: "radiogroup", "aria-label": "Period" },
    choices("days", PERIODS, state.days),
  );
  const body = [periods, ...(await series(path, where, { service, start, end }, signal))];
  return { title, subtitle: during(start, end), body, outline };
}

function wktOf({ coordinates }) {
  const list = (parts) =>
    typeof parts[0] === "number"
      ? parts.map((each) => +each.toFixed(3)).join(" ")
      : `(${parts.map(list)})`;
  return `MULTIPOLYGON${list(coordinates)}`;
}

const pointOf = (coordinates) => ({ type: "Point", coordinates });

export const PANELS = {
  async event(id, { regions }, signal) {
    const { geometry, properties: fire } = await getJson(`fire-events/items/${id}`, {}, signal);
    const { slot } = SERVICES[fire.service];
    const [began, end] = [Date.parse(fire.start), Date.parse(fire.end) + slot];
    const start = Math.max(began, end - LONGEST_SERIES);
    const coords = wktOf(geometry);
    const bounds = L.geoJSON(geometry).getBounds();
    const exact = coords.length <= LONGEST_WKT;
    const [path, where] = exact ? ["area", { coords }] : ["cube", { bbox: bounds.toBBoxString() }];
    const country = regions.get(fire.country)?.properties.name;
    return {
      title: `${fire.static_source ? "Static heat source" : fire.active ? "Active fire" : "Fire"} ${country ? `in ${country}` : "at sea"}`,
      subtitle: `${place(bounds.getCenter().lng, bounds.getCenter().lat)} · ${during(began, end)}`,
      outline: geometry,
      body: [
        ...(await series(path, where, { service: fire.service, start, end }, signal)),
        note(start > began && "The figures are those of its last 30 days."),
        note(!exact && "The figures are those of the box around this large fire."),
        html("a", { href: address(`fire-events/items/${id}`) }, "This fire's full record"),
      ],
    };
  },

  pixel: (at, _, signal) =>
    areaPanel(
      `Fire at ${place(...at)}`,
      pointOf(at),
      "position",
      { coords: `POINT(${at.join(" ")})` },
      signal,
    ),

  box(bbox, _, signal) {
    const [west, south, east, north] = bbox;
    const ring = [
      [west, south],
      [east, south],
      [east, north],
      [west, north],
      [west, south],
    ];
    return areaPanel(
      "Fires in the box",
      { type: "Polygon", coordinates: [ring] },
      "cube",
      { bbox },
      signal,
    );
  },

  region(id, { regions }, signal) {
    const region = regions.get(id);
    const path = `locations/${encodeURIComponent(id)}`;
    return areaPanel(region?.properties.name ?? id, region?.geometry, path, {}, signal);
  },

  async place(at, { risk, base }, signal) {
    const latlng = L.latLng(at[1], at[0]);
    const country = base.countryAt(latlng);
    const onclick = () => update({ show: { kind: "region", key: country.id } });
    const toCountry =
      country &&
      html("button", { class: "button", onclick }, `Fires in ${country.properties.name}`);
    const table =
      risk.extent?.bounds.contains(latlng) && (await riskTable(at, risk.days(), signal));
    const body = [...(table || [note("No fire risk is stored for this place.")]), toCountry];
    return { title: "Fire weather", subtitle: place(...at), body, outline: pointOf(at) };
  },
};

async function riskTable(at, { day, offered }, signal) {
  const where = {
    coords: `POINT(${at.join(" ")})`,
    datetime: `${isoDay(offered[0])}/${isoDay(offered.at(-1))}`,
  };
  const coverage = await getJson("fire-risk/position", where, signal).catch((error) => {
    if (error.status !== 404) throw error;
  });
  const rows = coverage ? rowsOf(coverage) : [];
  if (rows.every((row) => row.fwi == null)) return null;
  const line = (label, text, title) =>
    html(
      "tr",
      {},
      html("th", { scope: "row", title }, label),
      rows.map((row) =>
        html("td", { class: row.start === day ? "chosen" : null }, text(row) ?? "–"),
      ),
    );
  const index = (name) =>
    line(
      name.toUpperCase(),
      (row) => row[name]?.toFixed(1),
      coverage.parameters[name].observedProperty.label.en,
    );
  const head = html(
    "tr",
    {},
    html("td"),
    rows.map((row) => html("th", { scope: "col" }, shortDay(row.start))),
  );
  const lines = [
    index("fwi"),
    line("Risk", (row) => RISKS[row.risk]),
    ["isi", "bui", "ffmc", "dmc", "dc"].map(index),
  ];
  return [
    html("table", { class: "indices" }, html("thead", {}, head), html("tbody", {}, ...lines)),
    note(FLAG_NOTES[Math.max(...rows.map((row) => row.flag))]),
    note(coverage["lsafire:source"].includes("simulated") && "From simulated weather."),
    ...downloads("fire-risk/position", where, [
      ["csv", "CSV"],
      ["json", "JSON"],
    ]),
  ];
}

/** What a click on a dot shows: the event of its strongest pixel, or else that place's series. */
export async function fireWithin(bounds, selection, signal) {
  const query = { ...selection, bbox: bounds.toBBoxString(), sortby: "-frp", limit: 100 };
  const { features } = await getJson("frp-pixels/items", query, signal);
  // Items include the sources that do not count, whose pixels belong to no event.
  const pixel = features.find((each) => each.properties.event_id != null) ?? features[0];
  if (!pixel) return null;
  const id = pixel.properties.event_id;
  return id == null
    ? { kind: "pixel", key: pixel.geometry.coordinates }
    : { kind: "event", key: String(id) };
}
