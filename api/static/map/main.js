// Puts the map together, and keeps each part in step with the state and the server.

import { SERVICES, Failure } from "./api.js";
import { BaseMap, createMap } from "./basemap.js";
import { aim, isCramped } from "./camera.js";
import { connectControls, offerServices } from "./controls.js";
import { showPointer } from "./coordinates.js";
import { Details } from "./details.js";
import { byId, html, notify } from "./dom.js";
import { showFeeds, surveyFeeds } from "./feeds.js";
import { Fires, firmsPeriod, surveyFirms } from "./fires.js";
import { MINUTE } from "./format.js";
import { Labels, TOWNS_FROM_ZOOM } from "./labels.js";
import { Markers } from "./markers.js";
import { Picking } from "./picking.js";
import { loadRegions, regions } from "./regions.js";
import { Risk } from "./risk.js";
import { connectSearch } from "./search.js";
import { SkyLayer } from "./sky.js";
import { showing, stored, survey } from "./slots.js";
import { watch } from "./state.js";
import { Timeline } from "./timeline.js";
import { connectTools } from "./tools.js";

const CREDITS = { outlines: "Outlines: Natural Earth", places: "Places: GeoNames (CC BY 4.0)" };
const EMPTY =
  "No fires and no fire risk are stored yet. “lsafire live” fetches them, and this page then" +
  " fills by itself. To see simulated data, run “lsafire demo”.";

const map = createMap("map", {
  zoomControl: false,
  zoomSnap: 0.25,
  maxBounds: [
    [-85, -150],
    [85, 180],
  ],
});
const risk = new Risk(map, fail);
let parts;
let drawLand = () => {};
let pending = 0;
let failed = false;

function fail(error) {
  if (error.name === "AbortError") return;
  if (!(error instanceof Failure)) console.error(error);
  failed = true;
  parts?.timeline.stop();
  notify(error.message, () => (parts ? attempt(reload) : location.reload()));
}

/** Runs a task, with the page marked as busy meanwhile, and reports its failure. */
async function attempt(task) {
  byId("stage").ariaBusy = ++pending > 0;
  try {
    await task();
  } catch (error) {
    fail(error);
  }
  byId("stage").ariaBusy = --pending > 0;
}

/** Runs a task once at a time. Calls that come meanwhile become one more run. */
function oneAtATime(task) {
  let [running, again] = [null, false];
  const loop = async () => {
    do {
      again = false;
      await task().catch(fail);
    } while (again);
    running = null;
  };
  return () => {
    again = true;
    return (running ??= attempt(loop));
  };
}

const surveyAll = () => Promise.all([survey(), risk.survey(), surveyFirms(), surveyFeeds()]);
const refreshAll = () => Promise.all(Object.values(parts).map((part) => part.refresh()));

/** Looks for new data and shows it, and makes up for any request that has failed. */
async function reload() {
  showFeeds(); // the data ages while the server is away too
  const summary = () => JSON.stringify([stored, risk.extent, firmsPeriod]);
  const before = summary();
  const [outdated] = await Promise.all([parts.timeline.isOutdated(), surveyAll()]);
  showFeeds();
  if (failed || outdated || summary() !== before) {
    failed = false;
    byId("notice").replaceChildren();
    offerServices();
    drawLand();
    Object.values(parts).forEach((part) => part.forget?.());
  }
  await refreshAll();
}

/** Returns the layer of towns, which only the built-in base map needs. */
function drawBase(base) {
  const { tileUrl, attribution } = byId("map").dataset;
  const credits = [tileUrl ? attribution : CREDITS.outlines, CREDITS.places].filter(Boolean);
  const credit = html("span", {}, credits.join(" · ")).outerHTML;
  L.control.attribution({ prefix: false }).addAttribution(credit).addTo(map);
  L.control.zoom({ position: "bottomright" }).addTo(map);
  L.control.scale({ position: "bottomright", imperial: false }).addTo(map);
  if (tileUrl) return void L.tileLayer(tileUrl).addTo(map);
  drawLand = () => base.draw(SERVICES[showing()?.service]?.longitude ?? 0);
  watch(["service"], drawLand);
  drawLand();
  return new Labels(map);
}

async function start() {
  byId("legends").open = !isCramped();
  await Promise.all([loadRegions(), surveyAll()]);
  showFeeds();
  const base = new BaseMap(map, [...regions.values()], TOWNS_FROM_ZOOM);
  const timeline = new Timeline((next) => drawn().then(() => fires.prefetch(next)));
  await timeline.refresh(); // it takes its room before the map is aimed
  await aim(map, risk);
  new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));

  const [fires, markers, sky] = [new Fires(map), new Markers(map), new SkyLayer(map)];
  const [labels, details] = [drawBase(base), new Details(map, risk)];
  const picking = new Picking(map, fires, base, attempt);
  parts = { details, fires, markers, sky, risk, timeline, ...(labels && { labels }) };
  const refresh = (part) => () => attempt(() => part.refresh());
  const drawn = oneAtATime(() => Promise.all([fires, markers, sky].map((each) => each.refresh())));
  connectControls();
  connectSearch(attempt);
  connectTools(map);
  showPointer(map);
  watch(["view", "time", "span", "service", "fires", "outlines", "cloud", "firms"], drawn);
  watch(["time", "span", "service"], refresh(timeline));
  watch(["time", "service", "risk", "day"], refresh(risk));
  watch(["view", "time", "span", "service", "day", "show", "sort", "days"], refresh(details));
  watch(["service"], showFeeds);
  if (labels) watch(["view"], refresh(labels));
  map.on("resize", () => attempt(refreshAll));
  addEventListener("keydown", ({ key }) => {
    if (key !== "Escape" || document.querySelector(":popover-open")) return;
    picking.setDrawing(false);
    details.close();
  });
  const look = () => document.hidden || attempt(reload);
  setInterval(look, MINUTE);
  document.addEventListener("visibilitychange", look);

  if (!showing() && !risk.extent) notify(EMPTY);
  await refreshAll();
}

attempt(start);
