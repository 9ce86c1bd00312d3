"""The temporal detector beside FTA, on real series. See docs/evidence/detection-limit.md.

    python -m benchmarks.time_detection [days] [nights] [thresholds]

The real data are those of the tests, in LSAFIRE_TEST_DATA.
"""

import argparse
import warnings
from collections import defaultdict
from dataclasses import replace

import numpy as np

import lsafire
from benchmarks.detection_limit import REACH, clear_land, ground, percent, print_table
from lsafire.formats.readers import find_slots
from lsafire.model.pixels import Quality
from lsafire.python_api.images import prepare
from lsafire.science.detection.detectors import DETECTORS
from lsafire.science.detection.fidalgo import cloud_mask
from lsafire.science.detection.neighbours import Spots, box_variance, over_box
from lsafire.science.detection.observation import observe
from lsafire.science.detection.temporal_settings import TemporalSettings
from lsafire.science.simulation import Fires, add_fires
from lsafire.science.surface.land_cover import LandCover
from lsafire.settings import Settings
from tests.support.real_data import real
from tests.support.real_series import HIMAWARI_DAYS, at_hot_works, british_isles, himawari_day
from tests.support.seviri_files import read_slot

NAMES = "temporal", "fta"
LARGE = [60, 100, 200, 500]  # MW
THRESHOLDS = 3.0, 3.25, 3.5, 3.75, 4.0, 4.25, 4.5, 5.0, 6.0, 8.0
FALSE_A_DAY = 2  # the aim for these windows of 400 cells
SETTINGS = Settings()
RANDOM = np.random.default_rng(7)  # the rules were chosen with other seeds


def step(name, observation, surface, past):
    own = SETTINGS.of(observation.imagery.imager)
    return DETECTORS[name].step(observation, surface, own, None, past)


def run(name, scenes):
    """Each image's result, and the past that it had."""
    past = []
    for observation, surface in scenes:
        result, state = step(name, observation, surface, past)
        yield result, past
        past = [state, *past[:2]]


def free_land(observation, surface, result):
    """Clear by FiDAlgo's test, searched, and away from the fires that are there already."""
    clear = clear_land(surface, cloud_mask(observation) | ~observation.good)
    burning = np.isin(result.quality, (Quality.FIRE, Quality.SATURATED_FIRE))
    return clear & ~over_box(np.logical_or, burning, 2 * REACH)


def lattice(free, spacing):
    points = np.zeros_like(free)
    row, column = REACH + RANDOM.integers(spacing, size=2)
    points[row:-REACH:spacing, column:-REACH:spacing] = True
    return Spots.of(points & free)


def fires_at(sites, window, powers):
    return Fires(
        window.first_line + sites.rows + RANDOM.uniform(-0.5, 0.5, sites.size),
        window.first_column + sites.columns + RANDOM.uniform(-0.5, 0.5, sites.size),
        RANDOM.choice(powers, sites.size).astype(float),
        RANDOM.uniform(650, 1350, sites.size),
    )


def burning(observation, fires):
    return replace(observation, imagery=add_fires(observation.imagery, observation.geometry, fires))


def measured(pixels, sites, window):
    """The power and the variance within `REACH` of each site."""
    owner = np.zeros(window.shape, np.int32)
    owner[sites] = np.arange(1, sites.size + 1)
    owner = over_box(np.maximum, owner, REACH)[Spots.listed(pixels, window)]
    parts = pixels.frp, pixels.frp_uncertainty**2
    return [np.bincount(owner, part, sites.size + 1)[1:] for part in parts]


def lit_up(observation, surface, past, sites, powers):
    """An image with fires that begin in it, as the arguments of `trial`."""
    fires = fires_at(sites, observation.imagery.window, powers)
    return burning(observation, fires), surface, past, sites, fires


def trial(lit, surface, past, sites, fires):
    """Rows: the true power, and `measured` for each detector."""
    rows = [fires.power]
    for name in NAMES:
        rows += measured(step(name, lit, surface, past)[0].pixels, sites, lit.imagery.window)
    return np.array(rows)


def report_added(title, trials):
    rows = []
    for label, parts in trials.items():
        truth, *results = np.concatenate(parts, axis=1)
        large = truth > 50
        for name, frp, variance in zip(NAMES, results[::2], results[1::2], strict=True):
            error, found = frp - truth, large & (frp > 0)
            rows.append(
                [
                    *(label, name, (~large).sum(), percent(frp[~large] > 0), large.sum()),
                    percent(frp[large] > 0),
                    f"{100 * np.median(error[found] / truth[found]):+.0f}",
                    percent(abs(error / truth)[large] <= 0.2),
                    percent(error[found] ** 2 <= variance[found]),
                ]
            )
    header = ["ground", "detector", "small fires", "found", "large fires", "found"]
    print_table(title, [*header, "median error", "within 20 %", "within uncertainty"], rows)


def is_clear(observation):
    """Chosen without the detectors: nothing in the scan is as cold or as bright as cloud."""
    return observation.imagery.bt_tir.min() > 270 and observation.reflectance_06.max() < 0.25


def real_fire(name, day):
    rows = []
    for detector in NAMES:
        found = list(lsafire.retrieve_frp_series(day.images, detector=detector))
        early, seen = found[: day.first_seen], [day.near_fire(each).values.any() for each in found]
        works = sum(int(at_hot_works(each).sum()) for each in early)
        others = [each.provisional.values[~at_hot_works(each).values] for each in early]
        others, lag = np.concatenate(others), np.argmax(seen[day.first_seen - 3 :]) - 3
        held = f"{sum(seen[day.first_seen :])} of {len(seen) - day.first_seen}"
        rows.append([name, detector, len(early), works, len(others), others.sum(), lag, held])
    return rows


def steady(scenes, power, start):
    """The share of clear scans, by hour since the start, that show fires of constant power."""
    window = scenes[0][0].imagery.window
    sites = Spots(np.array([4, 4, 15]), np.array([5, 15, 4]))
    fires = fires_at(sites, window, [power])
    lit = [(burning(o, fires) if n >= start else o, s) for n, (o, s) in enumerate(scenes)]
    for number, (result, _) in enumerate(run("temporal", lit)):
        if number >= start and is_clear(scenes[number][0]):
            yield (number - start) // 12, measured(result.pixels, sites, window)[0] > 0


def added_by_day(scenes, rounds):
    """Each clear scan, once for each list of powers."""
    for scene, (result, past) in zip(scenes, run("temporal", scenes), strict=True):
        if past and is_clear(scene[0]):
            free = free_land(*scene, result)
            for powers in rounds:
                yield lit_up(*scene, past, lattice(free, 10), powers)


def days():
    real_rows, trials, held = [], defaultdict(list), defaultdict(lambda: defaultdict(list))
    for name in HIMAWARI_DAYS:
        day = himawari_day(name)
        real_rows += real_fire(name, day)
        scenes = [prepare(image, None)[:2] for image in day.images[: day.first_seen]]
        trials[name] = [trial(*each) for each in added_by_day(scenes, [[20]] * 5 + [LARGE] * 2)]
        for power, start in (30, 6), (50, 6), (100, 6), (100, 0), (200, 0):
            for period, seen in steady(scenes, power, start):
                held[power, start][period] += list(seen)
    header = ["day", "detector", "scans before", "pixels at the works", "others", "provisional"]
    print_table("Real fires", [*header, "first seen, in scans late", "scans held"], real_rows)
    trials["all"] = [part for parts in trials.values() for part in parts]
    report_added("By day; small fires have 20 MW (%)", trials)
    rows = [
        [power, "later" if start else "first", *(percent(np.array(seen[n])) for n in range(3))]
        for (power, start), seen in held.items()
    ]
    print_table("Steady fires (%)", ["MW", "from scan", "0-2 h", "2-4 h", "4-6 h"], rows)
    found = lsafire.retrieve_frp_series(british_isles())
    print("\nBritish Isles:", sum(each.sizes["pixel"] for each in found), "pixels")


def slots_in(*folders):
    return find_slots(sorted(path for folder in folders for path in folder.iterdir()))[0]


def nights():
    middle = read_slot(slots_in(real("seviri/full-disk"))[0])[0]
    trials, rows = defaultdict(list), []
    for half in "seviri-south", "seviri/north":
        first, last = (read_slot(files)[0] for files in slots_in(real(half)))
        geometry, surface = ground(first.grid, first.window, SETTINGS)
        images = [observe(each.cut(first.window), geometry) for each in (first, middle, last)]
        near, bare = geometry.view_zenith < 40, surface.is_any(LandCover.BARE)
        # Open sea has real cloud and noise, and nothing to burn.
        sea = ~over_box(np.logical_or, ~surface.is_any(LandCover.WATER), 3)
        sea &= geometry.view_zenith < 75
        cover = np.where(sea, LandCover.SAVANNA, LandCover.WATER).astype(np.uint8)
        areas = ("desert", surface, bare & near), ("sea", replace(surface, land_cover=cover), sea)
        for label, own, area in areas:
            for name in NAMES:
                results = [each for each, _ in run(name, [(image, own) for image in images])][1:]
                for slot, result in zip(("00:15", "00:30"), results, strict=True):
                    inside = area[Spots.listed(result.pixels, first.window)]
                    counts = inside.sum(), result.pixels.provisional[inside].sum()
                    rows.append([half, label, area.sum(), name, slot, *counts])

        *_, (result, past) = run("temporal", [(image, surface) for image in images])
        free = free_land(images[-1], surface, result) & near
        free &= box_variance(last.bt_tir - 280, images[-1].good, REACH) < 2.0**2
        label, free = ("savanna", free & ~bare) if "south" in half else ("desert", free & bare)
        for powers in [15], LARGE:
            added = lit_up(images[-1], surface, past, lattice(free, 12), powers)
            trials[label].append(trial(*added))
    report_added("By night, under 40 degrees; small fires have 15 MW (%)", trials)
    header = ["half", "area", "pixels", "detector", "slot", "found", "provisional"]
    print_table("With no fire added", header, rows)


def thresholds():
    """Chooses `day_threshold` on two days, and scores it on the third."""
    scores = {name: {} for name in HIMAWARI_DAYS}
    for name, own in scores.items():
        day = himawari_day(name)
        scenes = [prepare(image, None)[:2] for image in day.images[: day.first_seen]]
        added = list(added_by_day(scenes, [[20]] * 5))
        for threshold in THRESHOLDS:
            own[threshold] = score(day, added, TemporalSettings(day_threshold=threshold))

    def cells(false, found, count):
        return false, f"{100 * found / count:.0f}"

    def total(names, threshold):
        return sum(scores[name][threshold] for name in names)

    groups = {name: [name] for name in scores} | {"all": list(scores)}
    rows = [
        [each, *("{}; {}".format(*cells(*total(names, each))) for names in groups.values())]
        for each in THRESHOLDS
    ]
    print_table("False pixels; 20 MW fires found (%)", ["day_threshold", *groups], rows)

    rows, left_out = [], []
    for name in scores:
        others = set(scores) - {name}
        allowed = FALSE_A_DAY * len(others)
        chosen = next(each for each in THRESHOLDS if total(others, each)[0] <= allowed)
        left_out.append(scores[name][chosen])
        rows.append([name, chosen, *cells(*left_out[-1])])
    rows.append(["all", "", *cells(*sum(left_out))])
    header = ["day left out", "chosen on the others", "false pixels", "found (%)"]
    print_table(f"The lowest threshold with at most {FALSE_A_DAY} false pixels a day", header, rows)


def score(day, added, temporal):
    """The false pixels before the day's fire, and how many added fires are found, of how many."""
    own = replace(SETTINGS.of(added[0][0].imagery.imager), temporal=temporal)
    settings = {"temporal": {"day_threshold": temporal.day_threshold}}
    early = lsafire.retrieve_frp_series(day.images[: day.first_seen], settings=settings)
    false, seen = sum(int((~at_hot_works(each)).sum()) for each in early), []
    for observation, surface, past, sites, _ in added:
        result, _ = DETECTORS["temporal"].step(observation, surface, own, None, past)
        seen += list(measured(result.pixels, sites, observation.imagery.window)[0] > 0)
    return np.array([false, sum(seen), len(seen)])


def main():
    parts = {each.__name__: each for each in (days, nights, thresholds)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    warnings.filterwarnings("ignore", "lon and lat give pixels")  # JAXA regridded Himawari's
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
