"""How small a fire each detector finds, and how well it measures it.

The results are in docs/evidence/detection-limit.md.

    python -m benchmarks.detection_limit --real FOLDER [--seed N] [--rounds N] [--config FILE]

Fires of known power are added to one real slot. time_detection.py has the series.
"""

import argparse
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

from lsafire import builtin
from lsafire.formats.readers import find_slots
from lsafire.imagers.seviri import SEVIRI
from lsafire.model.arrays import Floats, Mask
from lsafire.model.grid import Geometry, Grid, Window
from lsafire.model.imagery import Imagery
from lsafire.model.pixels import FrpPixels, Pixels
from lsafire.science.detection.fidalgo import cloud_mask, detect_fires
from lsafire.science.detection.frp_pixel import retrieve_frp
from lsafire.science.detection.neighbours import Spots, box_variance, over_box
from lsafire.science.detection.observation import observe
from lsafire.science.detection.roberts2005 import retrieve_frp_2005
from lsafire.science.simulation import (
    Fires,
    add_fires,
)
from lsafire.science.surface.land_cover import LandCover, Surface
from lsafire.settings import Settings, load_settings
from tests.support.seviri_files import read_slot

POWERS = np.array([10, 20, 30, 50, 70, 100, 150, 200, 300, 500, 700, 1000])  # MW
TEMPERATURES = 650, 1350  # K
SPACING = 16  # pixels between fires, so that none lies in another's background
REACH = 2  # pixels around a fire that count as its own
DETECTORS = "FTA", "Roberts 2005", "FiDAlgo"
AREAS: dict[str, Callable[[Floats, Floats], Mask]] = {
    "whole image": lambda lon, lat: np.isfinite(lon),
    "South America, south of the equator": lambda lon, lat: (lon < -30) & (lat < 0),
    "5 to 30 N, 18 W to 50 E": lambda lon, lat: (abs(lat - 17.5) < 12.5) & (abs(lon - 16) < 34),
}


@dataclass(frozen=True)
class Scene:
    imagery: Imagery
    geometry: Geometry
    surface: Surface
    clear: Mask  # land, with neither water nor cloud within `REACH`

    def spots(self, pixels: Pixels) -> Spots:
        return Spots.listed(pixels, self.imagery.window)


@dataclass(frozen=True)
class Trials:
    """A value for each added fire. The last four have a row for each detector."""

    power: Floats
    view_zenith: Floats
    bare: Mask
    found: Mask
    saturated: Mask
    frp: Floats
    uncertainty: Floats

    def where(self, chosen: Mask) -> "Trials":
        return Trials(*(values[..., chosen] for values in vars(self).values()))

    @classmethod
    def join(cls, parts: list["Trials"]) -> "Trials":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(column, axis=-1) for column in columns))


def ground(grid: Grid, window: Window, settings: Settings) -> tuple[Geometry, Surface]:
    geometry = Geometry.of(grid, window)
    radius = settings.of(SEVIRI).detection.volcano_radius_km
    volcano = builtin.volcanoes().mask(grid, window, geometry, radius)
    return geometry, Surface(builtin.land_cover().at(geometry.lon, geometry.lat), volcano)


def clear_land(surface: Surface, cloud: Mask) -> Mask:
    unfit = cloud | surface.is_any(LandCover.WATER, LandCover.UNKNOWN)
    masked = surface.volcano | surface.is_any(LandCover.URBAN)
    return np.asarray(~over_box(np.logical_or, unfit, REACH) & ~masked)


def real_scene(folder: Path, settings: Settings) -> Scene:
    """Its clear land is not FTA's choice: FiDAlgo sees no cloud there, and 10.8 um is even."""
    slots, _ = find_slots(sorted(folder.iterdir()))
    imagery, _ = read_slot(slots[0])
    geometry, surface = ground(imagery.grid, imagery.window, settings)
    observation = observe(imagery, geometry)
    even = box_variance(imagery.bt_tir - 280, observation.good, REACH) < 2.0**2
    clear = clear_land(surface, cloud_mask(observation) | ~observation.good)
    return Scene(imagery, geometry, surface, clear & even)


def run_detectors(scene: Scene, imagery: Imagery, settings: Settings) -> list[Pixels]:
    """In the order of `DETECTORS`."""
    inputs = observe(imagery, scene.geometry), scene.surface, settings.of(SEVIRI).detection
    return [
        retrieve_frp(*inputs, settings.of(SEVIRI).fta, settings.of(SEVIRI).frp).pixels,
        retrieve_frp_2005(*inputs, settings.of(SEVIRI).roberts2005, settings.of(SEVIRI).frp).pixels,
        detect_fires(*inputs).pixels,
    ]


def try_fires(scene: Scene, free: Mask, random: np.random.Generator, settings: Settings) -> Trials:
    """One round: a fire at each free point of a lattice."""
    lattice = np.zeros_like(free)
    row, column = REACH + random.integers(SPACING, size=2)
    lattice[row:-REACH:SPACING, column:-REACH:SPACING] = True
    sites, window = Spots.of(free & lattice), scene.imagery.window
    fires = Fires(
        line=window.first_line + sites.rows + random.uniform(-0.5, 0.5, sites.size),
        column=window.first_column + sites.columns + random.uniform(-0.5, 0.5, sites.size),
        power=random.choice(POWERS, sites.size).astype(float),
        temperature=random.uniform(*TEMPERATURES, sites.size),
    )
    owner = np.zeros(free.shape, np.int32)
    owner[sites] = np.arange(1, sites.size + 1)
    owner = over_box(np.maximum, owner, REACH)

    sums = np.zeros((4, len(DETECTORS), sites.size))
    burning = add_fires(scene.imagery, scene.geometry, fires)
    for index, pixels in enumerate(run_detectors(scene, burning, settings)):
        parts = [np.ones(len(pixels))]
        if isinstance(pixels, FrpPixels):
            parts += [pixels.saturated.astype(float), pixels.frp, pixels.frp_uncertainty**2]
        for total, part in zip(sums, parts, strict=False):
            total[index] = np.bincount(owner[scene.spots(pixels)], part, sites.size + 1)[1:]
    count, saturated, frp, variance = sums
    bare, zenith = scene.surface.is_any(LandCover.BARE)[sites], scene.geometry.view_zenith[sites]
    return Trials(fires.power, zenith, bare, count > 0, saturated > 0, frp, np.sqrt(variance))


def try_scene(
    scene: Scene, rounds: int, random: np.random.Generator, settings: Settings
) -> tuple[Trials, list[Pixels]]:
    """The trials, and what each detector finds with no fire added. No fire is put near those."""
    before = run_detectors(scene, scene.imagery, settings)
    taken = np.zeros_like(scene.clear)
    for pixels in before:
        taken[scene.spots(pixels)] = True
    free = scene.clear & ~over_box(np.logical_or, taken, 2 * REACH)
    free &= scene.geometry.view_zenith < 60
    return Trials.join([try_fires(scene, free, random, settings) for _ in range(rounds)]), before


def percent(hits: Mask) -> str:
    return f"{100 * hits.mean():.0f}" if len(hits) else "-"


def with_interval(hits: Mask) -> str:
    """With Wilson's 95 % interval."""
    if not len(hits):
        return "-"
    low, high = binomtest(int(hits.sum()), len(hits)).proportion_ci(method="wilson")
    return f"{100 * hits.mean():.1f} ({100 * low:.1f} to {100 * high:.1f})"


def print_table(title: str, header: list[str], rows: Sequence[Sequence[object]]) -> None:
    print(f"\n{title}\n")
    lines: list[Sequence[object]] = [header, ["---"] * len(header), *rows]
    for row in lines:
        print("| " + " | ".join(map(str, row)) + " |")


def accuracy(trials: Trials, detector: int) -> list[str]:
    """Median error, share within 30 %, and share within the stated uncertainty, of those found."""
    found = trials.where(trials.found[detector])
    error = found.frp[detector] - found.power
    if len(error) < 20:
        return ["-"] * 3
    return [
        f"{100 * np.median(error / found.power):+.0f}",
        percent(abs(error) <= 0.3 * found.power),
        percent(abs(error) <= found.uncertainty[detector]),
    ]


def report(name: str, trials: Trials) -> None:
    near = trials.view_zenith < 40
    main = trials.where(near & ~trials.bare)
    measures = "median error", "within 30 %", "within uncertainty"
    header = ["MW", "fires", *(f"{detector} finds" for detector in DETECTORS)]
    header += [f"{detector}: {measure}" for detector in DETECTORS[:2] for measure in measures]
    rows: list[list[object]] = []
    for power in POWERS:
        these = main.where(main.power == power)
        found = [percent(hits) for hits in these.found]
        rows.append([power, len(these.power), *found, *accuracy(these, 0), *accuracy(these, 1)])
    print_table(f"{name}: vegetated land, view zenith under 40 degrees (%)", header, rows)

    rows = []
    for label, chosen in (
        ("vegetated, under 40 degrees", near & ~trials.bare),
        ("vegetated, 40 to 60 degrees", ~near & ~trials.bare),
        ("bare, under 40 degrees", near & trials.bare),
        ("all, under 40 degrees", near),
    ):
        these = trials.where(chosen)
        large = these.where((these.power > 50) & ~these.saturated[0])
        found = [with_interval(these.found[0, these.power == power]) for power in (30, 100)]
        rows.append([label, *found, with_interval(abs(large.frp[0] / large.power - 1) <= 0.3)])
    header = ["land", "30 MW found", "100 MW found", "unsaturated above 50 MW, within 30 %"]
    print_table(f"{name}: FTA (%, with 95 % intervals; a missed fire is not within)", header, rows)


def benchmark_real(folder: Path, rounds: int, seed: int, settings: Settings) -> None:
    scene = real_scene(folder, settings)
    trials, before = try_scene(scene, rounds, np.random.default_rng(seed), settings)
    name = f"Real slot {scene.imagery.slot}"
    report(name, trials)
    places = [(scene.geometry.lon[at], scene.geometry.lat[at]) for at in map(scene.spots, before)]
    rows = [[label, *(inside(*each).sum() for each in places)] for label, inside in AREAS.items()]
    print_table(f"{name}: pixels with no fire added", ["area", *DETECTORS], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="The detectors' limits, on fires of known power.")
    parser.add_argument("--real", type=Path, required=True, help="a folder with one Level 1.5 slot")
    parser.add_argument("--seed", type=int, default=2, help="FTA was tuned on seed 1")
    parser.add_argument("--rounds", type=int, default=8, help="lattices of fires in the real slot")
    parser.add_argument("--config", type=Path, help="a settings file to try")
    arguments = parser.parse_args()
    settings = load_settings(arguments.config)
    benchmark_real(arguments.real, arguments.rounds, arguments.seed, settings)


if __name__ == "__main__":
    main()
