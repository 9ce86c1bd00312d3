// The layer of fire risk: pictures from the API, their legend, and the choice of day.

import { address, get, getJson, superseding } from "./api.js";
import { byId, choices, html, showLegend } from "./dom.js";
import { DAY, dayName, isoDay, longDay } from "./format.js";
import { showing } from "./slots.js";
import { state } from "./state.js";

const TILE = 512;
const OFFERED_DAYS = 4;
const BY_VEGETATION =
  "The limits depend on the vegetation, so “low” can still be dangerous. Click a place to see them.";

const dayOfFires = () => Math.floor(showing()?.time / DAY) * DAY;

export class Risk {
  #layer;
  #drawn;
  #signal = superseding();

  constructor(map, onError) {
    Object.assign(this, { map, onError });
  }

  /** Learns which days and places have maps. `extent` stays undefined while there are none. */
  async survey() {
    const described = await getJson("fire-risk");
    const { extent, default_day: current, periods, updated } = described;
    if (!current) return;
    const [west, south, east, north] = extent.spatial.bbox[0];
    this.extent = {
      periods: periods.map((ends) => ends.map(Date.parse)),
      current: Date.parse(current),
      bounds: L.latLngBounds([south, west], [north, east]),
      updated,
    };
    this.fields = Object.keys(described.parameter_names);
    this.classTable = described.class_table;
  }

  /** The days on offer all have maps. They start with that of the fires on show, if it has one. */
  days() {
    const exists = (day) =>
      this.extent.periods.some(([first, last]) => day >= first && day <= last);
    let start = exists(dayOfFires()) ? dayOfFires() : this.extent.current;
    const day = exists(state.day ?? NaN) ? state.day : start;
    if (day < start || day >= start + OFFERED_DAYS * DAY) start = day;
    const days = Array.from({ length: OFFERED_DAYS }, (_, ahead) => start + ahead * DAY);
    return { day, offered: days.filter(exists) };
  }

  async refresh() {
    byId("risk-controls").hidden = !this.extent;
    if (!this.extent) return;
    document.querySelector("label:has([value=risk5])").hidden = !this.fields.includes("risk5");
    const { day, offered } = this.days();
    this.#offer(
      offered.map((each) => [isoDay(each), dayName(each)]),
      isoDay(day),
    );
    // A forecast that has stopped arriving must not pass for today's.
    const apart = day < dayOfFires() || day >= dayOfFires() + OFFERED_DAYS * DAY;
    byId("risk-warning").hidden = !apart || state.risk === "off";
    const selection = { properties: state.risk, datetime: isoDay(day) };
    if (this.#drawn === JSON.stringify(selection)) return;
    this.#drawn = JSON.stringify(selection);
    const signal = this.#signal();
    if (state.risk === "off") return this.#replace(null);
    try {
      const { title, entries, warning } = await getJson("fire-risk/legend", selection, signal);
      const short = entries.map((entry) => ({
        ...entry,
        label: entry.label.replace(/(\d) to /, "$1–"),
      }));
      const remarks = [state.risk === "risk" && BY_VEGETATION, warning];
      this.#replace(this.#tiles(selection), `${title}, ${longDay(day)}`, short, ...remarks);
    } catch (error) {
      if (signal.aborted) return;
      this.#replace(null);
      this.forget();
      throw error;
    }
  }

  forget() {
    this.#drawn = null;
  }

  #offer(options, chosen) {
    const row = byId("risk-days");
    row.hidden = state.risk === "off";
    // The buttons are kept while they hold, so that the keyboard keeps its place among them.
    if (row.dataset.days !== String(options)) row.replaceChildren(...choices("day", options));
    row.dataset.days = options;
    row.querySelectorAll("input").forEach((input) => (input.checked = input.value === chosen));
  }

  #replace(layer, ...legend) {
    const old = this.#layer;
    const showLoading = () => (byId("risk-loading").hidden = !this.#layer?.isLoading());
    this.#layer = layer?.on("loading load", showLoading);
    layer?.addTo(this.map);
    showLoading();
    showLegend(byId("risk-legend"), ...legend);
    if (layer?.isLoading()) layer.once("load remove", () => old?.remove());
    else old?.remove();
  }

  /** Fetched, since an <img> would keep its picture after a newer forecast has replaced it. */
  #tiles(selection) {
    const layer = L.gridLayer({
      pane: "risk",
      tileSize: TILE,
      bounds: this.extent.bounds,
      updateWhenZooming: false,
    });
    layer.createTile = (position, done) => {
      const canvas = html("canvas", { width: TILE, height: TILE });
      const { signal } = (canvas.request = new AbortController());
      get(this.#pictureOf(position, selection), signal)
        .then(async (response) => createImageBitmap(await response.blob()))
        .then((picture) => canvas.getContext("bitmaprenderer").transferFromImageBitmap(picture))
        .then(
          () => signal.aborted || done(null, canvas),
          (error) => signal.aborted || done(error, canvas),
        );
      return canvas;
    };
    layer.on("tileunload", ({ tile }) => tile.request.abort());
    return layer.once("tileerror", ({ error }) => (this.forget(), this.onError(error)));
  }

  #pictureOf({ x, y, z }, selection) {
    const corner = (column, row) => {
      const { x: east, y: north } = L.CRS.EPSG3857.project(
        this.map.unproject([column * TILE, row * TILE], z),
      );
      return [east.toFixed(1), north.toFixed(1)];
    };
    const bbox = [...corner(x, y + 1), ...corner(x + 1, y)];
    const picture = { crs: "EPSG:3857", "bbox-crs": "EPSG:3857", bbox, width: TILE, height: TILE };
    return address("fire-risk/map", { ...selection, ...picture });
  }
}
