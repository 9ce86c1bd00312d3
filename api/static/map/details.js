// The panel about what is selected, or else about the view, and its outline on the map.

import { superseding } from "./api.js";
import { frame, viewBox } from "./camera.js";
import { byId, html } from "./dom.js";
import { AREA_PANELS } from "./panels/area.js";
import { firePanel } from "./panels/fire.js";
import { isStale, showing } from "./slots.js";
import { previous, state, update } from "./state.js";

const PANELS = { ...AREA_PANELS, event: firePanel };
const OUTLINE = { color: "#2f80ed", weight: 2, fill: false, interactive: false };
const ring = (at, radius) => L.circleMarker(at, { ...OUTLINE, radius });

export class Details {
  #signal = superseding();
  #outline;
  #marks = L.layerGroup();
  #described;
  #subject;

  constructor(map, risk) {
    Object.assign(this, { map, risk });
    map.addLayer(this.#marks).on("zoomend", () => this.#markSelection());
    byId("back").addEventListener("click", () => this.close());
  }

  /** A fire leads back to the list that it was chosen from, and a list to all that is in view. */
  close() {
    if (byId("details").contains(document.activeElement)) byId("details-title").focus();
    update((state.show?.kind === "event" && previous) || { show: null });
  }

  forget() {
    this.#described = null;
  }

  async refresh() {
    const { map, risk } = this;
    if (!state.view && !state.show) frame(map);
    const { kind, key } = state.show ?? { kind: "view", key: viewBox(map) };
    const basis = [showing(), isStale(), risk.extent && risk.days(), state.sort, state.days];
    const wanted = JSON.stringify([kind, key, basis]);
    if (wanted === this.#described && state.view) return;
    this.#described = wanted;
    const signal = this.#signal();
    byId("details").ariaBusy = true;
    let content;
    try {
      content = await PANELS[kind](key, risk, signal);
    } catch (error) {
      const onclick = () => (this.forget(), this.refresh());
      const retry = html("button", { class: "button", onclick }, "Ask again");
      content = { title: "This cannot be shown", body: [html("p", {}, error.message), retry] };
    }
    if (signal.aborted) return;
    this.#fill(content);
    if (!state.view) frame(map, content.outline);
  }

  #fill({ title, subtitle = "", body, outline }) {
    const [panel, subject] = [byId("details-body"), JSON.stringify(state.show)];
    const focused = panel.contains(document.activeElement) && document.activeElement;
    byId("details").ariaBusy = false;
    byId("back").hidden = !state.show;
    byId("details-title").textContent = title;
    byId("details-subtitle").textContent = subtitle;
    panel.replaceChildren(...body.flat().filter(Boolean));
    if (subject !== this.#subject) [byId("side"), window].forEach((each) => each.scrollTo(0, 0));
    this.#subject = subject;
    if (focused) {
      const same = focused.name && panel.querySelector(`[name=${focused.name}]:checked`);
      (same || byId("details-title")).focus({ preventScroll: true });
    }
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
    this.#marks.addLayer(size > 0 && size < 30 ? ring(bounds.getCenter(), 21) : this.#outline);
  }
}
