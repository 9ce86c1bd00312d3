// How old the data is, and how each data source is doing. A dead feed must not look like no fire.

import { SERVICES, getHealth } from "./api.js";
import { byId, html } from "./dom.js";
import { age, bothTimes } from "./format.js";
import { isStale, showing } from "./slots.js";

const STATES = {
  ok: "Working",
  waiting: "Waiting for data",
  late: "Late",
  failing: "Failing",
  idle: "Not followed",
};
let sources = [];

const isTrouble = ({ state }) => state === "late" || state === "failing";

function row(title, status, trouble, ...lines) {
  const badge = html("span", { class: `badge ${trouble ? "trouble" : "out"}` }, status);
  return html(
    "li",
    {},
    html("b", {}, title),
    status && badge,
    lines.map((line) => line && html("p", {}, line)),
  );
}

const newest = (time) => (time ? `Newest data: ${age(time)}, ${bothTimes(time)}` : "No data yet");

function sourceRow(source) {
  const error = source.last_error;
  const failure = error && `Last error, ${age(Date.parse(source.last_error_time))}: ${error}`;
  const status = STATES[source.state];
  return row(source.title, status, isTrouble(source), newest(Date.parse(source.newest)), failure);
}

/** How long ago a time was. `showFeeds` keeps it true. */
export const ago = (time) => html("span", { "data-since": time }, age(time));

export function showFeeds() {
  for (const each of document.querySelectorAll("[data-since]"))
    each.textContent = age(+each.dataset.since);
  const { last, service } = showing() ?? {};
  const troubles = [
    last && isStale() && `The last scan was ${age(last)}, so newer fires are missing.`,
    ...sources.filter(isTrouble).map(({ title, state }) => `${title} is ${state}.`),
  ].filter(Boolean);
  Object.assign(byId("freshness"), {
    hidden: !last && !sources.length,
    textContent: last ? `Last scan ${age(last)}` : "No scan yet",
    className: troubles.length || !last ? "stale" : "fresh",
  });
  Object.assign(byId("feed-warning"), {
    hidden: !troubles.length,
    textContent: troubles.join(" "),
  });
  byId("source-list").replaceChildren(
    last ? row(`On the map: ${SERVICES[service].title}`, "", false, newest(last)) : "",
    ...sources.map(sourceRow),
  );
}

export async function surveyFeeds() {
  sources = (await getHealth()).sources ?? [];
}
