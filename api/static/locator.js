// The small map on the pages that list records.

import { getJson } from "./map/api.js";
import { BaseMap, createMap } from "./map/basemap.js";

const node = document.getElementById("locator");
const style = { color: "#b8371a", weight: 1.5, fillColor: "#ff8c1a", interactive: false };
const features = L.geoJSON(JSON.parse(node.dataset.features), {
  ...style,
  pointToLayer: (_, at) => L.circleMarker(at, { ...style, radius: 4, fillOpacity: 0.9 }),
});
if (features.getBounds().isValid()) {
  node.hidden = false;
  const map = createMap(node, { scrollWheelZoom: false, preferCanvas: true, minZoom: 1 });
  map.fitBounds(features.getBounds(), { maxZoom: 6, padding: [24, 24] }).addLayer(features);
  new BaseMap(map, (await getJson("frp-series/locations")).features).draw();
}
