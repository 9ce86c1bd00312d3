// Charts of fire radiative power through time. What was not observed is hatched, never drawn as 0.

import { html, svg } from "../dom.js";
import {
  DAY,
  HOUR,
  MINUTE,
  bothTimes,
  clock,
  number,
  offsetAt,
  power,
  shortDay,
} from "../format.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [340, 126, 36, 336, 18, 106];
const TICKS = [
  15 * MINUTE,
  30 * MINUTE,
  HOUR,
  2 * HOUR,
  3 * HOUR,
  6 * HOUR,
  12 * HOUR,
  DAY,
  2 * DAY,
  7 * DAY,
];

/** At most `most` round local times within a period, each with its label. */
export function timeTicks(start, end, most) {
  const step = TICKS.find((each) => (end - start) / each <= most) ?? 14 * DAY;
  const ticks = [];
  const offset = offsetAt(end);
  for (let time = Math.ceil((start + offset) / step) * step; time < end + offset; time += step) {
    ticks.push([time - offset, time % DAY ? clock(time) : shortDay(time)]);
  }
  return ticks;
}

/** Neighbouring rows that are all observed, or all not. */
function runsOf(rows) {
  const runs = [];
  for (const row of rows) {
    const isGap = row.frp == null;
    if (runs.at(-1)?.isGap !== isGap) runs.push({ isGap, rows: [] });
    runs.at(-1).rows.push(row);
  }
  return runs;
}

function roundStep(highest) {
  const magnitude = 10 ** Math.floor(Math.log10(highest / 4));
  return [1, 2, 5, 10].map((each) => each * magnitude).find((step) => highest / step <= 4);
}

/** `rows` have `start`, `end`, `frp` and `frp_uncertainty`. */
export function seriesChart(rows) {
  const [start, end] = [rows[0].start, rows.at(-1).end];
  const highest = Math.max(10, ...rows.map((row) => row.frp + row.frp_uncertainty));
  const [unit, perUnit] = highest >= 2000 ? ["GW", 1000] : ["MW", 1];
  const x = (time) => LEFT + ((time - start) / (end - start)) * (RIGHT - LEFT);
  const y = (frp) => BOTTOM - (Math.max(frp, 0) / highest) * (BOTTOM - TOP);

  const edge = (run, sigmas) => {
    const at = (time, row) => `${x(time)},${y(row.frp + sigmas * row.frp_uncertainty)}`;
    const [first, last] = [run[0], run.at(-1)];
    return [
      at(first.start, first),
      ...run.map((row) => at((row.start + row.end) / 2, row)),
      at(last.end, last),
    ];
  };
  const marks = runsOf(rows).flatMap(({ isGap, rows: run }) => {
    const [left, right] = [x(run[0].start), x(run.at(-1).end)];
    if (isGap)
      return svg("rect", {
        class: "gap",
        x: left,
        y: TOP,
        width: right - left,
        height: BOTTOM - TOP,
      });
    return [
      svg("polygon", {
        class: "band",
        points: [...edge(run, 1), ...edge(run, -1).reverse()].join(" "),
      }),
      svg("polyline", { class: "line", points: edge(run, 0).join(" ") }),
    ];
  });

  const axes = [svg("text", { x: LEFT - 6, y: 9, "text-anchor": "end" }, unit)];
  for (let frp = 0; frp <= highest; frp += roundStep(highest)) {
    axes.push(svg("line", { class: "rule", x1: LEFT, x2: RIGHT, y1: y(frp), y2: y(frp) }));
    axes.push(
      svg("text", { x: LEFT - 6, y: y(frp) + 4, "text-anchor": "end" }, number(frp / perUnit)),
    );
  }
  for (const [time, label] of timeTicks(start, end, 6)) {
    axes.push(
      svg(
        "text",
        { x: Math.min(x(time), RIGHT - 12), y: HEIGHT - 4, "text-anchor": "middle" },
        label,
      ),
    );
  }

  const key = "Shaded: uncertainty. Hatched: not observed. Local time.";
  const caption = html("figcaption", {}, key);
  const cursor = svg("line", { class: "cursor", y1: TOP, y2: BOTTOM, visibility: "hidden" });
  const point = (row) => {
    caption.textContent = row
      ? `${bothTimes(row.start)}: ${power(row.frp, row.frp_uncertainty)}`
      : key;
    cursor.setAttribute("visibility", row ? "visible" : "hidden");
    if (row) cursor.setAttribute("transform", `translate(${x((row.start + row.end) / 2)})`);
  };
  const onpointermove = ({ clientX, currentTarget }) => {
    const { left, width } = currentTarget.getBoundingClientRect();
    point(rows.find((row) => x(row.end) > ((clientX - left) / width) * WIDTH));
  };
  const frame = {
    viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
    role: "img",
    "aria-label": "Fire radiative power through time",
  };
  const picture = svg(
    "svg",
    { ...frame, onpointermove, onpointerleave: () => point(null) },
    axes,
    marks,
    cursor,
  );
  return html("figure", { class: "chart" }, picture, caption);
}
