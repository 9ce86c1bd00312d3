"""Events in the database, whatever the order in which their slots and sources arrive."""

import itertools
import random
from collections import Counter, defaultdict
from dataclasses import replace
from datetime import timedelta

import pyproj
import pytest
import shapely
from sqlalchemy import select, text

from lsafire.imagers.seviri import GRID
from lsafire.pipeline.storing import store_products, track_events
from lsafire.science.events import linking, static_sources
from lsafire.store.events import static_sources as stored_static_sources
from lsafire.store.events.reading import successor, with_events
from lsafire.store.ids import origin_of_event
from lsafire.store.tables.pixels import frp_pixels
from tests.support.products import frp_product, utc
from tests.support.stored import rows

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
    pixels = with_events(frp_pixels).c
    query = select(
        pixels.event_id, pixels.time, pixels.grid_line, pixels.grid_column, pixels.source
    )
    with database.read() as connection:
        for event, *pixel in connection.execute(query):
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


def test_slots_that_arrive_late_can_show_that_a_fire_had_gone_out(database, monkeypatch):
    monkeypatch.setattr(linking, "LONGEST_PAUSE", timedelta(minutes=30))
    burn(database, 0, (0, 0))
    burn(database, 48, (0, 0))
    burn(database, 20)
    assert len(events(database)) == 1
    burn(database, 21)
    assert len(events(database)) == 2


def test_a_day_that_arrives_late_joins_all_that_follow_to_its_event(database):
    for day in (0, *range(3, 9)):
        burn(database, 24 * day, (0, max(day - 1, 0)))
    first, later = events(database)
    burn(database, 24, (0, 1))
    [whole] = events(database)
    assert (whole.id, whole.pixel_count) == (first.id, 8)
    with database.read() as connection:
        assert successor(connection, later.id) == first.id


def test_an_id_outlives_the_detection_that_gave_it(database):
    burn(database, 11.75, (0, 0))
    burn(database, 12, (1, 1))
    [before] = events(database)
    burn(database, 11.75)
    [after] = events(database)
    with database.read() as connection:
        assert successor(connection, before.id) == after.id != before.id


def test_no_record_is_written_again_for_its_event(database):
    burn(database, 0, (0, 0), (0, 2))
    versions = "SELECT id, xmin::text, ctid::text FROM lsafire.frp_pixels ORDER BY id LIMIT 2"
    before = rows(database, versions)
    assert len(events(database)) == 2
    burn(database, 1, (0, 1))
    [merged] = events(database)
    assert rows(database, versions) == before
    labels = "SELECT event_id, static_source FROM lsafire.counted_frp_pixels"
    assert rows(database, labels) == [(merged.id, False)] * 3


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
    footprint = replace(moved.footprint, grid=GRID.at(41.5))
    store_products(database, [replace(moved, footprint=footprint, satellite="Meteosat-8")])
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
    found = [(each.static_source, each.pixel_count) for each in events(database)]
    assert found == [(True, 1), (True, 12), (True, 2), (False, 1)]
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


@pytest.mark.parametrize("seed", range(3))
def test_any_order_and_any_replacements_give_the_rule_s_events(databases, monkeypatch, seed):
    # Shorter spans let a few slots meet every part of the rule.
    monkeypatch.setattr(linking, "LONGEST_PAUSE", timedelta(minutes=45))
    for module in (static_sources, stored_static_sources):
        monkeypatch.setattr(module, "STATIC_DAYS", 3)
    chance = random.Random(seed)
    slots = [(chance.randrange(0, 168, 6), chance.choice(["lsafire", "lsasaf"])) for _ in range(24)]
    area = list(itertools.product(range(8), repeat=2))
    writes = [(slot, chance.sample(area, chance.randrange(8)), chance.random()) for slot in slots]
    final = {slot: (pixels, frp) for slot, pixels, frp in writes}

    with databases.fresh() as piecemeal, databases.fresh() as at_once:
        ever = set()
        for (hours, source), pixels, frp in writes:
            burn(piecemeal, hours, *pixels, source=source, frp=frp)
            if chance.random() < 0.7:
                ever |= {each.id for each in events(piecemeal)}
        for (hours, source), (pixels, frp) in sorted(final.items()):
            burn(at_once, hours, *pixels, source=source, frp=frp)
        assert events(piecemeal) == events(at_once)
        labelled = members(piecemeal)
        assert labelled == members(at_once)
        labelled.pop(None, None)
        counts = {each.id: each.pixel_count for each in events(piecemeal)}
        assert counts == {event: len(pixels) for event, pixels in labelled.items()}
        with piecemeal.read() as connection:
            holders = {each[:3]: key for key, pixels in labelled.items() for each in pixels}
            for key in ever:
                time, _, line, column = origin_of_event(key)
                if (time, line, column) in holders:
                    assert successor(connection, key) == holders[time, line, column]

    days = defaultdict(set)
    counted, kilowatts = [], {}
    for (hours, source), (pixels, frp) in final.items():
        time = START + timedelta(hours=hours)
        for down, across in pixels:
            days[LINE + down, COLUMN + across].add(time.date())
            if source == "lsasaf" or (hours, "lsasaf") not in final:
                counted.append((time, LINE + down, COLUMN + across, source))
                kilowatts[time] = round(frp * 1000)
    static = {place for place, hot in days.items() if len(hot) >= 3}
    times = sorted({START + timedelta(hours=hours) for hours, _ in final})
    expected = by_the_rule(counted, kilowatts, static, times, longest_pause=3)
    assert sorted(map(sorted, labelled.values())) == sorted(map(sorted, expected))


def by_the_rule(detections, kilowatts, static, slots, longest_pause):
    """docs/methods/events.md, by a plain search through every pair of pixel-days."""
    pixel_days = defaultdict(list)
    for each in sorted(detections):
        pixel_days[each[0].date(), each[1], each[2]].append(each)

    def touch(one, other, reach=1):
        alike = (one[1:] in static) == (other[1:] in static)
        return alike and max(abs(one[1] - other[1]), abs(one[2] - other[2])) <= reach

    def follows(now, before):
        pause = slots.index(pixel_days[now][0][0]) - slots.index(pixel_days[before][-1][0])
        is_cut = now[1:] in static and now[0].month != before[0].month
        return 0 < (now[0] - before[0]).days <= 2 and pause <= longest_pause and not is_cut

    def energies(patch, reach):
        found = Counter()
        for before, its in event.items():
            if any(touch(now, before, reach) and follows(now, before) for now in patch):
                found[its] += sum(kilowatts[each[0]] for each in pixel_days[before])
        return found

    event = {}
    for seed in sorted(pixel_days):
        if seed in event:
            continue
        patch = [seed]
        for member in patch:
            patch += [
                p for p in pixel_days if p[0] == seed[0] and p not in patch and touch(p, member)
            ]
        votes = energies(patch, 2 if len(patch) >= 3 else 1)
        origin = min(pixel_days[each][0] for each in patch)
        event |= dict.fromkeys(patch, max(sorted(votes), key=votes.get, default=origin))
    return [
        [each for key, its in event.items() if its == one for each in pixel_days[key]]
        for one in set(event.values())
    ]
