// Requests to the public API, which is all that the map uses.

const ROOT = document.body.dataset.root;
const SETTINGS = document.getElementById("map")?.dataset ?? {};
/** By name: `title`, `longitude`, and the lengths of a `slot` (ms) and of a `pixel` (m). */
export const SERVICES = JSON.parse(SETTINGS.services ?? "{}");
/** For how long after its last sighting a fire counts as burning, in ms. */
export const BURNING_FOR = Number(SETTINGS.burningFor);

/** A request that failed. The message says why, and what to do. */
export class Failure extends Error {
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }
}

/** The address of a collection's resource. Parameters without a value are left out. */
export function address(path, parameters = {}) {
  const given = Object.entries(parameters).filter(([, value]) => value != null);
  return `${ROOT}/collections/${path}${given.length ? "?" : ""}${query(given)}`;
}

/** Keeps the punctuation of times and boxes, so that people can read the address. */
export function query(pairs) {
  const escape = (text) => encodeURIComponent(text).replace(/%(2C|2F|3A)/g, decodeURIComponent);
  return pairs.map(([name, value]) => `${name}=${escape(value)}`).join("&");
}

export async function get(url, signal) {
  let response;
  try {
    response = await fetch(url, { signal });
  } catch (error) {
    if (signal?.aborted) throw error;
    throw new Failure("The server does not answer. Check your connection, and that it runs.");
  }
  if (response.ok) return response;
  const { description } = await response.json().catch(() => ({}));
  throw new Failure(description ?? `The server answered ${response.status}.`, response.status);
}

export async function getJson(path, parameters, signal) {
  return (await get(address(path, { ...parameters, f: "json" }), signal)).json();
}

/** Null in place of a 404. */
export const orNull = (request) =>
  request.catch((error) => {
    if (error.status !== 404) throw error;
    return null;
  });

export async function findPlaces(parameters, signal) {
  const url = `${ROOT}/places?${query(Object.entries(parameters))}`;
  return (await (await get(url, signal)).json()).features;
}

export const getHealth = async () => (await get(`${ROOT}/health`)).json();

/** The properties of the features that a query selects. */
export async function records(collection, parameters, signal) {
  const page = await getJson(`${collection}/items`, { ...parameters, skipGeometry: true }, signal);
  return page.features.map((feature) => feature.properties);
}

/** A CoverageJSON series, as one object for each step. Times are in milliseconds. */
export function rowsOf({
  domain: {
    axes: { t },
  },
  ranges,
}) {
  return t.values.map((_, step) => ({
    start: Date.parse(t.bounds[2 * step]),
    end: Date.parse(t.bounds[2 * step + 1]),
    ...Object.fromEntries(Object.entries(ranges).map(([name, { values }]) => [name, values[step]])),
  }));
}

/** Gives a new signal at each call and aborts the one before, so that a late answer never wins. */
export function superseding() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
