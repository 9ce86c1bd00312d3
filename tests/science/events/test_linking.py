"""What the rule for events makes of made-up and real fires."""

import csv
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.cluster.hierarchy import fclusterdata

from lsafire.imagers import SERVICES
from tests.support.events import events_of
from tests.support.real_data import real

START = np.datetime64("2020-08-01T00:00", "s")
SEVIRI, MTG = SERVICES["0deg"], SERVICES["mtg"]


def every_slot(service, days):
    return START + np.arange(0, days * 86400, service.repeat_cycle.seconds)


def labels(detections, service=SEVIRI, slots=None):
    """For (hours, line, column), in order of time. Events are numbered as they appear."""
    hours, line, column = np.array(detections).T
    time = START + (hours * 3600).astype("m8[s]")
    slots = every_slot(service, 5) if slots is None else slots
    event = events_of(time, line.astype(int) + 2000, column.astype(int) + 2000, service, slots)
    return np.unique(event, return_inverse=True)[1].tolist()


@pytest.mark.parametrize(
    ("service", "hours", "apart", "joined"),
    [
        ("0deg", 12.25, 1, True),
        ("0deg", 12.25, 2, False),
        ("0deg", 36, 1, True),
        ("0deg", 36.25, 0, False),
        ("mtg", 36, 3, True),
        ("mtg", 13, 4, False),
        ("mtg", 36.5, 0, False),
        ("mtg-2km", 13, 2, True),
    ],
)
def test_detections_join_within_3_km_and_a_day(service, hours, apart, joined):
    assert labels([(12, 0, 0), (hours, apart, -apart)], SERVICES[service]) == [0, int(not joined)]


def test_a_gap_in_the_data_is_no_pause_for_up_to_two_days():
    slots = every_slot(SEVIRI, 5)
    hour = (slots - START) / np.timedelta64(1, "h")
    assert labels([(12, 0, 0), (62, 0, 0)], slots=slots[(hour < 20) | (hour > 50)]) == [0, 0]
    assert labels([(12, 0, 0), (73, 0, 0)], slots=slots[(hour < 20) | (hour > 72)]) == [0, 1]


def test_only_a_front_can_jump_6_km():
    assert labels([(12, 0, 0), (30, 0, 2), (30, 1, 2)]) == [0, 1, 1]
    assert labels([(12, 0, 0), (30, 0, 2), (30, 1, 2), (30, 2, 2)]) == [0, 0, 0, 0]


def test_where_two_fires_meet_the_one_that_released_more_goes_on():
    west, east = [(12, 0, 0)], [(13, 0, 4), (14, 0, 4)]
    between = [(30, 0, column) for column in (1, 2, 3)]
    assert labels(west + east + between) == [0, 1, 1, 1, 1, 1]


def test_a_fire_that_parts_stays_one():
    assert labels([(12, 0, 0), (30, 0, -1), (30, 0, 1), (50, 0, -2), (50, 0, 2)]) == [0] * 5


def front(service, chance, line=2000, column=2000):
    """30 km wide, it advances 50 km in ten days. It is seen by day, a third of it at a time."""
    km = service.grid.step / 1000
    slots = every_slot(service, 10)
    days = (slots - START) / np.timedelta64(1, "D")
    slot, across = np.nonzero(chance.random((len(slots), round(30 / km))) < 1 / 3)
    by_day = abs(days[slot] % 1 - 0.6) < 0.2
    slot, across = slot[by_day], across[by_day]
    return slots[slot], line + across, column + (days[slot] * 5 / km).astype(int)


@pytest.mark.parametrize("service", [SEVIRI, MTG])
def test_a_front_of_1500_km2_is_one_event(service):
    time, line, column = front(service, np.random.default_rng(0))
    assert len(set(events_of(time, line, column, service, every_slot(service, 10)))) == 1


@pytest.mark.parametrize("service", [SEVIRI, MTG])
def test_a_savanna_is_many_fires(service):
    """Each afternoon, fires of 3 x 3 km burn on a tenth of 450 x 450 km."""
    chance, side, days = np.random.default_rng(0), round(3000 / service.grid.step), 15
    hour = np.arange(days).repeat(2250) * 24 + chance.integers(10, 16, 2250 * days)
    fires = np.array([hour * 3600, *chance.integers(1, 150 * side, (2, len(hour)))])
    pixels = [fires + np.array([[0, *step]]).T for step in np.ndindex(side, side)]
    seconds, line, column = np.concatenate(pixels, axis=1)
    order = np.argsort(seconds, kind="stable")
    time = START + seconds[order]
    event = events_of(time, line[order], column[order], service, every_slot(service, days))
    assert np.bincount(event).max() < 0.02 * len(event)


def test_a_season_of_official_days_is_many_fires_and_a_front_within_it_is_one():
    lists = []
    for path in sorted(Path(real("lsasaf/frp-list")).iterdir()):
        with h5py.File(path) as file:
            line, column = file["ABS_LINE"][:], file["ABS_PIXEL"][:]
            frp = file["FRP"][:] / file["FRP"].attrs["SCALING_FACTOR"]
        seconds = int(path.name[-4:-2]) * 3600 + int(path.name[-2:]) * 60
        lists.append([np.full(len(line), seconds), line, column, frp])
    day, chance = np.concatenate(lists, axis=1).astype(int), np.random.default_rng(0)
    moved = [day + np.array([[86400 * n, *chance.integers(-25, 26, 2), 0]]).T for n in range(40)]
    # Of 500 MW a pixel, in Zambia, among the season's fires.
    time, line, column = front(SEVIRI, chance, 2320, 2750)
    planted = np.array([(time - START).astype(int) + 86400 * 15, line, column, [500] * len(line)])
    season = np.concatenate([*moved, planted], axis=1)
    order = np.argsort(season[0], kind="stable")
    seconds, line, column, frp = season[:, order]
    event = events_of(START + seconds, line, column, SEVIRI, frp=frp)
    assert np.bincount(event).max() < 0.02 * len(event)
    assert len(set(event[order >= len(event) - len(time)])) == 1


def test_the_portuguese_fires_are_not_cut_into_pieces():
    with real("mtg/portugal_pixels.csv").open() as file:
        rows = sorted(csv.DictReader(file), key=lambda row: row["slot"])
    time = np.array([row["slot"].rstrip("Z") for row in rows], "M8[s]")
    lon, lat, frp = (
        np.array([row[name] for row in rows], float) for name in ("lon", "lat", "frp_mw")
    )
    event = events_of(time, *np.rint(MTG.grid.line_column(lon, lat)).astype(int), MTG, frp=frp)
    # A fire, by single linkage within 5 km and 3 days.
    points = np.column_stack([lon * 85 / 5, lat * 111 / 5, time.astype(int) / 86400 / 3])
    fire = fclusterdata(points, 1, "distance", "chebyshev")
    large = np.flatnonzero(np.bincount(fire) >= 150)
    assert len(large) >= 8
    for each in large:
        power = np.bincount(event[fire == each], frp[fire == each])
        assert power.max() > 0.99 * power.sum()
