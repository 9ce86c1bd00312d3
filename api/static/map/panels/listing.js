// The fires of an area: first the answer, then those that burn, then those no longer seen.

import { BURNING_FOR } from "../api.js";
import { choices, html } from "../dom.js";
import { SEEN_LATELY, badge, burning, fetchFires } from "../events.js";
import { ago } from "../feeds.js";
import { bothTimes, count, interval, iso, localTime, power } from "../format.js";
import { isStale, showing } from "../slots.js";
import { select, state } from "../state.js";
import { warning } from "./parts.js";

const PAGE = 30;
const ORDERS = [
  ["power", "Strongest"],
  ["start", "Newest"],
  ["trend", "Growing first"],
];
const COMPASS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
let lengths = {}; // of the lists that were made longer, so that new data does not shorten them

function wayTo({ at }, origin) {
  const east = (at.lng - origin.lng) * Math.cos((at.lat * Math.PI) / 180);
  const eighth = Math.round(Math.atan2(east, at.lat - origin.lat) / (Math.PI / 4));
  return `${Math.round(at.distanceTo(origin) / 1000)}\u00a0km ${COMPASS.at(eighth)} of here`;
}

function row(fire, origin) {
  const isCurrent = fire.isBurning && !fire.isLater && !fire.isUnseen;
  const about = [
    origin ? wayTo(fire, origin) : fire.province,
    `since ${localTime(fire.start)}`,
    fire.end < showing().time && `last seen ${localTime(fire.end)}`,
  ];
  const onclick = () => select({ kind: "event", key: fire.id });
  return html(
    "li",
    {},
    html(
      "button",
      { class: fire.isBurning ? "fire" : "fire out", onclick },
      html("b", { class: "name" }, fire.name),
      html("b", { class: "power" }, isCurrent ? power(fire.frp) : `peak ${power(fire.peak_frp)}`),
      html("span", { class: "muted" }, about.filter(Boolean).join(" · ")),
      fire.isBurning && badge(fire),
    ),
  );
}

/** The `total` of a query's fires, and a `list` of them that can be made longer. */
async function group(query, origin, signal) {
  const key = JSON.stringify({ ...query, datetime: null });
  const page = await fetchFires({ ...query, limit: lengths[key] ?? PAGE }, signal);
  const [rows, more] = [html("ol"), html("button", { class: "button" })];
  const add = ({ fires }) => {
    rows.append(...fires.map((fire) => row(fire, origin)));
    const left = page.total - rows.children.length;
    more.textContent = `Show more (${count(left)} left)`;
    Object.assign(more, { hidden: left <= 0 || !fires.length, disabled: false });
  };
  more.addEventListener("click", async () => {
    more.disabled = true;
    try {
      add(await fetchFires({ ...query, limit: 3 * PAGE, offset: rows.children.length }));
      lengths = { [key]: Math.min(rows.children.length, 1000) };
    } catch {
      Object.assign(more, { textContent: "That failed. Try again", disabled: false });
    }
  });
  add(page);
  return { total: page.total, list: page.total > 0 && html("div", { class: "fires" }, rows, more) };
}

function answerOf(total, growing, { time, last }) {
  const isNow = time === last && !isStale();
  const fires = total ? `${count(total)} fire${total > 1 ? "s" : ""}` : "No fire";
  const verb = !total ? "seen" : isNow ? "burning" : `${total > 1 ? "were" : "was"} burning`;
  return html(
    "div",
    { class: "answer" },
    html(
      "p",
      { id: "answer" },
      `${fires} ${verb}${growing ? ", " : ""}`,
      growing > 0 &&
        // An event keeps only its last trend, so those that burnt on are not counted in the past.
        html("span", {}, `${time === last ? "" : "at least "}${count(growing)} growing`),
    ),
    html("p", { class: "muted" }, `Scan of ${bothTimes(time)}`, isNow && [", ", ago(time)]),
  );
}

/** `where` has the area's parameters for `/items`. Distances are told from `origin`, if given. */
export async function listing(where, origin, hiding, signal) {
  const shown = showing();
  const both = (...filters) => [where.filter, ...filters].filter(Boolean).join(" AND ") || null;
  const isNewest = shown.time === shown.last;
  const sortby = state.sort === "start" ? "-start,-frp" : isNewest ? "-end,-frp" : "-peak_frp";
  const live = { ...where, ...burning(shown), sortby };
  const [early, late] = [SEEN_LATELY, 0].map((ago) => `TIMESTAMP('${iso(shown.time - ago)}')`);
  const grows = `trend = 'growing' AND "end" >= ${early} AND "end" <= ${late}`;
  const byTrend = state.sort === "trend";
  const rest = byTrend ? both(`(trend IS NULL OR NOT (${grows}))`) : where.filter;
  const since = shown.time - BURNING_FOR;
  const past = {
    ...live,
    datetime: interval(shown.from, shown.to),
    filter: both(`"end" < TIMESTAMP('${iso(since)}')`),
    sortby: state.sort === "start" ? "-start" : "-peak_frp",
  };
  const [growing, others, out, hidden] = await Promise.all([
    byTrend
      ? group({ ...live, filter: both(grows) }, origin, signal)
      : fetchFires({ ...live, filter: both(grows), limit: 1 }, signal),
    group({ ...live, filter: rest }, origin, signal),
    shown.from < since ? group(past, origin, signal) : { total: 0 },
    hiding,
  ]);
  const total = others.total + (byTrend ? growing.total : 0);
  const order = { class: "choices", role: "radiogroup", "aria-label": "Order of the fires" };
  return [
    answerOf(total, growing.total, shown),
    warning(hidden),
    total + out.total > 1 && html("div", order, choices("sort", ORDERS, state.sort)),
    growing.list,
    others.list,
    out.list && html("h3", {}, `No longer seen: ${count(out.total)}`),
    out.list,
  ];
}
