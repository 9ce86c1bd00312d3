// Keeps the form's controls and the state in step.

import { SERVICES } from "./api.js";
import { byId, choices } from "./dom.js";
import { showing, stored } from "./slots.js";
import { parse, state, update, watch } from "./state.js";

const PLAIN = ["fires", "span", "outlines", "cloud", "firms", "risk", "service"];

function reflect() {
  const values = { ...state, service: showing()?.service };
  for (const name of PLAIN) {
    for (const input of document.getElementsByName(name))
      input.checked = input.value === String(values[name]);
  }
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

export function connectControls() {
  document.addEventListener("change", ({ target: { name, type, checked, value } }) => {
    if (name in state)
      update({ [name]: parse(name, type === "checkbox" && !checked ? "off" : value) });
  });
  watch(PLAIN, reflect);
  offerServices();
}
