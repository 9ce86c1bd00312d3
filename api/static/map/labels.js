// The towns and the borders of provinces, which appear as one zooms in.

import { findPlaces, superseding } from "./api.js";
import { labelAt, makingRoom } from "./basemap.js";
import { viewBox } from "./camera.js";
import { html } from "./dom.js";
import { provincesIn } from "./regions.js";

export const TOWNS_FROM_ZOOM = 5.25;
const PROVINCES_FROM_ZOOM = 6.5;
const ROOM = 26_000; // square pixels of the map for each town
const CITY = 200_000; // people
const BORDER = { color: "#3c4855", opacity: 0.2, weight: 0.8, fill: false };

export class Labels {
  #signal = superseding();
  #towns = L.layerGroup();
  #borders = L.geoJSON(null, { style: BORDER, pane: "borders", interactive: false });
  #bordered;

  constructor(map) {
    this.map = map.addLayer(this.#towns).addLayer(this.#borders);
  }

  async refresh() {
    const signal = this.#signal();
    await Promise.all([this.#showTowns(signal), this.#showBorders(signal)]);
  }

  async #showTowns(signal) {
    const { map } = this;
    const most = Math.ceil((map.getSize().x * map.getSize().y) / ROOM) + 4;
    const query = { bbox: viewBox(map), limit: Math.min(4 * most, 500) };
    const towns = map.getZoom() >= TOWNS_FROM_ZOOM ? await findPlaces(query, signal) : [];
    const hasRoom = makingRoom(map);
    const labels = towns.flatMap(({ geometry, properties: { name, population } }) => {
      const at = L.GeoJSON.coordsToLatLng(geometry.coordinates);
      if (!hasRoom(at, [-20, -20], [7 * name.length + 20, 20])) return [];
      return labelAt(at, html("span", { class: population > CITY ? "town city" : "town" }, name));
    });
    this.#towns.clearLayers();
    labels.slice(0, most).forEach((label) => this.#towns.addLayer(label));
  }

  async #showBorders(signal) {
    // Whole degrees, so that a small move asks for nothing.
    const bbox = viewBox(this.map).map((edge, i) => (i < 2 ? Math.floor(edge) : Math.ceil(edge)));
    const wanted = this.map.getZoom() >= PROVINCES_FROM_ZOOM ? String(bbox) : null;
    if (wanted === this.#bordered) return;
    const provinces = wanted ? await provincesIn(wanted, signal) : [];
    this.#borders.clearLayers().addData(provinces);
    this.#bordered = wanted;
  }
}
