// The single fires of an area, and its detections to download.

import { address, getJson } from "./api.js";
import { frame } from "./camera.js";
import { html } from "./dom.js";
import { clock, count, place, power, shortDay } from "./format.js";
import { update } from "./state.js";

const LISTED = 5;

export function placeOf(geometry) {
  const { lng, lat } = L.geoJSON(geometry).getBounds().getCenter();
  return place(lng, lat);
}

/** `selection` has the parameters of `/items` for the area, the period and the service. */
export async function listing(map, selection, signal) {
  const fires = { ...selection, static_source: false, sortby: "-end,-peak_frp" };
  const page = await getJson("fire-events/items", { ...fires, limit: LISTED }, signal);
  const line = ({ id, geometry, properties }) => {
    const onclick = () => {
      update({ show: { kind: "event", key: String(id) } });
      frame(map, geometry);
    };
    const last = Date.parse(properties.end);
    const cells = [
      html("button", { class: "link", onclick }, placeOf(geometry)),
      `${shortDay(last)}, ${clock(last)}`,
      power(properties.peak_frp),
    ];
    return html("tr", {}, ...cells.map((cell) => html("td", {}, cell)));
  };
  const total = page.numberMatched > LISTED ? ` of ${count(page.numberMatched)}` : "";
  const head = [`Latest fires${total}`, "Last seen", "Peak"].map((title) =>
    html("th", { scope: "col" }, title),
  );
  const table = html(
    "table",
    { class: "listing" },
    html("thead", {}, html("tr", {}, head)),
    html("tbody", {}, page.features.map(line)),
  );
  const files = (label, collection, parameters) => {
    const link = (f, name) => {
      const href = address(`${collection}/items`, { ...parameters, f });
      return html("a", { href, download: "", "aria-label": `${label} as ${name}` }, name);
    };
    return html("p", {}, `${label} as `, link("csv", "CSV"), " or ", link("gpkg", "GeoPackage"));
  };
  const links = [
    files("All fires", "fire-events", fires),
    files("Detections", "frp-pixels", selection),
  ];
  return page.features.length ? [table, html("div", { id: "files" }, links)] : [];
}
