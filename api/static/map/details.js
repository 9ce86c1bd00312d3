// The panel about what is selected, and its outline on the map.

import { superseding } from "./api.js";
import { byId, html } from "./dom.js";
import { PANELS } from "./panels.js";
import { showing } from "./slots.js";
import { state, update } from "./state.js";

const OUTLINE = { color: "#1769d2", weight: 2, fill: false, interactive: false };
const ring = (at, radius) => L.circleMarker(at, { ...OUTLINE, radius });

export class Details {
  #signal = superseding();
  #outline;
  #marks = L.layerGroup();
  #described;
  #title;

  /** `sources` has the `map`, the `regions` by id, the `risk` layer and the `base` map. */
  constructor(map, sources) {
    Object.assign(this, { map, sources });
    map.addLayer(this.#marks).on("zoomend", () => this.#markSelection());
    byId("close").addEventListener("click", () => this.close());
  }

  close() {
    if (byId("details").contains(document.activeElement)) this.map.getContainer().focus();
    update({ show: null });
  }

  forget() {
    this.#described = null;
  }

  async refresh() {
    const { show } = state;
    const shown = showing();
    const riskDays = show?.kind === "place" && this.sources.risk.extent && this.sources.risk.days();
    const wanted = JSON.stringify([show, state.days, shown?.service, shown?.end, riskDays]);
    if (wanted === this.#described) return;
    this.#described = wanted;
    const signal = this.#signal();
    const panel = byId("details");
    if (panel.hidden || !show) this.#fill({ title: "Loading…", body: [] });
    panel.hidden = !show;
    if (!show) return;
    panel.ariaBusy = true;
    try {
      const content = await PANELS[show.kind](show.key, this.sources, signal);
      if (!signal.aborted) this.#fill(content);
    } catch (error) {
      if (signal.aborted) return;
      const onclick = () => (this.forget(), this.refresh());
      const body = [
        html("p", {}, error.message),
        html("button", { class: "button", onclick }, "Try again"),
      ];
      this.#fill({ title: "This cannot be shown", body });
    }
  }

  #fill({ title, subtitle = "", body, outline }) {
    const hadFocus = byId("details-body").contains(document.activeElement);
    byId("details").ariaBusy = false;
    byId("details-title").textContent = title;
    byId("details-subtitle").textContent = subtitle;
    if (title !== this.#title) byId("details-body").scrollTop = 0;
    this.#title = title;
    byId("details-body").replaceChildren(...body.filter(Boolean));
    if (hadFocus) (byId("details-body").querySelector(":checked") ?? byId("close")).focus();
    this.geometry = outline;
    this.#outline?.remove();
    this.#outline =
      outline && L.geoJSON(outline, { ...OUTLINE, pointToLayer: (_, at) => ring(at, 7) });
    this.#markSelection();
  }

  /** An outline too small to see is ringed instead. */
  #markSelection() {
    this.#marks.clearLayers();
    if (!this.#outline) return;
    const bounds = this.#outline.getBounds();
    const [a, b] = [bounds.getNorthWest(), bounds.getSouthEast()].map((at) => this.map.project(at));
    const size = a.distanceTo(b);
    this.#marks.addLayer(
      size > 0 && size < 30 ? ring(bounds.getCenter(), size / 2 + 9) : this.#outline,
    );
  }
}
