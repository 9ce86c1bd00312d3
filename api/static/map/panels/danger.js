// The fire danger at a place, day by day, with what its classes mean.

import { getJson, orNull, rowsOf } from "../api.js";
import { html } from "../dom.js";
import { dayName, isoDay, shortDay } from "../format.js";
import { downloads, fold, note, warning } from "./parts.js";

const [WATER, STALE] = [0, 3]; // flags
const INDICES = ["fwi", "isi", "bui", "ffmc", "dmc", "dc"];

/** A class's `name`, such as "very_high", its `label`, and the `text` that describes it. */
function classOf({ categoryEncoding, observedProperty }, value) {
  const found = observedProperty.categories.find(({ id }) => categoryEncoding[id] === value);
  if (!found) return null;
  const words = found.id.replaceAll("_", " ");
  return {
    name: found.id,
    label: words[0].toUpperCase() + words.slice(1),
    text: found.description?.en,
  };
}

/** Why the LSA SAF's class can be "low" on a day of high danger. */
function forVegetation(row, parameters, classTable) {
  const [risk, cover] = ["risk", "table_ref"].map((name) => classOf(parameters[name], row[name]));
  const limits = cover && classTable.classes.find((each) => each.vegetation.includes(cover.name));
  if (!risk || !limits) return null;
  return (
    `${dayName(row.start)}, the LSA SAF's class for this vegetation` +
    ` (${cover.text[0].toLowerCase()}${cover.text.slice(1)}) is “${risk.name}”. It ranks summer days: here` +
    ` moderate starts above FWI ${limits.moderate_above}, and high above ${limits.high_above}.`
  );
}

function indexTable(rows, parameters) {
  const line = (label, text, title) =>
    html(
      "tr",
      {},
      html("th", { scope: "row", title }, label),
      rows.map((row) => html("td", {}, text(row) ?? "–")),
    );
  const index = (name) =>
    line(
      name.toUpperCase(),
      (row) => row[name]?.toFixed(1),
      parameters[name].observedProperty.label.en,
    );
  const classes = Object.entries({ risk: "Class", risk5: "Official class" })
    .filter(([name]) => rows.some((row) => row[name] != null))
    .map(([name, title]) => line(title, (row) => classOf(parameters[name], row[name])?.label));
  const head = rows.map((row) => html("th", { scope: "col" }, shortDay(row.start)));
  return html(
    "table",
    { class: "indices" },
    html("thead", {}, html("tr", {}, html("td"), head)),
    html("tbody", {}, INDICES.map(index), classes),
  );
}

/** Nothing while no risk is stored at all. */
export async function dangerAt({ lng, lat }, risk, signal) {
  if (!risk.extent) return [];
  const [{ offered }, heading] = [risk.days(), html("h3", {}, "Fire danger")];
  const where = {
    coords: `POINT(${+lng.toFixed(4)} ${+lat.toFixed(4)})`,
    datetime: `${isoDay(offered[0])}/${isoDay(offered.at(-1))}`,
  };
  const query = { ...where, "parameter-name": risk.fields };
  const [coverage, { entries }] = await Promise.all([
    risk.extent.bounds.contains([lat, lng]) && orNull(getJson("fire-risk/position", query, signal)),
    getJson("fire-risk/legend", { properties: "danger" }, signal),
  ]);
  const all = coverage ? rowsOf(coverage) : [];
  const rows = all.filter((row) => row.fwi != null);
  if (all.some((row) => row.flag === WATER))
    return [heading, note("This place counts as water, and has no forecast. Try further inland.")];
  if (!rows.length) return [heading, note("There is no forecast for this place.")];
  const card = ({ start, danger, fwi }) =>
    html(
      "li",
      { style: `border-color:${entries[danger - 1].color}` },
      html("span", {}, dayName(start)),
      html("b", {}, entries[danger - 1].label),
      html("span", { class: "muted" }, `FWI ${fwi.toFixed(1)}`),
    );
  const { parameters } = coverage;
  const simulated = coverage["lsafire:source"].includes("simulated") ? " Simulated weather." : "";
  return [
    heading,
    html("ul", { class: "danger" }, rows.map(card)),
    warning(coverage["lsafire:warning"]),
    warning(rows.some((row) => row.flag === STALE) && "An earlier day has changed since then."),
    note(`EFFIS's classes of the Fire Weather Index (FWI).${simulated}`),
    note(forVegetation(rows[0], parameters, risk.classTable)),
    await fold("Fire weather indices", async () => [
      indexTable(rows, parameters),
      downloads("fire-risk/position", where, { csv: "CSV", json: "JSON" }),
    ]),
  ];
}
