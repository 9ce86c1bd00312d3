// Fire events: how to ask for those that burn, and how to speak of one.

import { BURNING_FOR, getJson } from "./api.js";
import { html } from "./dom.js";
import { MINUTE, interval, place } from "./format.js";
import { showing } from "./slots.js";

const TRENDS = { growing: ["▲", "Growing"], steady: ["▶", "Steady"], declining: ["▼", "Easing"] };

/** A fire that has not been seen for longer has no trend worth telling. */
export const SEEN_LATELY = 30 * MINUTE;

/** The parameters for the fires that count as burning at the time on show. */
export const burning = ({ service, time, to }) => ({
  service,
  static_source: false,
  datetime: interval(time - BURNING_FOR, to),
});

/** A page of events. Each is its properties, with times as numbers, and `id`, `geometry`, `at`. */
export async function fetchFires(parameters, signal) {
  const { features, numberMatched } = await getJson("fire-events/items", parameters, signal);
  return { fires: features.map(fireOf), total: numberMatched ?? features.length };
}

export function fireOf({ id, geometry, properties }) {
  const [start, end] = [properties.start, properties.end].map(Date.parse);
  const at = L.geoJSON(geometry).getBounds().getCenter();
  const name = properties.place ?? place(at.lng, at.lat);
  // An event's power and trend are those of its end, which may lie after the time on show.
  const { time } = showing();
  const isLater = end > time;
  const isUnseen = end < time - SEEN_LATELY;
  const trend = isLater || isUnseen ? null : properties.trend;
  const isBurning = end >= time - BURNING_FOR;
  return {
    ...properties,
    id: String(id),
    geometry,
    start,
    end,
    at,
    name,
    isLater,
    isUnseen,
    isBurning,
    trend,
  };
}

export const arrowOf = ({ trend }) => TRENDS[trend]?.[0] ?? "";

/** Whether it grows, in a word and a colour. */
export function badge(fire) {
  if (fire.isUnseen || !fire.isBurning)
    return html("span", { class: "badge out" }, fire.isBurning ? "Not seen now" : "No longer seen");
  const isNew = !fire.isLater && showing().time - fire.start < BURNING_FOR;
  const words = TRENDS[fire.trend]?.join(" ") ?? (isNew ? "New" : "Burning");
  return html("span", { class: `badge ${fire.trend ?? (isNew ? "new" : "steady")}` }, words);
}
