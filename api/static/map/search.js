// The search field: towns, provinces, countries, the user's regions, and coordinates.

import { findPlaces, superseding } from "./api.js";
import { readPlace } from "./coordinates.js";
import { byId, html } from "./dom.js";
import { place } from "./format.js";
import { regions } from "./regions.js";
import { select } from "./state.js";

const MOST = 7;
const SLOW = 300; // ms, after which the options of an earlier text give way to "Searching…"
const OWN_KINDS = { user: "Your region", window: "LSA SAF window" };
const NOTHING = "Nothing found. Give a town, a region, or coordinates such as 38.39, -7.88.";

const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function optionOf({ geometry, properties: { name, kind, region, province, country_name } }) {
  const within = { town: ["Town", province, country_name], province: ["Province", country_name] }[
    kind
  ];
  const show = region
    ? { kind: "region", key: region }
    : { kind: "place", key: geometry.coordinates };
  return { name, detail: within?.filter(Boolean).join(", ") ?? "Country", show };
}

/** With no text yet, the user's own regions. */
async function optionsFor(text, signal) {
  const key = readPlace(text);
  if (key) return [{ name: place(...key), detail: "Coordinates", show: { kind: "place", key } }];
  const own = [...regions.values()]
    .filter(({ properties: { kind } }) => (text ? kind in OWN_KINDS : kind === "user"))
    .filter(({ properties }) => plain(properties.name).includes(plain(text)))
    .slice(0, MOST)
    .map(({ id, properties: { name, kind } }) => ({
      name,
      detail: OWN_KINDS[kind],
      show: { kind: "region", key: id },
    }));
  if (!/\p{L}.*\p{L}/u.test(plain(text))) return own;
  const found = (await findPlaces({ q: text, limit: MOST }, signal)).map(optionOf);
  // A name typed in full comes first, whoever knows it.
  const isWhole = ({ name }) => plain(name) === plain(text);
  return [...own, ...found].sort((a, b) => isWhole(b) - isWhole(a));
}

/** `attempt(task)` runs a task and reports its failure. */
export function connectSearch(attempt) {
  const [field, list, nextSignal] = [byId("query"), byId("results"), superseding()];
  let [options, active, searching] = [[], 0, null];

  const close = () => {
    nextSignal();
    list.hidden = true;
    field.ariaExpanded = false;
  };
  const choose = ({ show }) => {
    field.value = "";
    field.blur(); // which puts a phone's keyboard away
    select(show);
  };
  const mark = (index) => {
    active = index;
    [...list.children].forEach((item, i) => (item.ariaSelected = options[i] && i === index));
    field.setAttribute("aria-activedescendant", options.length ? `result-${index}` : "");
  };
  const sayWaiting = () => {
    list.replaceChildren(html("li", { class: "muted" }, "Searching…"));
    list.hidden = false;
    field.ariaExpanded = true;
    mark(0);
  };
  const search = async () => {
    const [text, signal] = [field.value.trim(), nextSignal()];
    const timer = setTimeout(sayWaiting, SLOW);
    options = [];
    try {
      options = await optionsFor(text, signal);
    } catch (error) {
      if (!signal.aborted) [list.hidden, field.ariaExpanded] = [true, false];
      throw error;
    } finally {
      clearTimeout(timer);
    }
    const items = options.map((option, i) =>
      html(
        "li",
        { id: `result-${i}`, role: "option", onclick: () => choose(option) },
        html("b", {}, option.name),
        html("span", { class: "muted" }, option.detail),
      ),
    );
    list.replaceChildren(...(items.length ? items : [html("li", { class: "muted" }, NOTHING)]));
    list.hidden = !items.length && text.length < 2;
    field.ariaExpanded = !list.hidden;
    mark(0);
  };

  for (const name of ["input", "focus"])
    field.addEventListener(name, () => (searching = attempt(search)));
  field.addEventListener("blur", close);
  list.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus
  field.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: options.length - 1 }[event.key];
    if (step == null && event.key !== "Escape") return;
    event.preventDefault();
    event.stopPropagation();
    if (step == null) close();
    else if (options.length) mark((active + step) % options.length);
  });
  field.form.addEventListener("submit", async (event) => {
    event.preventDefault();
    await searching;
    if (options[active]) choose(options[active]);
  });
}
