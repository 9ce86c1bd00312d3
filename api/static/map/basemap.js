// Land, borders and names, drawn from the countries that the API lists.

import { html } from "./dom.js";

const COLOURS = { sea: "#d5e3ec", land: "#f7f5f0", border: "#3c4855a0" };
const VIEW_RADIUS = 78; // degrees from the point under the satellite; little is seen beyond
const PANES = { land: 210, risk: 220, sky: 225, borders: 230, names: 240, fires: 300 };
const LETTER = 6.6; // pixels, of a country's name

/** Web Mercator, from 0 to 1 across the world. */
function projected([lon, lat]) {
  const { x, y } = L.CRS.EPSG3857.latLngToPoint(L.latLng(lat, lon), 0);
  return [x / 256, y / 256];
}

function shapeOf(rings) {
  const path = new Path2D();
  const points = rings.map((ring) => ring.map(projected));
  for (const ring of points) {
    ring.forEach(([x, y], i) => path[i ? "lineTo" : "moveTo"](x, y));
    path.closePath();
  }
  return { path, box: L.bounds(points[0]), outer: rings[0] };
}

export const polygonsOf = ({ type, coordinates }) =>
  type === "Polygon" ? [coordinates] : coordinates;

function diskOf(longitude) {
  const [radius, degrees] = [(VIEW_RADIUS * Math.PI) / 180, 180 / Math.PI];
  const ring = Array.from({ length: 720 }, (_, step) => {
    const bearing = step / 2 / degrees;
    const east = Math.atan2(Math.sin(bearing) * Math.sin(radius), Math.cos(radius));
    return [longitude + east * degrees, Math.asin(Math.sin(radius) * Math.cos(bearing)) * degrees];
  });
  return shapeOf([ring]).path;
}

export function createMap(node, options) {
  const map = L.map(node, { minZoom: 2, maxZoom: 12, attributionControl: false, ...options });
  for (const [name, order] of Object.entries(PANES)) map.createPane(name).style.zIndex = order;
  return map;
}

/** Gives a test of whether a box, in pixels from a place, is still free. If so, it takes it. */
export function makingRoom(map) {
  const taken = [];
  return (at, topLeft, bottomRight) => {
    const point = map.project(at);
    const room = L.bounds(point.add(topLeft), point.add(bottomRight));
    return !taken.some((other) => other.intersects(room)) && taken.push(room) > 0;
  };
}

export function labelAt(at, element) {
  element.ariaHidden = true;
  const icon = L.divIcon({ html: element, className: "", iconSize: [0, 0] });
  return L.marker(at, { icon, pane: "names", interactive: false, keyboard: false });
}

export class BaseMap {
  #layers = [];
  #longitude;
  #probe = document.createElement("canvas").getContext("2d");

  /**
   * `regions` are the API's locations. A user's region with a country's code takes its place.
   * Countries are named at zooms under `namedBelow`.
   */
  constructor(map, regions, namedBelow = Infinity) {
    Object.assign(this, { map, namedBelow });
    const countries = regions.filter(({ id }) => /^[A-Z]{3}$/.test(id));
    this.shapes = countries.flatMap((country) =>
      polygonsOf(country.geometry).map((rings) => ({ ...shapeOf(rings), country })),
    );
  }

  countryAt({ lng, lat }) {
    const [x, y] = projected([lng, lat]);
    const holds = ({ box, path }) =>
      box.contains([x, y]) && this.#probe.isPointInPath(path, x, y, "evenodd");
    return this.shapes.find(holds)?.country;
  }

  /** Draws what a satellite at that longitude sees, or everything if none is given. */
  draw(longitude = null) {
    if (longitude === this.#longitude) return;
    this.#longitude = longitude;
    this.#layers.forEach((layer) => layer.remove());
    const disk = longitude == null ? null : diskOf(longitude);
    const land = this.#tiles("land", disk, (context, shapes) => {
      context.fillStyle = COLOURS.sea;
      context.fillRect(0, 0, 1, 1);
      context.fillStyle = COLOURS.land;
      shapes.forEach(({ path }) => context.fill(path, "evenodd"));
    });
    const borders = this.#tiles("borders", disk, (context, shapes, pixel, zoom) => {
      Object.assign(context, { strokeStyle: COLOURS.border, lineJoin: "round" });
      context.lineWidth = (zoom < 5 ? 0.45 : 0.7) * pixel;
      shapes.forEach(({ path }) => context.stroke(path));
    });
    this.#layers = [land, borders, this.#names(disk)].map((layer) => layer.addTo(this.map));
  }

  #tiles(pane, disk, paint) {
    const layer = L.gridLayer({
      pane,
      tileSize: 512,
      noWrap: true,
      updateWhenZooming: false,
      updateWhenIdle: false,
    });
    layer.createTile = ({ x, y, z }) => {
      const side = Math.round(512 * Math.min(devicePixelRatio, 2));
      const canvas = html("canvas", { width: side, height: side });
      const context = canvas.getContext("2d");
      const count = 2 ** (z - 1);
      const box = L.bounds([x / count, y / count], [(x + 1) / count, (y + 1) / count]);
      context.setTransform(side * count, 0, 0, side * count, -x * side, -y * side);
      if (disk) context.clip(disk);
      paint(
        context,
        this.shapes.filter((shape) => shape.box.intersects(box)),
        1 / (512 * count),
        z,
      );
      return canvas;
    };
    return layer;
  }

  /** The names of the countries that are large enough to hold them, largest first. */
  #names(disk) {
    const area = ({ box }) => box.getSize().x * box.getSize().y;
    const largest = new Map();
    for (const shape of [...this.shapes].sort((a, b) => area(b) - area(a))) {
      if (!largest.has(shape.country)) largest.set(shape.country, shape);
    }
    const labels = [...largest].map(([country, shape]) => ({
      ...shape,
      name: country.properties.name,
      at: middleOf(shape.outer),
    }));
    const group = L.layerGroup();
    const place = () => {
      group.clearLayers();
      const [zoom, hasRoom] = [this.map.getZoom(), makingRoom(this.map)];
      for (const { name, at, box } of labels) {
        const half = (name.length * LETTER) / 2 + 4;
        if (zoom >= this.namedBelow || box.getSize().x * 256 * 2 ** zoom < 2 * half) continue;
        if (disk && !this.#probe.isPointInPath(disk, ...projected([at.lng, at.lat]))) continue;
        if (hasRoom(at, [-half, -9], [half, 9]))
          group.addLayer(labelAt(at, html("span", { class: "place-name" }, name)));
      }
    };
    group.on("add", () => (place(), this.map.on("zoomend", place)));
    return group.on("remove", () => this.map.off("zoomend", place));
  }
}

/** The middle of the widest stretch of a ring, at the latitude of its centre of mass. */
function middleOf(ring) {
  const { lat } = L.PolyUtil.polygonCenter(
    ring.map(([lon, lat]) => L.latLng(lat, lon)),
    L.CRS.EPSG4326,
  );
  const crossings = ring
    .slice(1)
    .flatMap(([x, y], i) => {
      const [x0, y0] = ring[i];
      return y > lat === y0 > lat ? [] : [x0 + ((lat - y0) / (y - y0)) * (x - x0)];
    })
    .sort((a, b) => a - b);
  let [west, east] = [ring[0][0], ring[0][0]];
  for (let i = 0; i < crossings.length; i += 2) {
    if (crossings[i + 1] - crossings[i] > east - west) [west, east] = crossings.slice(i);
  }
  return L.latLng(lat, (west + east) / 2);
}
