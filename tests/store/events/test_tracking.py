"""Events in the database, against a plain search through every pair of detections."""

import itertools
import random
from collections import defaultdict
from dataclasses import replace
from datetime import timedelta

import pyproj
import pytest
import shapely
from sqlalchemy import text

from lsafire.imagers.seviri import GRID
from lsafire.pipeline.storing import store_products, track_events
from lsafire.store.events.reading import successor
from tests.support.products import frp_product, utc

START = utc("2020-07-30T12:00")
LINE, COLUMN = 2300, 2500


def burn(database, hours, *offsets, **options):
    pixels = [(LINE + down, COLUMN + across) for down, across in offsets]
    store_products(database, [frp_product(START + timedelta(hours=hours), pixels, **options)])


def events(database):
    track_events(database)
    with database.read() as connection:
        return connection.execute(text("SELECT * FROM lsafire.fire_events ORDER BY id")).all()


def members(database):
    """The pixels of each event, by their own labels."""
    found = defaultdict(set)
    query = "SELECT event_id, time, grid_line, grid_column, source FROM lsafire.frp_pixels"
    with database.read() as connection:
        for event, *pixel in connection.execute(text(query)):
            found[event].add(tuple(pixel))
    return found


def test_an_event_sums_its_detections(database):
    burn(database, 0, (0, 0), frp=10.0, country="AGO")
    burn(database, 0.25, (0, 0), (1, 1), frp=[20.0, 45.0], country=["AGO", "ZMB"])
    burn(database, 14, (2, 2), frp=60.0, country="", land_cover="grassland")
    [event] = events(database)
    assert (event.start, event.end) == (START, START + timedelta(hours=14))
    assert (event.peak_frp, event.peak_time) == (65, START + timedelta(minutes=15))
    assert (event.fre, event.pixel_count) == (135 * 900, 4)
    assert (event.country, event.land_cover, event.static_source) == ("ZMB", "savanna", False)


@pytest.mark.parametrize(
    ("hours", "offset", "count"),
    [(24, (1, -1), 1), (24.25, (0, 0), 2), (0.25, (0, 2), 2), (0.25, (-1, -1), 1)],
)
def test_detections_join_within_a_pixel_and_a_day(database, hours, offset, count):
    burn(database, 0, (0, 0))
    burn(database, hours, offset)
    assert len(events(database)) == count


def test_the_outline_is_made_of_true_footprints(database):
    burn(database, 0, (0, 0), (0, 1), (1, 2))
    outline = shapely.from_wkb(events(database)[0].geom)
    geos = pyproj.Proj("+proj=geos +h=35785831 +a=6378169 +b=6356583.8")
    in_pixels = shapely.transform(outline, geos, interleaved=False)
    in_pixels = shapely.transform(in_pixels, lambda xy: xy / 3000.4032786)
    x, y = COLUMN - 1857, 1857 - LINE
    expected = shapely.box(x - 0.5, y - 0.5, x + 1.5, y + 0.5) | shapely.box(
        x + 1.5, y - 1.5, x + 2.5, y - 0.5
    )
    assert outline.is_valid
    assert all(part.exterior.is_ccw for part in outline.geoms)
    assert (in_pixels ^ expected).area < 0.005


def test_a_pixel_on_the_limb_has_an_outline(database):
    store_products(database, [frp_product(START, [(1857, 46)])])
    assert shapely.from_wkb(events(database)[0].geom).area > 0


def test_a_merged_event_leads_to_its_successor_and_can_part_again(database):
    burn(database, 0, (0, 0))
    burn(database, 1, (0, 2))
    older, younger = events(database)
    burn(database, 2, (0, 1))
    [merged] = events(database)
    assert merged.id == older.id
    with database.read() as connection:
        assert successor(connection, younger.id) == merged.id
        assert successor(connection, younger.id + 10) is None
        assert successor(connection, -1) is None
    burn(database, 2)
    assert events(database) == [older, younger]


def test_a_second_source_takes_over_under_the_same_id(database):
    burn(database, 0, (0, 0), frp=10.0)
    [ours] = events(database)
    burn(database, 0, (0, 0), frp=12.0, source="lsasaf")
    [official] = events(database)
    assert (official.id, official.fre, official.source) == (ours.id, 12 * 900, "lsasaf")
    assert members(database)[None] == {(START, LINE, COLUMN, "lsafire")}


def test_services_and_longitudes_keep_apart(database):
    burn(database, 0, (0, 0), frp=1.0)
    burn(database, 0, (0, 0), frp=1.0, service="rss")
    burn(database, 0, (0, 0), frp=1.0, service="iodc")
    moved = frp_product(START + timedelta(hours=1), [(LINE, COLUMN)], frp=1.0, service="iodc")
    store_products(
        database, [replace(moved, footprint=replace(moved.footprint, grid=GRID.at(41.5)))]
    )
    assert [(each.service, each.fre) for each in events(database)] == [
        ("0deg", 900),
        ("iodc", 900),
        ("rss", 300),
        ("iodc", 900),
    ]


def test_a_place_that_stays_hot_is_static_until_a_day_is_withdrawn(database):
    for day in [*range(0, 26, 2), 30]:
        burn(database, 24 * day, (0, 0))
    assert not any(each.static_source for each in events(database))  # 14 days in 31
    burn(database, 24 * 29, (0, 0), (5, 5))
    assert [each.static_source for each in events(database)] == [True] * 14 + [False]
    burn(database, 24 * 10)
    assert not any(each.static_source for each in events(database))


@pytest.mark.parametrize("order", [1, -1])
def test_a_flare_has_an_event_each_month_and_keeps_apart_from_a_fire_beside_it(database, order):
    for day in range(15)[::order]:
        passing = [(0, 1), (0, 2)] if day in (6, 7) else []
        burn(database, 24 * day, (0, 0), *passing, frp=[20.0] + [500.0] * len(passing))
        track_events(database)
    assert [
        (each.start.month, each.static_source, each.fre / 900) for each in events(database)
    ] == [
        (7, True, 2 * 20),
        (8, True, 13 * 20),
        (8, False, 4 * 500),
    ]
    burn(database, 0)
    burn(database, 24)
    assert [(each.static_source, each.pixel_count) for each in events(database)] == [(False, 17)]


@pytest.mark.parametrize("seed", range(4))
def test_any_order_and_any_replacements_give_the_same_events(databases, seed):
    chance = random.Random(seed)
    slots = [(chance.randrange(0, 120, 6), chance.choice(["lsafire", "lsasaf"])) for _ in range(22)]
    area = list(itertools.product(range(9), repeat=2))
    writes = [(slot, chance.sample(area, chance.randrange(6)), chance.random()) for slot in slots]
    final = {slot: (pixels, frp) for slot, pixels, frp in writes}

    with databases.fresh() as piecemeal, databases.fresh() as at_once:
        for (hours, source), pixels, frp in writes:
            burn(piecemeal, hours, *pixels, source=source, frp=frp)
            if chance.random() < 0.7:
                track_events(piecemeal)
        for (hours, source), (pixels, frp) in sorted(final.items()):
            burn(at_once, hours, *pixels, source=source, frp=frp)
        assert events(piecemeal) == events(at_once)
        labelled = members(piecemeal)
        assert labelled == members(at_once)
        assert {each.id: each.pixel_count for each in events(piecemeal)} == {
            event: len(pixels) for event, pixels in labelled.items() if event
        }

    counted = [
        (START + timedelta(hours=hours), LINE + down, COLUMN + across, source)
        for (hours, source), (pixels, _) in final.items()
        if source == "lsasaf" or (hours, "lsasaf") not in final
        for down, across in pixels
    ]
    labelled.pop(None, None)
    assert sorted(map(sorted, labelled.values())) == sorted(map(sorted, linked(counted)))


def linked(detections):
    groups = []
    for time, line, column, source in detections:
        near = [
            group
            for group in groups
            if any(
                abs(time - t) <= timedelta(days=1) and max(abs(line - y), abs(column - x)) <= 1
                for t, y, x, _ in group
            )
        ]
        groups = [group for group in groups if group not in near]
        groups.append(set().union(*near) | {(time, line, column, source)})
    return groups
