from concurrent.futures import ThreadPoolExecutor
from datetime import date

import numpy as np
import pyproj
import pytest
from sqlalchemy import text

from lsafire.imagers.seviri import GRID
from lsafire.model.grid import Window
from lsafire.model.product import Provenance
from lsafire.model.slot import Source
from lsafire.science.risk.classes import PUBLISHED_TABLE
from lsafire.science.risk.maps import FIELDS, INDICES, Fields, Run
from lsafire.store.risk.reader import (
    class_table,
    find_maps,
    noon,
    read_fields,
    read_series,
    stored_extent,
)
from lsafire.store.risk.writer import run_transaction, write_map

DAY = date(2021, 8, 1)
RUN = Run(Source.LSAFIRE, "Euro", noon(date(2021, 7, 31)))
# Four tiles meet after line 512 and column 1792.
AREA = Window(510, 1790, 6, 7)


def numbered(offset=0):
    values = {name: np.full(AREA.shape, 1, np.float32) for name in FIELDS}
    for name in INDICES:
        values[name] = np.arange(42, dtype=np.float32).reshape(AREA.shape) / 3 + offset
    values["dsr"][0, 0] = np.nan
    return Fields(AREA, values)


def write(database, fields, run=RUN):
    with run_transaction(database, run, [DAY]) as connection:
        write_map(connection, run, DAY, fields, Provenance("test", "1"), PUBLISHED_TABLE)


def read(connection, area=AREA, **choice):
    return read_fields(connection, find_maps(connection, **choice).get(DAY, []), FIELDS, area)


def test_an_empty_store(database):
    with database.read() as connection:
        assert (find_maps(connection), stored_extent(connection)) == ({}, None)
        assert class_table(connection) is None


def test_fields_and_points_come_back_exactly_across_tiles(database):
    write(database, numbered())
    with database.read() as connection:
        wider = read(connection, Window(509, 1790, 7, 9))
        for name in FIELDS:
            np.testing.assert_array_equal(wider[name][1:, :7], numbered()[name])
            assert np.isnan(wider[name][0]).all()
        days = find_maps(connection, DAY, DAY)
        for line, column, expected in [(510, 1790, None), (512, 1793, 17 / 3), (513, 1792, 23 / 3)]:
            (point,) = read_series(connection, days, ["dsr"], line, column)
            assert (point.map.lead, point.values) == (24, pytest.approx({"dsr": expected}))
        assert read_series(connection, days, ["dsr"], 516, 1790)[0].map is None
        assert (stored_extent(connection).area, class_table(connection)) == (AREA, PUBLISHED_TABLE)


def test_the_newest_run_comes_first_and_then_the_official_source(database):
    write(database, numbered(1), Run(Source.LSASAF, "Euro", noon(date(2021, 7, 30))))
    write(database, numbered(2))
    write(database, numbered(3), Run(Source.LSASAF, "Euro", RUN.time))
    with database.read() as connection:
        choices = {}, {"lead": 48}, {"source": Source.LSAFIRE}
        assert [read(connection, **choice)["fwi"][0, 0] for choice in choices] == [3, 1, 2]


def test_postgis_finds_a_pixel_by_longitude_and_latitude(database):
    write(database, numbered())
    lon, lat = map(float, GRID.lonlat(513.4, 1791.6))
    query = text(
        "SELECT ST_Value(rast, place), pg_column_compression(rast) FROM lsafire.fire_risk,"
        " ST_Transform(ST_SetSRID(ST_Point(:lon, :lat), 4326), 940000) AS place"
        " WHERE band = 'fwi' AND day = :day AND ST_Intersects(rast, place)"
    )
    with database.read() as connection:
        found = connection.execute(query, {"lon": lon, "lat": lat, "day": DAY}).one()
        wkt = connection.scalar(text("SELECT srtext FROM spatial_ref_sys WHERE srid = 940000"))
    assert tuple(found) == (pytest.approx(23 / 3), "lz4")
    assert pyproj.Proj(wkt)(lon, lat) == pytest.approx(GRID.xy(513.4, 1791.6))


def test_a_failed_write_leaves_the_old_map(database):
    def fail():
        with run_transaction(database, RUN, [DAY]) as connection:
            write_map(connection, RUN, DAY, numbered(2), Provenance("test", "1"), None)
            raise KeyboardInterrupt

    write(database, numbered(1))
    with pytest.raises(KeyboardInterrupt):
        fail()
    with database.read() as connection:
        assert read(connection)["fwi"][0, 0] == 1


def test_writers_of_one_run_leave_one_whole_map(database):
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda offset: write(database, numbered(offset)), range(3)))
    with database.read() as connection:
        assert stored_extent(connection).map_count == 1
        found = read(connection)["fwi"]
    np.testing.assert_array_equal(found, numbered(int(found[0, 0]))["fwi"])
