// Choosing on the map: a click, a drawn box, or the same by keyboard.

import { getJson, superseding } from "./api.js";
import { byId } from "./dom.js";
import { selecting } from "./fires.js";
import { clamp } from "./format.js";
import { showing } from "./slots.js";
import { select, watch } from "./state.js";

const SMALLEST_BOX = 6; // pixels
const rounded = (degrees, limit) => +clamp(degrees, -limit, limit).toFixed(3);

export class Picking {
  #drawing = false;
  #pressedToDraw = false;
  #signal = superseding();

  /** `attempt(task)` runs a task and reports its failure. */
  constructor(map, fires, base, attempt) {
    Object.assign(this, { map, fires, base });
    const node = map.getContainer();
    map.on("click", ({ latlng }) => {
      // The end of a drag is a click too.
      if (!this.#pressedToDraw) attempt(() => this.#pick(latlng));
    });
    map.on("mousemove", ({ latlng }) =>
      node.classList.toggle("over-fire", !map.dragging.moving() && Boolean(fires.dotAt(latlng))),
    );
    node.addEventListener("keydown", ({ key, target }) => {
      if (key !== "Enter" || target !== node) return;
      if (this.#drawing) this.#choose(map.getBounds());
      else attempt(() => this.#pick(map.getCenter()));
    });
    // Leaflet focuses the map by script, so :focus-visible would show the sights after a click.
    addEventListener("keydown", () => node.classList.add("by-keyboard"), true);
    node.addEventListener("pointerdown", (event) => {
      node.classList.remove("by-keyboard");
      this.#pressedToDraw = this.#drawing;
      if (this.#drawing) this.#drag(event);
    });
    watch(["show"], this.#signal); // a later choice drops a click that still awaits its answer
    byId("draw").addEventListener("click", () => this.setDrawing(!this.#drawing));
  }

  setDrawing(on) {
    this.#drawing = on;
    this.map.dragging[on ? "disable" : "enable"]();
    byId("draw").setAttribute("aria-pressed", on);
    byId("hint").hidden = !on;
    this.map.getContainer().classList.toggle("drawing", on);
    if (on) byId("controls").hidePopover();
    if (on) this.map.getContainer().focus();
  }

  async #pick(latlng) {
    const [dot, signal] = [this.fires.dotAt(latlng), this.#signal()];
    let fire = dot && (await fireWithin(dot, selecting(showing()), signal));
    if (!fire && this.fires.outlined)
      fire = await eventAround(latlng, selecting(showing()), signal);
    const key = [rounded(latlng.lng, 180), rounded(latlng.lat, 90)];
    const show = fire ?? (this.base.countryAt(latlng) ? { kind: "place", key } : null);
    select(show, { moving: false });
  }

  #drag(down) {
    const { map } = this;
    const node = map.getContainer();
    const boundsTo = (event) =>
      L.latLngBounds(map.mouseEventToLatLng(down), map.mouseEventToLatLng(event));
    const box = L.rectangle(boundsTo(down), {
      color: "#2f80ed",
      weight: 2,
      interactive: false,
    }).addTo(map);
    const gesture = new AbortController();
    const on = (name, listener) =>
      node.addEventListener(name, listener, { signal: gesture.signal });
    node.setPointerCapture(down.pointerId);
    on("pointermove", (event) => box.setBounds(boundsTo(event)));
    on("pointerup", (event) => {
      const sides = [event.clientX - down.clientX, event.clientY - down.clientY];
      if (sides.every((side) => Math.abs(side) >= SMALLEST_BOX)) this.#choose(boundsTo(event));
    });
    on("lostpointercapture", () => (gesture.abort(), box.remove()));
  }

  #choose(bounds) {
    const edges = bounds.toBBoxString().split(",");
    this.setDrawing(false);
    const key = edges.map((edge, i) => rounded(+edge, i % 2 ? 90 : 180));
    select({ kind: "box", key }, { moving: false });
  }
}

/** What a click on a dot shows: the event of its strongest pixel, or else that place's series. */
async function fireWithin(bounds, selection, signal) {
  const query = { ...selection, bbox: bounds.toBBoxString(), sortby: "-frp", limit: 100 };
  const { features } = await getJson("frp-pixels/items", query, signal);
  // Items include the sources that do not count, whose pixels belong to no event.
  const pixel = features.find((each) => each.properties.event_id != null) ?? features[0];
  if (!pixel) return null;
  const id = pixel.properties.event_id;
  return id == null
    ? { kind: "pixel", key: pixel.geometry.coordinates }
    : { kind: "event", key: String(id) };
}

/** What a click within an outline shows. */
async function eventAround({ lng, lat }, selection, signal) {
  const query = { ...selection, bbox: [lng, lat, lng, lat], sortby: "-end", limit: 1 };
  const page = await getJson("fire-events/items", { ...query, skipGeometry: true }, signal);
  return page.features.map(({ id }) => ({ kind: "event", key: String(id) }))[0];
}
