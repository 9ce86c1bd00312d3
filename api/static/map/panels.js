// What the panel says about a fire, an area or a place. Each gives { title, subtitle, body, outline }.

import { SERVICES, address, getJson, records, rowsOf } from "./api.js";
import { polygonsOf } from "./basemap.js";
import { seriesChart } from "./chart.js";
import { choices, html } from "./dom.js";
import {
  DAY,
  HOUR,
  MINUTE,
  clock,
  count,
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
import { listing, placeOf } from "./listing.js";
import { showing } from "./slots.js";
import { state, update } from "./state.js";

const PERIODS = [
  [1, "24 hours"],
  [7, "7 days"],
  [30, "30 days"],
];
const LONGEST_SERIES = 30 * DAY;
const LONGEST_WKT = 6000; // characters; proxies refuse addresses much longer
const GRAZING = 75; // degrees of view zenith, beyond which lsafire's own detectors do not look
const MOSTLY_SEEN = 0.95; // of an area's land
const WATER = 0; // a flag of the fire risk
const RISKS = { 10: "Low", 20: "Moderate", 30: "High" };
const RISKS5 = [null, "Low", "Moderate", "High", "Very high", "Extreme"];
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

/** What the sums leave out, so that a small one does not pass for a quiet day. */
function gapsOf(total) {
  const { slots_expected: expected, slots_partial: partial, observed_fraction: seen } = total;
  const missing = expected - total.slots_observed - partial;
  const sentences = [
    missing > 0 && `${count(missing)} of ${count(expected)} slots are missing from the sums.`,
    partial > 0 && `${count(partial)} of ${count(expected)} slots saw only a part of the area.`,
    seen > 0 && seen < MOSTLY_SEEN && `Only ${number(100 * seen, 2)} % of its land was in view.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

/** The `figures` and chart of a series, the `links` to it, and its number of `detections`. */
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
  const figures = [
    facts([
      ["Fuel burnt (dry matter)", mass(total.biomass, total.biomass_uncertainty)],
      ["Radiated energy", energy(total.fre, total.fre_uncertainty)],
      [
        step > SERVICES[service].slot ? `Peak power (${step / HOUR} h mean)` : "Peak power",
        power(peak.frp, peak.frp_uncertainty),
      ],
      ["Detections", total.pixel_count == null ? "not observed" : count(total.pixel_count)],
    ]),
    seriesChart(rows),
    note(gapsOf(total)),
  ];
  const links = downloads(`frp-series/${path}`, lasting(step), [
    ["csv", "CSV"],
    ["netcdf", "netCDF"],
    ["json", "JSON"],
  ]);
  return { figures, links, detections: total.pixel_count };
}

const during = (start, end) =>
  `${moment(start)} to ${isoDay(start) === isoDay(end) ? clock(end) : moment(end)} UTC`;

/** `path` and `where` ask for the area's series, and `items`, if given, for its fires. */
async function areaPanel({ title, outline, path, where, items, caveat }, map, signal) {
  const shown = showing();
  if (!shown) return { title, outline, body: [note("No fires are stored yet.")] };
  const { service, end } = shown;
  const start = state.days === 1 ? shown.start : end - state.days * DAY;
  const periods = html(
    "div",
    { class: "choices", role: "radiogroup", "aria-label": "Period" },
    choices("days", PERIODS, state.days),
  );
  const [{ figures, links }, fires] = await Promise.all([
    series(path, where, { service, start, end }, signal),
    items ? listing(map, { ...items, service, datetime: interval(start, end) }, signal) : [],
  ]);
  const body = [periods, ...figures, ...links, ...fires, note(fires.length && caveat)];
  return { title, subtitle: during(start, end), body, outline };
}

/** Null if it is too long for an address. */
function wktOf(geometry) {
  const list = (parts) =>
    typeof parts[0] === "number"
      ? parts.map((each) => +each.toFixed(3)).join(" ")
      : `(${parts.map(list)})`;
  const text = `MULTIPOLYGON${list(polygonsOf(geometry))}`;
  return text.length <= LONGEST_WKT ? text : null;
}

const boxOf = (geometry) => L.geoJSON(geometry).getBounds().toBBoxString();

function itemsOf({ id, geometry, properties }) {
  if (properties.kind === "country") return { items: { country: id } };
  const wkt = wktOf(geometry);
  if (wkt) return { items: { filter: `S_INTERSECTS(geometry,${wkt})` } };
  const caveat = "These fires and detections are those of the box around the region.";
  return { items: { bbox: boxOf(geometry) }, caveat };
}

/** What the last slot that saw a fire says about it. */
async function lastSighting(id, end, signal) {
  const properties = "frp,pixel_area,view_zenith";
  const query = { event_id: id, datetime: end, properties, limit: 10_000 };
  const pixels = await records("frp-pixels", query, signal);
  if (!pixels.length) return [];
  const frp = pixels.reduce((sum, pixel) => sum + pixel.frp, 0);
  const [{ pixel_area: area, view_zenith: zenith }] = pixels;
  const seen = `Last seen on ${moment(Date.parse(end))} UTC`;
  const size = area ? ` A pixel here covers ${number(area, 2)}\u00a0km².` : "";
  const doubt = "Seen at the edge of the satellite's view, where sunlight can pass for fire.";
  return [
    html("p", { id: "sighting" }, `${seen}, at ${power(frp)}.${size}`),
    zenith > GRAZING && html("p", { class: "warning" }, doubt),
  ];
}

const pointOf = (coordinates) => ({ type: "Point", coordinates });

export const PANELS = {
  async event(key, { regions }, signal) {
    // A merged event answers under another id.
    const {
      id,
      geometry,
      properties: fire,
    } = await getJson(`fire-events/items/${key}`, {}, signal);
    const { slot } = SERVICES[fire.service];
    const [began, end] = [Date.parse(fire.start), Date.parse(fire.end) + slot];
    const start = Math.max(began, end - LONGEST_SERIES);
    const coords = wktOf(geometry);
    const [path, where] = coords ? ["area", { coords }] : ["cube", { bbox: boxOf(geometry) }];
    const [{ figures, links, detections }, sighting] = await Promise.all([
      series(path, where, { service: fire.service, start, end }, signal),
      lastSighting(id, fire.end, signal),
    ]);
    const others = detections - fire.pixel_count;
    const country = regions.get(fire.country)?.properties.name;
    return {
      title: `${fire.static_source ? "Static heat source" : fire.active ? "Active fire" : "Fire"} ${country ? `in ${country}` : "at sea"}`,
      subtitle: `${placeOf(geometry)} · ${during(began, end)}`,
      outline: geometry,
      body: [
        ...sighting,
        ...figures,
        note(start > began && "The figures are those of its last 30 days."),
        note(!coords && "The figures are those of the box around this large fire."),
        note(others > 0 && `Other fires in that area add ${count(others)} of the detections.`),
        ...links,
        html("a", { href: address(`fire-events/items/${id}`) }, "This fire's full record"),
      ],
    };
  },

  pixel(at, { map }, signal) {
    const [title, where] = [`Fire at ${place(...at)}`, { coords: `POINT(${at.join(" ")})` }];
    return areaPanel({ title, outline: pointOf(at), path: "position", where }, map, signal);
  },

  box(bbox, { map }, signal) {
    const [west, south, east, north] = bbox;
    const ring = [
      [west, south],
      [east, south],
      [east, north],
      [west, north],
      [west, south],
    ];
    const outline = { type: "Polygon", coordinates: [ring] };
    const area = { outline, path: "cube", where: { bbox }, items: { bbox } };
    return areaPanel({ title: "Fires in the box", ...area }, map, signal);
  },

  region(id, { map, regions }, signal) {
    const region = regions.get(id);
    const path = `locations/${encodeURIComponent(id)}`;
    const area = region && { title: region.properties.name, outline: region.geometry };
    return areaPanel({ title: id, path, ...area, ...(region && itemsOf(region)) }, map, signal);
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
  if (rows.some((row) => row.flag === WATER))
    return [note("This pixel counts as water, and has no fire weather. Try further inland.")];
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
    rows.some((row) => row.risk5) ? line("Official risk", (row) => RISKS5[row.risk5]) : [],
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

/** What a click within an outline shows. */
export async function eventAround({ lng, lat }, selection, signal) {
  const query = { ...selection, bbox: [lng, lat, lng, lat], sortby: "-end", limit: 1 };
  const page = await getJson("fire-events/items", { ...query, skipGeometry: true }, signal);
  return page.features.map(({ id }) => ({ kind: "event", key: String(id) }))[0];
}
