"""How readily FTA finds fires that are not there, on one real slot.

The results are in docs/evidence/detection-limit.md.

    python -m benchmarks.false_fires FOLDER [--config FILE]

The slot is disturbed as another night or another satellite would disturb it. Then its open sea,
which has real clouds and real noise but no vegetation to burn, is passed off as savanna.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from detection_limit import AREAS, REACH, Scene, print_table, real_scene

from lsafire.imagers.seviri import SENSORS, SEVIRI
from lsafire.model.arrays import Codes, Mask
from lsafire.science.detection.frp_pixel import retrieve_frp
from lsafire.science.detection.neighbours import over_box
from lsafire.science.detection.observation import observe
from lsafire.science.surface.land_cover import LandCover
from lsafire.settings import Settings, load_settings

THERMAL = "bt_mir", "bt_tir", "bt_120"
OFFSHORE = 3  # pixels from any land


def fire_mask(scene: Scene, settings: Settings) -> Mask:
    inputs = observe(scene.imagery, scene.geometry), scene.surface, settings.of(SEVIRI).detection
    fire = np.zeros_like(scene.clear)
    fire[
        scene.spots(retrieve_frp(*inputs, settings.of(SEVIRI).fta, settings.of(SEVIRI).frp).pixels)
    ] = True
    return fire


def covered(scene: Scene, land_cover: Codes) -> Scene:
    return replace(scene, surface=replace(scene.surface, land_cover=land_cover))


def disturbed(scene: Scene) -> Iterator[tuple[str, Scene]]:
    imagery, random = scene.imagery, np.random.default_rng(0)
    mir, sensor = imagery.bt_mir, SENSORS[imagery.satellite]

    def changed(**fields: object) -> Scene:
        return replace(scene, imagery=replace(imagery, **fields))

    bands = sensor.mir, sensor.tir, sensor.split_window
    channels = SEVIRI.channels["bt_mir"], SEVIRI.channels["bt_tir"], SEVIRI.channels["bt_120"]
    with np.errstate(over="ignore", divide="ignore"):  # in the few K that stand for no signal
        noisy = {
            name: band.temperature(
                channel.recorded(channel.noisy(band.radiance(getattr(imagery, name)), random, 1))
            )
            for name, band, channel in zip(THERMAL, bands, channels, strict=True)
        }
    yield "the instrument's noise added again", changed(**noisy)
    yield "3.9 um 1 K warmer", changed(bt_mir=mir + 1)
    yield "3.9 um 1 K cooler", changed(bt_mir=mir - 1)
    yield "12.0 um 1 K warmer", changed(bt_120=imagery.bt_120 + 1)
    yield "all 5 K warmer", changed(**{name: getattr(imagery, name) + 5 for name in THERMAL})
    yield "3.9 um shifted by 0.15 pixel", changed(bt_mir=0.85 * mir + 0.15 * np.roll(mir, 1, 1))
    yield "Meteosat-8's constants", changed(satellite="Meteosat-8")
    shifted = np.roll(scene.surface.land_cover, (1, 1), (0, 1))
    yield "land cover shifted by a pixel", covered(scene, shifted)


def main() -> None:
    parser = argparse.ArgumentParser(description="FTA's false fires, on one real slot.")
    parser.add_argument("folder", type=Path, help="a folder with one Level 1.5 slot")
    parser.add_argument("--config", type=Path, help="a settings file to try")
    arguments = parser.parse_args()
    settings = load_settings(arguments.config)
    scene = real_scene(arguments.folder, settings)
    lon, lat = scene.geometry.lon, scene.geometry.lat

    def row(label: str, fire: Mask, known: Mask) -> list[object]:
        counts = [inside(lon[fire], lat[fire]).sum() for inside in AREAS.values()]
        return [label, *counts, (fire & ~known).sum()]

    fire = fire_mask(scene, settings)
    known = over_box(np.logical_or, fire, REACH)
    rows = [row("none", fire, known)]
    rows += [row(label, fire_mask(each, settings), known) for label, each in disturbed(scene)]
    print_table("FTA's pixels", ["disturbance", *AREAS, "in new places"], rows)

    sea = ~over_box(np.logical_or, ~scene.surface.is_any(LandCover.WATER), OFFSHORE)
    sea &= scene.geometry.view_zenith <= settings.of(SEVIRI).detection.max_view_zenith
    cover = np.where(sea, LandCover.SAVANNA, LandCover.WATER).astype(np.uint8)
    fire = fire_mask(covered(scene, cover), settings)
    places = [[f"{y:.1f}", f"{x:.1f}"] for y, x in zip(lat[fire], lon[fire], strict=True)]
    print_table(f"{fire.sum()} of {sea.sum():,} pixels of open sea", ["lat", "lon"], places)


if __name__ == "__main__":
    main()
