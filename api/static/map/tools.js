// The buttons on the map: find me, share, print, and a phone's larger map and time slider.

import { byId, notify } from "./dom.js";
import { iso } from "./format.js";
import { select, shareable } from "./state.js";

const PRINT_SIZE = [700, 480]; // pixels that the map may take on an upright A4 or Letter page
const NO_POSITION =
  "The browser did not give your position. It needs your permission, and an https address.";

function locate() {
  const found = ({ coords: { longitude, latitude } }) =>
    select({ kind: "place", key: [longitude, latitude].map((each) => +each.toFixed(3)) });
  navigator.geolocation.getCurrentPosition(found, () => notify(NO_POSITION), { timeout: 20_000 });
}

async function share() {
  const url = shareable();
  try {
    if (navigator.share) return await navigator.share({ title: document.title, url });
    await navigator.clipboard.writeText(url);
    notify("The link to this view is copied.");
  } catch (error) {
    if (error.name !== "AbortError") notify(`Copy this link: ${url}`);
  }
}

/** On paper the map keeps its size and is scaled, since a new size would need new tiles. */
function preparePrint(map) {
  const { x, y } = map.getSize();
  const [stage, legends] = [byId("stage"), byId("legends")];
  const scale = Math.min(PRINT_SIZE[0] / x, PRINT_SIZE[1] / y);
  stage.style.cssText = `--map-width:${x}px; --map-height:${y}px; --map-scale:${scale}`;
  byId("printed-address").textContent = `Printed ${iso(Date.now())} from ${shareable()}`;
  if (!legends.open) addEventListener("afterprint", () => (legends.open = false), { once: true });
  legends.open = true;
}

export function connectTools(map) {
  byId("locate").addEventListener("click", locate);
  byId("share").addEventListener("click", share);
  byId("print").addEventListener("click", () => print());
  addEventListener("beforeprint", () => preparePrint(map));
  for (const button of [byId("enlarge"), byId("history")])
    button.addEventListener("click", () => (button.ariaPressed = button.ariaPressed !== "true"));
}
