// A layer of vector tiles, drawn on one canvas. The old picture stays until the new one is whole.

import { address, get } from "./api.js";
import { clamp } from "./format.js";
import { readTile } from "./mvt.js";

const TILE = 512; // pixels
const MARGIN = 192; // pixels drawn beyond the view, to pan into
const KEPT_TILES = 160;

export class TiledLayer {
  #cache = new Map();
  #turn = 0;

  /** `prepare(features)` runs once for each tile; `paint(context, tiles)` draws them all. */
  constructor(map, pane, collection, { prepare = (features) => features, paint }) {
    Object.assign(this, { map, collection, prepare, paint, tiles: [] });
    this.canvas = document.createElement("canvas");
    this.canvas.id = collection;
    // Leaflet moves and scales any element that it is given as an SVG overlay.
    this.overlay = L.svgOverlay(
      this.canvas,
      [
        [0, 0],
        [0, 0],
      ],
      { pane },
    ).addTo(map);
  }

  /** Draws the features that the parameters select; with null, none. */
  async show(parameters) {
    const turn = ++this.#turn;
    const view = this.#view();
    let tiles = [];
    try {
      if (parameters) tiles = await this.#load(view, parameters);
    } finally {
      // After a failure too: the fires of another time must not pass for those of this one.
      if (turn === this.#turn) this.#draw(view, tiles);
    }
  }

  /** Fetches ahead. A failure is reported when the tiles are shown. */
  prefetch(parameters) {
    this.#load(this.#view(), parameters).catch(() => {});
  }

  forget() {
    this.#cache.clear();
  }

  #view() {
    const { min, max } = this.map.getPixelBounds();
    const margin = [MARGIN, MARGIN];
    return { zoom: this.map.getZoom(), min: min.subtract(margin), max: max.add(margin) };
  }

  #load({ zoom, min, max }, parameters) {
    const level = Math.max(Math.round(zoom) - 1, 0);
    const size = TILE * 2 ** (zoom - 1 - level);
    const index = (pixel) => clamp(Math.floor(pixel / size), 0, 2 ** level - 1);
    const tiles = [];
    for (let row = index(min.y); row <= index(max.y); row++) {
      for (let column = index(min.x); column <= index(max.x); column++) {
        const path = `${this.collection}/tiles/WebMercatorQuad/${level}/${row}/${column}`;
        const place = { left: column * size, top: row * size, size, zoom };
        tiles.push(
          this.#tile(address(path, parameters)).then((content) => ({ ...place, content })),
        );
      }
    }
    return Promise.all(tiles);
  }

  #tile(url) {
    const tile =
      this.#cache.get(url) ??
      get(url).then(async (response) => this.prepare(readTile(await response.arrayBuffer())));
    tile.catch(() => this.#cache.delete(url));
    this.#cache.delete(url); // to put it last in the order of forgetting
    this.#cache.set(url, tile);
    if (this.#cache.size > KEPT_TILES) this.#cache.delete(this.#cache.keys().next().value);
    return tile;
  }

  #draw({ zoom, min, max }, tiles) {
    const scale = Math.min(devicePixelRatio, 2);
    // A layer with nothing to show costs the browser nothing to move.
    const size = tiles.length ? max.subtract(min).multiplyBy(scale) : L.point(1, 1);
    Object.assign(this.canvas, { width: size.x, height: size.y });
    const context = this.canvas.getContext("2d");
    context.scale(scale, scale);
    context.translate(-min.x, -min.y);
    this.tiles = tiles;
    this.paint(context, tiles, zoom);
    this.overlay.setBounds(
      L.latLngBounds([min, max].map((corner) => this.map.unproject(corner, zoom))),
    );
  }
}
