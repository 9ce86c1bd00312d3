// The edge of what the slot on show observed. Beyond it, no dot does not mean no fire.

import { getJson, superseding } from "./api.js";
import { byId } from "./dom.js";
import { iso } from "./format.js";
import { leastPreferredFirst } from "./slots.js";

const STYLE = { color: "#1d2733", opacity: 0.55, weight: 1, dashArray: "4 5", fill: false };

export class Footprint {
  #drawn;
  #signal = superseding();

  constructor(map) {
    this.layer = L.geoJSON(null, { style: STYLE, pane: "borders", interactive: false }).addTo(map);
  }

  async show(shown) {
    const slot = shown && {
      product: "frp-pixel",
      service: shown.service,
      datetime: iso(shown.time),
    };
    const signal = this.#signal();
    if (this.#drawn === JSON.stringify(slot)) return;
    const slots = slot
      ? (await getJson("slots/items", { ...slot, properties: "source" }, signal)).features
      : [];
    const counted = slots.sort((a, b) => leastPreferredFirst(a.properties, b.properties)).at(-1);
    this.layer.clearLayers().addData(counted ?? []);
    byId("footprint-legend").hidden = !counted;
    this.#drawn = JSON.stringify(slot);
  }

  forget() {
    this.#drawn = null;
  }
}
