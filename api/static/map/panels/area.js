// The panels of the view, a region, a box and a place. Each gives { title, subtitle, body, outline }.

import { address, findPlaces } from "../api.js";
import { choices, html } from "../dom.js";
import { DAY, interval, place } from "../format.js";
import { boxOf, regionOf } from "../regions.js";
import { whatHides } from "../sky.js";
import { showing } from "../slots.js";
import { state } from "../state.js";
import { dangerAt } from "./danger.js";
import { listing } from "./listing.js";
import { fold, note } from "./parts.js";
import { FIGURES, series } from "./series.js";

const PERIODS = [
  [1, "24 hours"],
  [7, "7 days"],
  [30, "30 days"],
];
const NEARBY = 50; // km
const KM = 1 / 111.2; // in degrees of latitude
const SAME_PLACE = 0.0002; // degrees; towns are given to four decimals

const polygonOf = (ring) => ({ type: "Polygon", coordinates: [[...ring, ring[0]]] });

function circleOf([lon, lat]) {
  const stretch = 1 / Math.max(Math.cos((lat * Math.PI) / 180), 0.1);
  const ring = Array.from({ length: 36 }, (_, step) => {
    const [east, north] = [Math.cos, Math.sin].map(
      (part) => NEARBY * KM * part((step * Math.PI) / 18),
    );
    return [lon + east * stretch, lat + north].map((each) => +each.toFixed(3));
  });
  return polygonOf(ring);
}

function fileLinks(label, collection, parameters) {
  const link = (f, name) => {
    const href = address(`${collection}/items`, { ...parameters, f });
    return html("a", { href, download: "", "aria-label": `${label} as ${name}` }, name);
  };
  const links = [link("csv", "CSV"), ", ", link("kml", "KML"), " or ", link("gpkg", "GeoPackage")];
  return html("p", { class: "files" }, `${label} as `, links);
}

async function figuresOf({ path, where, fires, detections = fires, caveat = "" }, signal) {
  const { service, end, start: dayStart } = showing();
  const start = state.days === 1 ? dayStart : end - state.days * DAY;
  const { chart, figures } = await series(path, where, { service, start, end }, signal);
  const period = { service, datetime: interval(start, end) };
  const row = { class: "choices", role: "radiogroup", "aria-label": "Period" };
  return [
    html("div", row, choices("days", PERIODS, state.days)),
    chart,
    await figures(),
    fileLinks("All fires", "fire-events", { ...fires, ...period, static_source: false }),
    detections && fileLinks(`Detections${caveat}`, "frp-pixels", { ...detections, ...period }),
  ];
}

/** `path` and `where` ask for an area's series; `fires`, `detections` and `sky` for the rest. */
async function bodyOf(area, signal, more = []) {
  if (!showing()) return [note("No fires are stored yet."), ...(await more)];
  const hiding = whatHides(area.sky ?? area.fires, "this area", signal);
  const parts = await Promise.all([
    listing(area.fires, area.origin, hiding, signal),
    more,
    fold(FIGURES, () => figuresOf(area, signal)),
  ]);
  return parts.flat();
}

const inBox = (bbox) => ({ path: "cube", where: { bbox }, fires: { bbox } });

async function around(at, risk, signal, ownSeries) {
  const [outline, origin] = [circleOf(at), L.latLng(at[1], at[0])];
  const coords = `POLYGON((${outline.coordinates[0].map((point) => point.join(" "))}))`;
  const fires = { filter: `S_INTERSECTS(geometry,${coords})` };
  const area = { path: "area", where: { coords }, fires, sky: { bbox: boxOf(outline) }, origin };
  const bbox = [-1, 1].flatMap((side) => at.map((each) => (each + side * SAME_PLACE).toFixed(4)));
  const [[town], body] = await Promise.all([
    findPlaces({ bbox, limit: 1 }, signal),
    bodyOf({ ...area, ...ownSeries }, signal, dangerAt(origin, risk, signal)),
  ]);
  const { name = place(...at), province, country_name } = town?.properties ?? {};
  const subtitle = [`Within ${NEARBY} km`, province, country_name].filter(Boolean).join(" · ");
  return { title: `Near ${name}`, subtitle, body, outline };
}

export const AREA_PANELS = {
  async view(bbox, _, signal) {
    return { title: "On this map", body: await bodyOf(inBox(bbox), signal) };
  },

  async box(bbox, _, signal) {
    const [west, south, east, north] = bbox;
    const outline = polygonOf([
      [west, south],
      [east, south],
      [east, north],
      [west, north],
    ]);
    return { title: "In the box", outline, body: await bodyOf(inBox(bbox), signal) };
  },

  async region(id, _, signal) {
    const region = await regionOf(id, signal);
    const isCountry = region?.properties.kind === "country";
    const area = {
      path: `locations/${encodeURIComponent(id)}`,
      fires: { region: id },
      detections: isCountry ? { country: id } : region ? { bbox: boxOf(region.geometry) } : null,
      caveat: isCountry ? "" : " in the box around it",
    };
    const body = await bodyOf(area, signal);
    return { title: region?.properties.name ?? id, outline: region?.geometry, body };
  },

  place: around,

  /** A detection of no event. Its series is that of its own pixel. */
  pixel: (at, risk, signal) =>
    around(at, risk, signal, { path: "position", where: { coords: `POINT(${at.join(" ")})` } }),
};
