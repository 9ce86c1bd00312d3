// Keeps the form's controls and the state in step.

import { SERVICES } from "./api.js";
import { frame, isCramped } from "./camera.js";
import { byId, choices, html } from "./dom.js";
import { showing, stored } from "./slots.js";
import { parse, state, update, watch } from "./state.js";

const KINDS = { user: "Your regions", country: "Countries", window: "LSA SAF windows" };
const PLAIN = ["fires", "span", "outlines", "risk", "service"];

function reflect() {
  const values = { ...state, service: showing()?.service };
  for (const name of PLAIN) {
    for (const input of document.getElementsByName(name))
      input.checked = input.value === String(values[name]);
  }
  byId("region").value = state.show?.kind === "region" ? state.show.key : "";
}

export function offerServices() {
  const offered = Object.keys(SERVICES).filter((name) => stored[name]);
  byId("services").hidden = offered.length < 2;
  byId("services").replaceChildren(
    ...choices(
      "service",
      offered.map((name) => [name, SERVICES[name].title]),
    ),
  );
  reflect();
}

export function connectControls(map, regions) {
  const sorted = [...regions.values()].sort((a, b) =>
    a.properties.name.localeCompare(b.properties.name),
  );
  for (const [kind, label] of Object.entries(KINDS)) {
    const options = sorted
      .filter((each) => each.properties.kind === kind)
      .map((each) => new Option(each.properties.name, each.id));
    if (options.length) byId("region").append(html("optgroup", { label }, options));
  }
  document.addEventListener("change", ({ target: { name, type, checked, value } }) => {
    if (name in state)
      update({ [name]: parse(name, type === "checkbox" && !checked ? "off" : value) });
  });
  const fold = () => isCramped() && (byId("controls").open = false);
  byId("region").addEventListener("change", ({ target: { value } }) => {
    update({ show: value ? { kind: "region", key: value } : null });
    if (value) frame(map, regions.get(value).geometry);
    fold();
  });
  byId("draw").addEventListener("click", fold);
  byId("go").addEventListener("submit", fold);
  map.on("click", fold);
  watch([...PLAIN, "show"], reflect);
  offerServices();
}
