// Where the map looks: at the data when it opens, and then wherever the address says.

import { address, get } from "./api.js";
import { polygonsOf } from "./basemap.js";
import { selecting } from "./fires.js";
import { clamp } from "./format.js";
import { readTile } from "./mvt.js";
import { showing } from "./slots.js";
import { state, update, watch } from "./state.js";

const WHOLE_VIEW = [
  [-36, -20],
  [58, 50],
];
const STRAYS = 0.02; // the share of the fires, on each side, that the first view may leave out
const CLOSEST = 10; // the zoom for a single fire

export const isCramped = () => matchMedia("(max-width: 760px), (max-height: 520px)").matches;

/** What is in view, as the API's `bbox`. */
export function viewBox(map) {
  const edges = map.getBounds().toBBoxString().split(",");
  return edges.map((edge, i) => +clamp(+edge, ...(i % 2 ? [-85, 85] : [-180, 180])).toFixed(3));
}

function viewOf(map) {
  const { lng, lat } = map.getCenter();
  return [+lng.toFixed(3), +lat.toFixed(3), map.getZoom()];
}

function fit(map, bounds, maxZoom) {
  // A phone has its search field and buttons at the top right; other screens, the legend below.
  const [top, right, bottom] = isCramped() ? [52, 40, 8] : [24, 24, 140];
  const padding = { paddingTopLeft: [8, top], paddingBottomRight: [right, bottom] };
  map.fitBounds(bounds, { ...padding, maxZoom, animate: false });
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

/** Shows the whole of a GeoJSON geometry, with some of its surroundings. */
export function frame(map, geometry) {
  if (geometry?.type === "Point") fit(map, L.geoJSON(geometry).getBounds(), CLOSEST);
  else if (geometry) fit(map, mainlandOf(geometry).pad(0.05), CLOSEST - isCramped());
  update({ view: viewOf(map) });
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

/** While `state.view` is null, the map waits for the panel to frame what is selected. */
export async function aim(map, risk) {
  const obey = () => {
    const [lon, lat, zoom] = state.view;
    map.setView([clamp(lat, -85, 85), clamp(lon, -180, 180)], zoom, { animate: false });
  };
  if (state.view) obey();
  else {
    const fires = await whereFiresAre(map).catch(() => null);
    fit(map, fires ?? risk.extent?.bounds ?? WHOLE_VIEW, 8);
  }
  map.on("moveend", () => state.view && update({ view: viewOf(map) }));
  watch(["view"], () => state.view && String(state.view) !== String(viewOf(map)) && obey());
}
