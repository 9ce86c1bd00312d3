// The fire pixels, the outlines of fire events, and the points of NASA FIRMS.

import { SERVICES, getJson } from "./api.js";
import { byId, showLegend } from "./dom.js";
import { DAY, HOUR, clamp, interval, number } from "./format.js";
import { showing } from "./slots.js";
import { state } from "./state.js";
import { TiledLayer } from "./tiled.js";

// Their order does not rest on hue: power runs from light to dark, and age from grey to vivid.
const SCALES = {
  frp: {
    title: "Fire power, mean of detections (MW)",
    colours: ["#ffd23f", "#ff8c1a", "#ec3b25", "#a3125c", "#36095e"],
    labels: ["up to 30", "30–60", "60–120", "120–300", "above 300"],
    rank: (dot) => [30, 60, 120, 300].filter((limit) => dot.frp / dot.count > limit).length,
  },
  age: {
    title: "Heat last seen",
    colours: ["#b4b0ab", "#7d7772", "#ff9f1c", "#f0240f"],
    labels: ["over 6 h ago", "2–6 h", "under 2 h", "this scan"],
    rank: (dot, now) => [6, 2, 0].filter((hours) => now - dot.time <= hours * HOUR).length,
  },
};
const CELLS = 128; // along a tile's side, as the server merges crowded tiles
const OUTLINES_FROM_ZOOM = 7;
const METRE = 0.021 / 3000; // in screen pixels, at zoom 0
const REACH = 14; // pixels from a click to the fire that it means

/** One dot for each small cell, so that merged and plain tiles look alike. */
function dotsOf(features) {
  const dots = new Map();
  for (const {
    rings,
    properties: { count, frp = 0, time },
  } of features) {
    const [x, y] = rings[0][0];
    const key = Math.floor(x * CELLS) * 2 * CELLS + Math.floor(y * CELLS);
    const dot = dots.get(key) ?? dots.set(key, { x, y, count: 0, frp: 0, time: 0 }).get(key);
    dot.count += count;
    dot.frp += frp;
    dot.time = Math.max(dot.time, Date.parse(time));
  }
  return [...dots.values()];
}

function paintDots(context, tiles, zoom) {
  const scale = SCALES[state.fires];
  const now = showing()?.time;
  const ranks = scale?.colours.map(() => []) ?? [];
  let count = 0;
  for (const { left, top, size, content } of scale ? tiles : []) {
    for (const dot of content) {
      ranks[scale.rank(dot, now)].push([left + dot.x * size, top + dot.y * size]);
      count += dot.count;
    }
  }
  // Close up, a dot stays within its pixel, and so within its event's outline.
  const smallest = ranks.flat().length > 600 ? Math.min(zoom / 2, 2.2) : 3.2;
  const pixel = METRE * (SERVICES[showing()?.service]?.pixel ?? 0);
  const radius = clamp(0.3 * pixel * 2 ** zoom, smallest, 10);
  // All rims go first: a cluster then has one edge, which sets it off from any colour below.
  ranks.forEach((places, rank) => stamp(context, places, radius + rank * 0.2 + 0.8, "#3d1610"));
  ranks.forEach((places, rank) => stamp(context, places, radius + rank * 0.2, scale.colours[rank]));
  context.canvas.dataset.count = count;
  context.canvas.role = "img";
  context.canvas.ariaLabel = `${number(count, 9)} detections in and around the view`;
}

function stamp(context, places, radius, colour) {
  context.fillStyle = colour;
  for (const [x, y] of places) {
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fill();
  }
}

function paintOutlines(context, tiles) {
  let count = 0;
  Object.assign(context, {
    fillStyle: "#96604f30",
    strokeStyle: "#96604f",
    lineWidth: 1.2,
    lineJoin: "round",
  });
  for (const { left, top, size, content } of tiles) {
    context.save();
    context.beginPath();
    context.rect(left, top, size, size);
    context.clip();
    for (const { rings } of content.filter((feature) => feature.isPolygon)) {
      context.beginPath();
      for (const ring of rings) {
        ring.forEach(([x, y], i) =>
          context[i ? "lineTo" : "moveTo"](left + x * size, top + y * size),
        );
        context.closePath();
      }
      context.fill();
      context.stroke();
      count++;
    }
    context.restore();
  }
  context.canvas.dataset.count = count;
}

function paintFirms(context, tiles, zoom) {
  const side = clamp(zoom - 2, 3, 8);
  const points = tiles.flatMap(({ left, top, size, content }) =>
    content.map(({ rings: [[[x, y]]] }) => [left + x * size - side / 2, top + y * size - side / 2]),
  );
  Object.assign(context, { fillStyle: "#c813d6", strokeStyle: "#fff" });
  points.forEach((corner) => context.strokeRect(...corner, side, side));
  points.forEach((corner) => context.fillRect(...corner, side, side));
  context.canvas.dataset.count = points.length;
}

/** The times of the first and last of FIRMS's points, if any are stored. */
export let firmsPeriod;

export async function surveyFirms() {
  const ends = (await getJson("reference-fires")).extent.temporal?.interval[0];
  firmsPeriod = ends?.[0] ? ends.map(Date.parse) : undefined;
  byId("firms-choice").hidden = !firmsPeriod;
}

export class Fires {
  constructor(map) {
    this.map = map;
    this.outlines = new TiledLayer(map, "fires", "fire-events", { paint: paintOutlines });
    this.pixels = new TiledLayer(map, "fires", "frp-pixels", { prepare: dotsOf, paint: paintDots });
    this.firms = new TiledLayer(map, "fires", "reference-fires", { paint: paintFirms });
  }

  async refresh() {
    const shown = showing();
    const scale = shown && SCALES[state.fires];
    const entries = scale?.labels.map((label, rank) => ({ label, color: scale.colours[rank] }));
    showLegend(byId("fire-legend"), scale?.title, entries);
    const end = shown?.to ?? Math.ceil(Date.now() / HOUR) * HOUR;
    const firms = state.firms === "on" && firmsPeriod?.[0] < end && firmsPeriod[1] > end - DAY;
    byId("firms-legend").hidden = !firms;
    await Promise.all([
      this.pixels.show(scale ? this.#pixelsOf(shown) : null),
      this.outlines.show(this.outlined ? { ...selecting(shown), properties: "start" } : null),
      this.firms.show(firms ? { datetime: interval(end - DAY, end), properties: "time" } : null),
    ]);
  }

  prefetch(time) {
    if (state.fires !== "off") this.pixels.prefetch(this.#pixelsOf(showing(time)));
  }

  forget() {
    this.pixels.forget();
    this.outlines.forget();
    this.firms.forget();
  }

  #pixelsOf(shown) {
    return { ...selecting(shown), properties: "frp,time" };
  }

  get outlined() {
    return showing() && state.outlines === "on" && this.map.getZoom() >= OUTLINES_FROM_ZOOM;
  }

  /** The bounds of the dot nearest to a place, if one is within reach. */
  dotAt(latlng) {
    let [nearest, bounds] = [REACH, null];
    for (const { left, top, size, zoom, content } of this.pixels.tiles) {
      const click = this.map.project(latlng, zoom);
      for (const dot of content) {
        const [x, y] = [left + dot.x * size, top + dot.y * size];
        const distance = Math.hypot(x - click.x, y - click.y);
        if (distance >= nearest) continue;
        const corners = [-1, 1].map((side) => [
          x + (side * size) / CELLS,
          y + (side * size) / CELLS,
        ]);
        [nearest, bounds] = [
          distance,
          L.latLngBounds(corners.map((each) => this.map.unproject(each, zoom))),
        ];
      }
    }
    return bounds;
  }
}

/** The API's parameters for the fires on show. */
export const selecting = ({ service, from, to }) => ({ service, datetime: interval(from, to) });
