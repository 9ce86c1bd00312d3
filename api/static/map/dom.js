// Builds elements. Text from the API only ever becomes text nodes, never markup.

export const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.slice(2), value);
    else if (value != null) node.setAttribute(name, value);
  }
  node.append(...children.flat().filter(Boolean));
  return node;
}

export const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** A row of radio buttons. `options` are [value, label] pairs. */
export function choices(name, options, chosen) {
  return options.map(([value, label]) =>
    html(
      "label",
      {},
      html("input", { type: "radio", name, value, checked: value === chosen ? "" : null }),
      html("span", {}, label),
    ),
  );
}

/** Fills a legend from entries with a `label` and a `color`, or hides it if it has no title. */
export function showLegend(node, title, entries = [], ...remarks) {
  node.hidden = !title;
  const swatch = ({ label, color }) =>
    html("li", {}, html("i", { style: `background:${color}` }), label);
  node.replaceChildren(
    html("h2", {}, title),
    html("ul", {}, entries.map(swatch)),
    ...remarks.filter(Boolean).map((text) => html("p", { class: "warning" }, text)),
  );
}

/** Shows a message over the map, with a button if there is something to try again. */
export function notify(message, retry) {
  const close = () => byId("notice").replaceChildren();
  const button = (label, onclick) => html("button", { class: "button", onclick }, label);
  byId("notice").replaceChildren(
    html("p", {}, message),
    retry ? button("Try again", () => (close(), retry())) : "",
    button("Dismiss", close),
  );
}
