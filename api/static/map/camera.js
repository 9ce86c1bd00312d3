// Where the map looks: at the data when it opens, and then wherever the address says.

import { address, get } from "./api.js";
import { polygonsOf } from "./basemap.js";
import { byId } from "./dom.js";
import { selecting } from "./fires.js";
import { clamp } from "./format.js";
import { readTile } from "./mvt.js";
import { showing } from "./slots.js";
import { state, update, watch } from "./state.js";

const WHOLE_VIEW = [
  [-36, -20],
  [58, 50],
];
const SHEET = 0.64; // of a phone's height, as in details.css
const STRAYS = 0.02; // the share of the fires, on each side, that the first view may leave out

const isNarrow = () => matchMedia("(max-width: 760px)").matches;
export const isShort = () => matchMedia("(max-height: 520px)").matches;
export const isCramped = () => isNarrow() || isShort();

/** The room, in pixels, that the panels take. */
function padding(map, besideDetails) {
  if (isShort()) {
    return { paddingTopLeft: [16, 16], paddingBottomRight: [besideDetails ? 350 : 16, 16] };
  }
  if (isNarrow()) {
    const sheet = innerHeight * SHEET - byId("timeline").offsetHeight;
    return { paddingTopLeft: [16, 64], paddingBottomRight: [16, besideDetails ? sheet + 40 : 120] };
  }
  const left = map.getSize().x > 1000 || !besideDetails ? byId("controls").offsetWidth + 40 : 32;
  return { paddingTopLeft: [left, 32], paddingBottomRight: [besideDetails ? 430 : 48, 32] };
}

/** Fits bounds into the part of the map that no panel covers. */
function fit(map, bounds, besideDetails = false) {
  map.fitBounds(bounds, { ...padding(map, besideDetails), maxZoom: 8, animate: false });
}

/** The bounds of a region, without the small parts that can lie an ocean away. */
function mainlandOf(geometry) {
  const parts = polygonsOf(geometry).map(([ring]) =>
    L.latLngBounds(ring.map(([lon, lat]) => [lat, lon])),
  );
  const area = (part) => (part.getEast() - part.getWest()) * (part.getNorth() - part.getSouth());
  const largest = Math.max(...parts.map(area));
  return parts.filter((part) => area(part) >= largest / 5).reduce((all, part) => all.extend(part));
}

/** Shows the whole of a GeoJSON geometry, beside the panel that describes it. */
export function frame(map, geometry) {
  const bounds = geometry.type === "Point" ? L.geoJSON(geometry).getBounds() : mainlandOf(geometry);
  fit(map, bounds, true);
}

/** Moves a place out from under the panel that is about to describe it. */
export function reveal(map, latlng) {
  map.panInside(latlng, { paddingBottomRight: padding(map, true).paddingBottomRight });
}

async function whereFiresAre(map) {
  const shown = showing();
  if (!shown) return null;
  const world = address("frp-pixels/tiles/WebMercatorQuad/0/0/0", {
    ...selecting(shown),
    properties: "frp",
  });
  const fires = readTile(await (await get(world)).arrayBuffer());
  if (!fires.length) return null;
  const total = fires.reduce((sum, fire) => sum + fire.properties.count, 0);
  const quantile = (axis, share) => {
    let sum = 0;
    fires.sort((a, b) => a.rings[0][0][axis] - b.rings[0][0][axis]);
    return (
      256 * fires.find((fire) => (sum += fire.properties.count) >= share * total).rings[0][0][axis]
    );
  };
  const corners = [STRAYS, 1 - STRAYS].map((share) =>
    map.unproject([quantile(0, share), quantile(1, share)], 0),
  );
  return L.latLngBounds(corners).pad(0.08);
}

export async function aim(map, risk) {
  const present = () => {
    const { lng, lat } = map.getCenter();
    return [+lng.toFixed(3), +lat.toFixed(3), map.getZoom()];
  };
  const obey = () => {
    const [lon, lat, zoom] = state.view;
    map.setView([clamp(lat, -85, 85), clamp(lon, -180, 180)], zoom, { animate: false });
  };
  if (state.view) obey();
  else fit(map, (await whereFiresAre(map).catch(() => null)) ?? risk.extent?.bounds ?? WHOLE_VIEW);
  update({ view: present() });
  map.on("moveend", () => update({ view: present() }));
  watch(["view"], () => state.view && String(state.view) !== String(present()) && obey());
}
