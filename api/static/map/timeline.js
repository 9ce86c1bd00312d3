// The time slider with its strip of total FRP.

import { superseding } from "./api.js";
import { timeTicks } from "./panels/chart.js";
import { byId, html } from "./dom.js";
import { DAY, bothTimes, isoDay, localTime, offsetAt, power, utcTime } from "./format.js";
import { showing, slotsOf } from "./slots.js";
import { state, update } from "./state.js";

const FRAME = 220; // milliseconds for each slot, at the fastest

const localDay = (time) => isoDay(time + offsetAt(time));
const periodOf = ({ service, start, end }) => `${service} ${start} ${end}`;

export class Timeline {
  #slots = new Map();
  #loaded;
  #signal = superseding();
  #playing = null;

  /** `drawn(next)` resolves when the map shows the present slot. */
  constructor(drawn) {
    this.drawn = drawn;
    byId("slider").addEventListener("input", ({ target }) => {
      const { start, slot } = showing();
      this.#goTo(start + target.value * slot);
    });
    byId("date").addEventListener("change", ({ target }) => {
      if (target.value && target.validity.valid)
        this.#goTo(showing().time + target.valueAsNumber - Date.parse(localDay(showing().time)));
    });
    byId("earlier").addEventListener("click", () => this.#goTo(showing().time - DAY));
    byId("later").addEventListener("click", () => this.#goTo(showing().time + DAY));
    byId("newest").addEventListener("click", () => this.#goTo(Infinity));
    byId("play").addEventListener("click", () => (this.#playing ? this.stop() : this.#play()));
    new ResizeObserver(() => this.#loaded && this.#drawStrip(showing())).observe(byId("bars"));
  }

  async refresh() {
    const shown = showing();
    byId("timeline").hidden = byId("fire-controls").hidden = !shown;
    if (!shown) return;
    const signal = this.#signal(); // going back to the loaded period must drop a request too
    if (this.#loaded !== periodOf(shown)) {
      const slots = await slotsOf(shown, signal);
      [this.#slots, this.#loaded] = [slots, periodOf(shown)];
      this.#drawStrip(showing());
    }
    this.#describe(showing());
  }

  /** Whether a slot of the strip has come late, or has been replaced. */
  async isOutdated() {
    const [shown, drawn] = [showing(), this.#slots];
    if (!shown || this.#loaded !== periodOf(shown)) return false;
    return JSON.stringify([...(await slotsOf(shown))]) !== JSON.stringify([...drawn]);
  }

  forget() {
    this.#loaded = null;
  }

  stop() {
    this.#setPlaying(null);
  }

  #goTo(time) {
    this.stop();
    update({ time: time >= showing().last ? null : Math.max(time, showing().first) });
  }

  #setPlaying(run) {
    this.#playing = run;
    byId("play").setAttribute("aria-pressed", Boolean(run));
  }

  async #play() {
    const run = {};
    this.#setPlaying(run);
    const { start, end, slot, last, first, time: now } = showing();
    for (
      let time = now + slot < end ? now + slot : Math.max(start, first);
      this.#playing === run;
      time += slot
    ) {
      update({ time: time >= last ? null : time });
      if (time + slot >= end) return this.stop();
      await Promise.all([this.drawn(time + slot), new Promise((done) => setTimeout(done, FRAME))]);
    }
  }

  #drawStrip({ start, end, slot }) {
    const highest = Math.max(1, ...[...this.#slots.values()].map((each) => each.frp));
    const bars = [];
    for (let time = start; time < end; time += slot) {
      const found = this.#slots.get(time);
      const style = found && `height:max(2px,${(100 * found.frp) / highest}%)`;
      bars.push(html("i", { class: found ? "bar" : "gap", style }));
    }
    byId("bars").replaceChildren(...bars);
    byId("bars").style.setProperty("--slots", bars.length);
    byId("peak").textContent = `Power of all fires, up to ${power(highest > 1 ? highest : 0)}`;
    const ticks = timeTicks(start, end, byId("bars").clientWidth / 64);
    const left = (time) => `left:${(100 * (time + slot / 2 - start)) / (end - start)}%`;
    byId("ticks").replaceChildren(
      ...ticks.map(([time, label]) => html("span", { style: left(time) }, label)),
    );
    byId("slider").style.setProperty("--slots", bars.length);
    this.#describe(showing());
  }

  #describe({ start, end, slot, time, from, first, last, simulated }) {
    const found = this.#slots.get(time);
    const what = found
      ? `${power(found.frp ?? 0)} in all${found.complete ? "" : ", part of a scan"}`
      : "No scan";
    byId("now").replaceChildren(
      localTime(time),
      " ",
      html("small", {}, offsetAt(time) ? utcTime(time) : "UTC"),
    );
    byId("total").textContent = what;
    Object.assign(byId("slider"), { max: (end - start) / slot - 1, value: (time - start) / slot });
    byId("slider").setAttribute("aria-valuetext", `${bothTimes(time)}: ${what}`);
    [...byId("bars").children].forEach((bar, i) => {
      bar.classList.toggle("shown", start + i * slot >= from && start + i * slot <= time);
    });
    if (document.activeElement !== byId("date")) {
      Object.assign(byId("date"), {
        min: localDay(first),
        max: localDay(last),
        value: localDay(time),
      });
    }
    byId("earlier").ariaDisabled = time <= first;
    byId("later").ariaDisabled = byId("newest").ariaDisabled = state.time === null;
    byId("simulated").hidden =
      !simulated && ![...this.#slots.values()].some((each) => each.source === "simulated");
  }
}
