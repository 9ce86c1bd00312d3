// The named regions that the API lists. Provinces are many, so they are fetched by area.

import { getJson } from "./api.js";

/** The countries, the LSA SAF's windows and the user's own regions, as GeoJSON features by id. */
export const regions = new Map();

export async function loadRegions() {
  for (const each of (await getJson("frp-series/locations")).features) regions.set(each.id, each);
}

export async function provincesIn(bbox, signal) {
  return (await getJson("frp-series/locations", { kind: "province", bbox }, signal)).features;
}

export const boxOf = (geometry) => L.geoJSON(geometry).getBounds().toBBoxString();

/** Undefined for a name that is no id, which the API may still know. */
export async function regionOf(id, signal) {
  if (!regions.has(id) && /^[A-Z]{3}-/.test(id)) {
    const country = regions.get(id.slice(0, 3));
    const provinces = await provincesIn(country && boxOf(country.geometry), signal);
    provinces.forEach((each) => regions.set(each.id, each));
  }
  return regions.get(id);
}
