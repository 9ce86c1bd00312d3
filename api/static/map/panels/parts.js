// What several panels are made of.

import { address } from "../api.js";
import { html } from "../dom.js";

const unfolded = new Set(); // titles, so that a fold stays open when its panel is made anew

export const note = (text) => text && html("p", { class: "muted" }, text);
export const warning = (text) => text && html("p", { class: "warning" }, text);

export const facts = (pairs) =>
  html(
    "dl",
    { class: "facts" },
    pairs.map(([name, ...value]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, ...value)),
    ),
  );

/** A closed section. `load()` gives its content, and runs only when it is opened. */
export async function fold(title, load) {
  const content = html("div", {}, note("Loading…"));
  let loading;
  const fill = () =>
    (loading ??= load()
      .catch((error) => [warning(error.message)])
      .then((parts) => content.replaceChildren(...parts.flat().filter(Boolean))));
  const ontoggle = ({ target }) =>
    target.open ? (unfolded.add(title), fill()) : unfolded.delete(title);
  const open = unfolded.has(title) ? "" : null;
  if (open != null) await fill();
  return html("details", { class: "fold", open, ontoggle }, html("summary", {}, title), content);
}

/** Links to the same request in each format, and its address to copy. */
export function downloads(path, parameters, formats) {
  const link = ([f, label]) =>
    html("a", { class: "button", href: address(path, { ...parameters, f }), download: "" }, label);
  const url = address(path, parameters);
  return [
    html("div", { class: "buttons" }, Object.entries(formats).map(link)),
    html(
      "label",
      { class: "url" },
      "API address",
      html("input", { readonly: "", value: url, onfocus: ({ target }) => target.select() }),
    ),
  ];
}
