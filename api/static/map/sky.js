// Cloud and unobserved ground. There, no fire on the map does not mean no fire.

import { address, get, getJson, superseding } from "./api.js";
import { byId, html, showLegend } from "./dom.js";
import { iso } from "./format.js";
import { showing } from "./slots.js";
import { state } from "./state.js";

const LONGEST_SIDE = 800; // pixels of the picture
const WORTH_SAYING = 0.05; // of an area's land
const NO_SCAN = "There is no scan for this time.";
const UNKNOWN = "Cloud is unknown: this scan came without it.";

const slotOf = ({ service, time }) => ({ service, datetime: iso(time) });

// On a map, the picture's flat colours would pass for water or for a class of danger.
const KEYS = [
  { label: "Cloud", color: "radial-gradient(#8296b4 0.7px, #e2e8f2 1px) 0 0 / 4px 4px" },
  {
    label: "Not observed",
    color: "repeating-linear-gradient(135deg, #7a8490 0 1px, #7a849030 1px 5px)",
  },
];

/** Stipples the picture's cloud, and hatches the rest. `cloud` is its colour, as #rrggbb. */
function restyle(context, cloud) {
  const { width, height } = context.canvas;
  const image = context.getImageData(0, 0, width, height);
  const [bytes, blue] = [image.data, parseInt(cloud.slice(5), 16)];
  for (let at = 0; at < bytes.length; at += 4) {
    if (!bytes[at + 3]) continue;
    const [x, y] = [(at / 4) % width, Math.floor(at / 4 / width)];
    // Browsers that resist fingerprinting add a little noise.
    if (Math.abs(bytes[at + 2] - blue) < 16)
      bytes.set(x % 3 || y % 3 ? [226, 232, 242, 240] : [130, 150, 180, 240], at);
    else bytes.set([122, 132, 144, (x + y) % 7 ? 48 : 150], at);
  }
  context.putImageData(image, 0, 0);
}

export class SkyLayer {
  #signal = superseding();
  #canvas = html("canvas", { id: "sky" });
  #legend;

  constructor(map) {
    this.map = map;
    this.overlay = L.svgOverlay(this.#canvas, map.getBounds(), { pane: "sky" }).addTo(map);
  }

  async refresh() {
    const [shown, signal] = [state.cloud === "on" && showing(), this.#signal()];
    const bounds = this.map.getBounds().pad(0.15);
    let [picture, title, remark] = [null, null, null];
    try {
      if (!shown) return;
      this.#legend ??= await getJson("slots/legend", {}, signal);
      const response = await get(this.#address(shown, bounds), signal);
      picture = await createImageBitmap(await response.blob());
      title = this.#legend.title;
      remark =
        response.headers.has("Warning") &&
        (response.headers.has("Content-Datetime") ? UNKNOWN : NO_SCAN);
    } finally {
      // After a failure too: the cloud of another time must not pass for that of this one.
      if (!signal.aborted) {
        Object.assign(this.#canvas, { width: picture?.width ?? 1, height: picture?.height ?? 1 });
        if (picture) {
          const context = this.#canvas.getContext("2d", { willReadFrequently: true });
          context.drawImage(picture, 0, 0);
          restyle(context, this.#legend.entries[0].color);
        }
        this.overlay.setBounds(bounds);
        showLegend(byId("sky-legend"), title, KEYS, remark);
      }
    }
  }

  #address(shown, bounds) {
    const corners = [bounds.getSouthWest(), bounds.getNorthEast()];
    const bbox = corners.flatMap((each) => Object.values(L.CRS.EPSG3857.project(each).round()));
    const size = this.map.getSize();
    const side = { [size.x > size.y ? "width" : "height"]: LONGEST_SIDE };
    const crs = { crs: "EPSG:3857", "bbox-crs": "EPSG:3857" };
    return address("slots/map", { ...slotOf(shown), ...crs, bbox, ...side });
  }
}

/** What could hide a fire in a `bbox` or `region`, in words; empty if little could. */
export async function whatHides(where, subject, signal) {
  const sky = await getJson("slots/sky", { ...slotOf(showing()), ...where }, signal);
  if (!sky.time) return NO_SCAN;
  const part = (share) =>
    share > 1 - WORTH_SAYING ? subject : `${Math.round(100 * share)}\u00a0% of ${subject}`;
  const sentences = [
    sky.cloud >= WORTH_SAYING && `Cloud hides ${part(sky.cloud)}.`,
    sky.unobserved >= WORTH_SAYING && `The scan did not cover ${part(sky.unobserved)}.`,
    sky.unknown >= WORTH_SAYING && UNKNOWN,
  ];
  return sentences.filter(Boolean).join(" ");
}
