// Puts the map together, and keeps each part in step with the state and the server.

import { SERVICES, Failure, getJson } from "./api.js";
import { BaseMap, createMap } from "./basemap.js";
import { aim, frame, isCramped, isShort } from "./camera.js";
import { connectControls, offerServices } from "./controls.js";
import { connectCoordinates } from "./coordinates.js";
import { Details } from "./details.js";
import { byId, html, notify } from "./dom.js";
import { Fires } from "./fires.js";
import { MINUTE } from "./format.js";
import { Picking } from "./picking.js";
import { Risk } from "./risk.js";
import { showing, stored, survey } from "./slots.js";
import { state, watch } from "./state.js";
import { Timeline, showFreshness } from "./timeline.js";

const EMPTY =
  "No fire power (FRP-PIXEL) or fire risk is stored yet. Load fires with “lsafire process” or" +
  " “lsafire ingest”, and weather with “lsafire risk”. To see simulated data, run “lsafire demo”.";

const map = createMap("map", {
  zoomControl: false,
  zoomSnap: 0.5,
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

/** Looks for new data and shows it, and makes up for any request that has failed. */
async function reload() {
  showFreshness(); // the data ages while the server is away too
  const summary = () => JSON.stringify([stored, risk.extent]);
  const before = summary();
  const [outdated] = await Promise.all([parts.timeline.isOutdated(), survey(), risk.survey()]);
  if (failed || outdated || summary() !== before) {
    failed = false;
    byId("notice").replaceChildren();
    offerServices();
    drawLand();
    Object.values(parts).forEach((part) => part.forget());
  }
  await Promise.all(Object.values(parts).map((part) => part.refresh()));
}

function drawBase(base) {
  const { tileUrl, attribution } = byId("map").dataset;
  const credit = html("span", {}, tileUrl ? attribution : "Outlines: Natural Earth").outerHTML;
  L.control.attribution({ prefix: false }).addAttribution(credit).addTo(map);
  L.control.zoom({ position: "bottomright" }).addTo(map);
  L.control.scale({ position: "bottomright", imperial: false }).addTo(map);
  if (tileUrl) return L.tileLayer(tileUrl).addTo(map);
  drawLand = () => base.draw(SERVICES[showing()?.service]?.longitude ?? 0);
  watch(["service"], drawLand);
  drawLand();
}

async function start() {
  byId("controls").open = !isCramped();
  byId("legends").open = !isShort();
  const wasAimed = Boolean(state.view);
  const [{ features }] = await Promise.all([
    getJson("frp-series/locations"),
    survey(),
    risk.survey(),
  ]);
  const regions = new Map(features.map((each) => [each.id, each]));
  const base = new BaseMap(map, features);
  const timeline = new Timeline((next) => drawFires().then(() => fires.prefetch(next)));
  await timeline.refresh(); // it takes its room before the map is aimed
  await aim(map, risk);
  new ResizeObserver(() => map.invalidateSize()).observe(byId("map"));
  drawBase(base);

  const fires = new Fires(map);
  const details = new Details(map, { map, regions, risk, base });
  const picking = new Picking(map, fires, base, attempt);
  const drawFires = oneAtATime(() => fires.refresh());
  const refresh = (part) => () => attempt(() => part.refresh());
  parts = { fires, risk, timeline, details };
  connectControls(map, regions);
  connectCoordinates(map);
  watch(["view", "time", "span", "service", "fires", "outlines"], drawFires);
  map.on("resize", drawFires);
  watch(["time", "span", "service"], refresh(timeline));
  watch(["time", "service", "risk", "day"], refresh(risk));
  watch(["time", "service", "day", "show", "days"], refresh(details));
  addEventListener(
    "keydown",
    ({ key }) => key === "Escape" && (picking.setDrawing(false), details.close()),
  );
  const look = () => document.hidden || attempt(reload);
  setInterval(look, MINUTE);
  document.addEventListener("visibilitychange", look);

  if (!showing() && !risk.extent) notify(EMPTY);
  if (!wasAimed) {
    await details.refresh();
    if (details.geometry) frame(map, details.geometry);
  }
  await Promise.all(Object.values(parts).map((part) => part.refresh()));
}

attempt(start);
