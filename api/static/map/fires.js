// The fire pixels, and the outlines of fire events.

import { SERVICES } from "./api.js";
import { byId, showLegend } from "./dom.js";
import { Footprint } from "./footprint.js";
import { HOUR, clamp, interval, number } from "./format.js";
import { showing } from "./slots.js";
import { state } from "./state.js";
import { TiledLayer } from "./tiled.js";

// The colours run from light to dark, so that their order does not rest on hue.
const SCALES = {
  frp: {
    title: "Fire power, mean of detections (MW)",
    colours: ["#ffd23f", "#ff8c1a", "#ec3b25", "#a3125c", "#36095e"],
    labels: ["up to 30", "30–60", "60–120", "120–300", "above 300"],
    rank: (dot) => [30, 60, 120, 300].filter((limit) => dot.frp / dot.count > limit).length,
  },
  age: {
    title: "Hours since last detected",
    colours: ["#fff8dc", "#ffdb70", "#ffa23a", "#f0552a", "#b3101f"],
    labels: ["12 or more", "6–12", "3–6", "1–3", "under 1"],
    rank: (dot, now) => [12, 6, 3, 1].filter((hours) => now - dot.time < hours * HOUR).length,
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
  context.canvas.ariaLabel = `${number(count, 9)} fire pixels in and around the view`;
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
    fillStyle: "#5c23182e",
    strokeStyle: "#5c2318",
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

export class Fires {
  constructor(map) {
    this.map = map;
    this.outlines = new TiledLayer(map, "fires", "fire-events", { paint: paintOutlines });
    this.pixels = new TiledLayer(map, "fires", "frp-pixels", { prepare: dotsOf, paint: paintDots });
    this.footprint = new Footprint(map);
  }

  async refresh() {
    const shown = showing();
    const scale = shown && SCALES[state.fires];
    const entries = scale?.labels.map((label, rank) => ({ label, color: scale.colours[rank] }));
    showLegend(byId("fire-legend"), scale?.title, entries);
    await Promise.all([
      this.pixels.show(scale ? this.#pixelsOf(shown) : null),
      this.outlines.show(this.outlined ? { ...selecting(shown), properties: "start" } : null),
      this.footprint.show(scale ? shown : null),
    ]);
  }

  prefetch(time) {
    if (state.fires !== "off") this.pixels.prefetch(this.#pixelsOf(showing(time)));
  }

  forget() {
    this.pixels.forget();
    this.outlines.forget();
    this.footprint.forget();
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
