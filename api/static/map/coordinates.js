// Places by their coordinates: reading those that are typed, and showing those of the pointer.

import { html } from "./dom.js";
import { place } from "./format.js";

const NUMBER = String.raw`\d+(?:\.\d+)?`;
const SIXTIETHS = String.raw`[0-5]?\d(?:\.\d+)?`;
const ANGLE = String.raw`(${NUMBER})\s*(?:[°º]\s*(?:(${SIXTIETHS})['′]\s*(?:(${SIXTIETHS})["″])?)?)?`;
const SIGNED = new RegExp(String.raw`^([-+]?${NUMBER})(?:\s*[,;]\s*|\s+)([-+]?${NUMBER})$`);
const LETTERED = new RegExp(String.raw`^${ANGLE}\s*([NS])[\s,;]*${ANGLE}\s*([EW])$`);

const angle = ([degrees, minutes = 0, seconds = 0, side]) =>
  ("SW".includes(side) ? -1 : 1) * (+degrees + minutes / 60 + seconds / 3600);

/** [longitude, latitude], or null for a text that could be misread. */
export function readPlace(typed) {
  const text = typed.trim().toUpperCase().replaceAll("−", "-");
  const parts = LETTERED.exec(text);
  const [lat, lon] = parts
    ? [angle(parts.slice(1, 5)), angle(parts.slice(5))]
    : (SIGNED.exec(text) ?? []).slice(1).map(Number);
  return Math.abs(lat) <= 90 && Math.abs(lon) <= 180 ? [+lon.toFixed(3), +lat.toFixed(3)] : null;
}

export function showPointer(map) {
  const readout = html("span", { id: "pointer" });
  Object.assign(L.control({ position: "bottomright" }), { onAdd: () => readout }).addTo(map);
  map.on("mousemove", ({ latlng: { lng, lat } }) => {
    if (!map.dragging.moving()) readout.textContent = place(lng, lat);
  });
  map.on("mouseout", () => readout.replaceChildren());
}
