// The panel of one fire: whether it burns and grows, then its danger, then its figures.

import { BURNING_FOR, SERVICES, address, getJson, orNull, records } from "../api.js";
import { html } from "../dom.js";
import { badge, fireOf } from "../events.js";
import { ago } from "../feeds.js";
import { DAY, iso, localTime, number, place, power, utcTime } from "../format.js";
import { boxOf, regions } from "../regions.js";
import { whatHides } from "../sky.js";
import { showing } from "../slots.js";
import { state, update } from "../state.js";
import { dangerAt } from "./danger.js";
import { facts, fold, note, warning } from "./parts.js";
import { FIGURES, series } from "./series.js";

const LONGEST_SERIES = 30 * DAY;
const GRAZING = 75; // degrees of view zenith, beyond which lsafire's own detectors do not look
const GONE = "This fire is no longer stored. Its scan was replaced, or old data was removed.";

/** A link may name only the fire. The map then takes its satellite, and a time that shows it. */
function follow({ service, end }) {
  if (service !== showing().service) update({ service });
  if (state.time === null && Date.parse(end) < showing().from) update({ time: Date.parse(end) });
}

function doubtsOf(fire, detections) {
  return [
    fire.static_source && "Heat stays here for weeks: probably a flare, industry or a volcano.",
    detections.some((each) => each.view_zenith > GRAZING) &&
      "Seen at the edge of the satellite's view, where sunlight can pass for fire.",
    detections.length > 0 &&
      detections.every((each) => each.provisional) &&
      "The next scan has yet to confirm its last sighting.",
  ];
}

const timeFact = (name, time) => [
  name,
  localTime(time),
  html("small", {}, `${utcTime(time)} · `, ago(time)),
];

export async function firePanel(key, risk, signal) {
  // An event that has joined another answers under that one's id.
  const feature = await orNull(getJson(`fire-events/items/${key}`, {}, signal));
  if (!feature) return { title: "No such fire", body: [note(GONE)] };
  if (!state.view) follow(feature.properties);
  const fire = fireOf(feature);
  const { id, service, geometry } = fire;
  const { slot } = SERVICES[service];
  // The chart runs on for a while, to show whether the fire was looked for and not found.
  const end = Math.max(fire.end, Math.min(fire.end + BURNING_FOR, showing().last));
  const period = { service, end: (Math.floor(end / slot) + 1) * slot };
  period.start = Math.max(fire.start, period.end - LONGEST_SERIES);
  const properties = "pixel_area,view_zenith,provisional";
  const [{ chart, figures }, detections, danger, hidden] = await Promise.all([
    series("cube", { bbox: boxOf(geometry), event_id: id }, period, signal),
    records(
      "frp-pixels",
      { event_id: id, datetime: iso(fire.end), properties, limit: 1000 },
      signal,
    ),
    dangerAt(fire.at, risk, signal),
    whatHides({ bbox: boxOf(geometry) }, "this place", signal),
  ]);
  const area = detections[0]?.pixel_area;
  const within = area
    ? `, and the flames can be anywhere in ${number(area, 2)}\u00a0km² around each dot`
    : "";
  const when = fire.end === showing().time ? "in this scan" : "when last seen";
  const where = [fire.province, regions.get(fire.country)?.properties.name].filter(Boolean);
  return {
    title: fire.name,
    subtitle: [where.join(", "), fire.place && place(fire.at.lng, fire.at.lat)]
      .filter(Boolean)
      .join(" · "),
    outline: geometry,
    body: [
      html(
        "div",
        { class: "answer" },
        html("p", { id: "answer" }, power(fire.frp), " ", badge(fire)),
        note(`Radiated power ${when}. Its peak was ${power(fire.peak_frp)}.`),
      ),
      [hidden, ...doubtsOf(fire, detections)].map(warning),
      facts([timeFact("First seen", fire.start), timeFact("Last seen", fire.end)]),
      chart,
      note(period.start > fire.start && "The chart and the figures are of its last 30 days."),
      danger,
      await fold(FIGURES, async () => [
        await figures(),
        html("a", { href: address(`fire-events/items/${id}`) }, "This fire's full record"),
      ]),
      note(`Seen from a satellite. Nobody has checked it on the ground${within}.`),
    ],
  };
}
