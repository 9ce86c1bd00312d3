// A mark on each of the strongest fires that burn in view, sized by its power.

import { superseding } from "./api.js";
import { makingRoom } from "./basemap.js";
import { viewBox } from "./camera.js";
import { byId, html } from "./dom.js";
import { arrowOf, burning, fetchFires } from "./events.js";
import { clamp, power } from "./format.js";
import { showing } from "./slots.js";
import { select, state } from "./state.js";

const MOST = 60;
const TAGS_FROM_ZOOM = 8.5; // from here a disc would hide the detections

function iconOf(fire, isTag) {
  const frp = fire.isLater ? fire.peak_frp : fire.frp;
  const size = fire.isUnseen ? 13 : clamp(Math.round(3 + 6.5 * Math.log10(frp)), 13, 28);
  const mark = isTag
    ? html("span", { class: "tag" }, `${arrowOf(fire)} ${fire.isLater ? "peak " : ""}${power(frp)}`)
    : html("span", { class: "disc" }, fire.trend === "steady" ? "" : arrowOf(fire));
  const className = `fire-mark ${fire.isUnseen ? "unseen-now" : (fire.trend ?? "")}`;
  return L.divIcon({ html: mark, className, iconSize: isTag ? [0, 0] : [size, size] });
}

export class Markers {
  #signal = superseding();
  #marks = L.layerGroup();

  constructor(map) {
    this.map = map.addLayer(this.#marks);
  }

  async refresh() {
    const [shown, signal] = [state.fires !== "off" && showing(), this.#signal()];
    const isTag = this.map.getZoom() >= TAGS_FROM_ZOOM;
    const query = { bbox: viewBox(this.map), sortby: "-frp", limit: MOST };
    let fires = [];
    try {
      if (shown) ({ fires } = await fetchFires({ ...burning(shown), ...query }, signal));
    } finally {
      if (!signal.aborted) this.#marks.clearLayers();
    }
    const hasRoom = makingRoom(this.map);
    const half = isTag ? [40, 11] : [6, 6];
    // Where marks would overlap, a growing fire keeps its own.
    fires.sort((a, b) => (b.trend === "growing") - (a.trend === "growing"));
    for (const fire of fires) {
      const at = isTag ? [L.geoJSON(fire.geometry).getBounds().getNorth(), fire.at.lng] : fire.at;
      if (!hasRoom(at, [-half[0], -half[1]], half)) continue;
      L.marker(at, {
        icon: iconOf(fire, isTag),
        title: fire.name,
        keyboard: false,
        zIndexOffset: fire.trend === "growing" ? 100 : 0,
      })
        .on("click", () => select({ kind: "event", key: fire.id }, { moving: false }))
        .addTo(this.#marks);
    }
    byId("mark-legend").hidden = !shown;
  }
}
