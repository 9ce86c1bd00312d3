// All that the viewer has chosen. It lives in the address, so that a view can be shared.

import { SERVICES, query } from "./api.js";
import { iso, isoDay } from "./format.js";

const among = (...values) => ({
  read: (text) => values.find((value) => String(value) === text),
  fallback: values[0],
});
const numbers = (text, count) => {
  const parts = text.split(",").map((part) => (part ? Number(part) : NaN));
  return parts.length === count && parts.every(Number.isFinite) ? parts : undefined;
};
// Without a zone, a browser would take the time for local.
const inUtc = (text) => text.replace(/[T ](\d\d:[\d:.]+)$/, "T$1Z");
const time = (text) => (/^\d{4}-\d\d-\d\d/.test(text) && Date.parse(inUtc(text))) || undefined;
const COORDINATES = { place: 2, pixel: 2, box: 4 };

function selection(text) {
  const [, kind, rest] = /^(\w+):(.+)$/s.exec(text) ?? [];
  if (kind === "region" || (kind === "event" && /^\d+$/.test(rest))) return { kind, key: rest };
  const key = kind && numbers(rest, COORDINATES[kind]);
  return key && { kind, key };
}

// A field that is null follows the data: the newest slot, the day of that slot, and so on.
const FIELDS = {
  view: { read: (text) => numbers(text, 3) }, // longitude, latitude, zoom
  time: { read: time, write: iso },
  span: among(1440, 360, 60, 0), // minutes of fires before `time`; 0 is one slot
  fires: among("age", "frp", "off"),
  outlines: among("on", "off"),
  cloud: among("on", "off"),
  firms: among("on", "off"),
  risk: among("danger", "fwi", "risk", "risk5", "off"),
  day: { read: (text) => time(text.slice(0, 10)), write: isoDay },
  service: among(null, ...Object.keys(SERVICES)),
  show: { read: selection, write: ({ kind, key }) => `${kind}:${key}` },
  sort: among("power", "start", "trend"),
  days: among(1, 7, 30), // the length of a place's series
};

export const state = {};
const listeners = [];
let writing;
/** The `show` and `view` from which the first of a row of fires was chosen. */
export let previous;

/** Calls back once for each update that changes any of the named fields. */
export function watch(names, listener) {
  listeners.push([names, listener]);
}

export function update(changes) {
  const changed = Object.keys(changes).filter(
    (name) => text(name, changes[name]) !== text(name, state[name]),
  );
  Object.assign(state, changes);
  for (const [names, listener] of listeners) {
    if (names.some((name) => changed.includes(name))) listener();
  }
  // Browsers refuse more than a few changes of address a second.
  writing ??= setTimeout(writeAddress, 300);
}

/** Opens a panel. Unless told otherwise, the map then moves to what it is about. */
export function select(show, { moving = true } = {}) {
  if (state.show?.kind !== "event") previous = { show: state.show, view: state.view };
  update(moving ? { show, view: null } : { show });
}

/** The address of what is on show. */
export function shareable() {
  writeAddress();
  return location.href;
}

/** Takes a control's value, or a part of the address. What makes no sense gives the default. */
export function parse(name, given) {
  const { read, fallback = null } = FIELDS[name];
  return (given == null ? null : read(given)) ?? fallback;
}

function text(name, value) {
  return value == null ? null : (FIELDS[name].write ?? String)(value);
}

/** Each panel is a step in the history, so that a phone's back button leads to the list. */
function writeAddress() {
  writing = null;
  const chosen = Object.keys(FIELDS).filter((name) => state[name] !== parse(name));
  const url = `${location.pathname}#${query(chosen.map((name) => [name, text(name, state[name])]))}`;
  const isStep = text("show", state.show) !== text("show", readAddress().show);
  history[isStep ? "pushState" : "replaceState"](null, "", url);
}

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  // A link may also give `show` as ?select=.
  const selected = new URLSearchParams(location.search).get("select");
  if (selected && !given.has("show")) given.set("show", selected);
  return Object.fromEntries(
    Object.keys(FIELDS).map((name) => [name, parse(name, given.get(name))]),
  );
}

Object.assign(state, readAddress());
addEventListener("hashchange", () => update(readAddress()));
