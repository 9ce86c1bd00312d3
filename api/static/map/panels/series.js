// The power of an area or a fire through time, with the sums that modellers use.

import { SERVICES, getJson, rowsOf } from "../api.js";
import { DAY, HOUR, MINUTE, count, energy, interval, mass, number, power } from "../format.js";
import { seriesChart } from "./chart.js";
import { downloads, facts, note } from "./parts.js";

export const FIGURES = "Energy, fuel and downloads";
const MOSTLY_SEEN = 0.95; // of an area's land

/** What the sums leave out, so that a small one does not pass for a quiet day. */
function gapsOf(total) {
  const { slots_expected: expected, slots_partial: partial, observed_fraction: seen } = total;
  const missing = expected - total.slots_observed - partial;
  const sentences = [
    missing > 0 && `${count(missing)} of ${count(expected)} scans are missing from the sums.`,
    partial > 0 && `${count(partial)} of ${count(expected)} scans saw only a part of the area.`,
    seen > 0 && seen < MOSTLY_SEEN && `Only ${number(100 * seen, 2)} % of its land was in view.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

/** A series' `chart`, and a function that gives its `figures` and links. */
export async function series(path, where, { service, start, end }, signal) {
  const [length, { slot }] = [end - start, SERVICES[service]];
  const step = length <= 2 * DAY ? slot : length <= 8 * DAY ? HOUR : 3 * HOUR;
  const lasting = (time) => ({
    ...where,
    service,
    datetime: interval(start, end),
    step: `PT${time / MINUTE}M`,
  });
  const read = async (time) => rowsOf(await getJson(`frp-series/${path}`, lasting(time), signal));
  const rows = await read(step);
  const peak = rows.reduce((best, row) => ((row.frp ?? -1) > (best.frp ?? -1) ? row : best));
  const figures = async () => {
    // The API adds up the uncertainties: those of the steps are not independent.
    const [total] = await read(length);
    return [
      facts([
        ["Fuel burnt (dry matter)", mass(total.biomass, total.biomass_uncertainty)],
        ["Radiated energy", energy(total.fre, total.fre_uncertainty)],
        [
          step > slot ? `Peak power (${step / HOUR} h mean)` : "Peak power",
          power(peak.frp, peak.frp_uncertainty),
        ],
        ["Detections", total.pixel_count == null ? "not observed" : count(total.pixel_count)],
      ]),
      note(gapsOf(total)),
      ...downloads(`frp-series/${path}`, lasting(step), {
        csv: "CSV",
        netcdf: "netCDF",
        json: "JSON",
      }),
    ];
  };
  return { chart: seriesChart(rows), figures };
}
