import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from sqlalchemy import text

from lsafire.model.grid import Window
from lsafire.model.product import FLAGS, Provenance, SlotArray
from lsafire.model.slot import Product
from lsafire.pipeline.storing import store_products
from lsafire.store.slots.arrays import read_array
from lsafire.store.slots.reader import read_product
from lsafire.store.slots.writer import slot_transaction, write_products
from tests.support.products import fdm_product, frp_product

NOON = "2020-08-01T12:00"
PIXELS = [(2100, 2500), (2100, 2501), (1857, 1857)]


def rows(database, query):
    with database.read() as connection:
        return [tuple(row) for row in connection.execute(text(query))]


def test_a_product_comes_back_as_it_went_in(database):
    product = frp_product(NOON, sorted(PIXELS), frp=[1.5, np.nan, 2.25], country=["", "AGO", "COD"])
    store_products(database, [product])
    with database.read() as connection:
        back = read_product(connection, product.slot, Product.FRP_PIXEL)
        assert read_product(connection, product.slot, Product.FDM) is None
    assert (back.footprint, back.provenance) == (product.footprint, product.provenance)
    for name, values in (vars(product.pixels) | vars(product.places)).items():
        found = (vars(back.pixels) | vars(back.places))[name]
        if values.dtype.kind == "f":
            np.testing.assert_allclose(found, values, rtol=1e-6, err_msg=name)
        else:
            np.testing.assert_array_equal(found, values, err_msg=name)
    first = "SELECT ST_AsEWKT(geom), country, frp FROM lsafire.frp_pixels ORDER BY id LIMIT 1"
    assert rows(database, first) == [("SRID=4326;POINT(0 0)", None, 1.5)]
    assert rows(database, "SELECT pixel_count, frp FROM lsafire.slots") == [(3, 3.75)]


def test_writing_again_replaces_the_slot_and_keeps_the_ids(database):
    others = [frp_product(NOON, PIXELS, source="lsasaf"), frp_product(NOON, PIXELS, service="rss")]
    for product in [*others, frp_product(NOON, PIXELS)]:
        store_products(database, [product])
    ours = "SELECT id FROM lsafire.frp_pixels WHERE source = 'lsafire' AND service = '0deg'"
    before = rows(database, ours + " AND grid_column = 2501")
    store_products(database, [frp_product(NOON, [PIXELS[1]], frp=7.0)])
    assert rows(database, ours) == before
    assert rows(database, "SELECT count(*), sum(frp) FROM lsafire.frp_pixels") == [(7, 307.0)]
    assert rows(database, "SELECT count(*), sum(frp) FROM lsafire.slots") == [(3, 307.0)]


def test_the_same_content_touches_no_row(database):
    flags = SlotArray(np.arange(6, dtype=np.uint8).reshape(2, 3), Window(10, 20, 2, 3))
    product = frp_product(NOON, PIXELS, arrays={FLAGS: flags})
    versions = " UNION ALL ".join(
        f"SELECT xmin::text FROM lsafire.{table}"
        for table in ("slots", "frp_pixels", "slot_arrays")
    )
    assert store_products(database, [product])[0].changed
    before = rows(database, versions)
    assert not store_products(database, [product])[0].changed
    assert rows(database, versions) == before

    other = replace(flags, values=flags.values + 1)
    assert store_products(database, [replace(product, arrays={FLAGS: other})])[0].changed
    with database.read() as connection:
        back = read_array(connection, product.slot, Product.FRP_PIXEL, FLAGS)
    assert back.window == flags.window
    np.testing.assert_array_equal(back.values, [[1, 2, 3], [4, 5, 6]])


def test_a_file_name_that_is_not_utf8_is_recorded(database):
    provenance = Provenance("test", "1", (os.fsdecode(b"c\xf3pia"),))
    store_products(database, [replace(frp_product(NOON, []), provenance=provenance)])
    assert rows(database, "SELECT inputs FROM lsafire.slots") == [([r"c\xf3pia"],)]


def test_a_slot_without_fire_is_in_the_ledger(database):
    store_products(database, [fdm_product(NOON, []), frp_product(NOON, [])])
    ledger = rows(database, "SELECT product, pixel_count, frp FROM lsafire.slots ORDER BY id")
    assert ledger == [("fdm", 0, None), ("frp-pixel", 0, 0.0)]


def test_a_failed_write_leaves_the_old_slot_and_readers_never_see_the_new(database):
    old = frp_product(NOON, PIXELS)
    store_products(database, [old])
    count = "SELECT count(*) FROM lsafire.frp_pixels"

    def fail_half_way():
        with slot_transaction(database, old.slot) as connection:
            write_products(connection, [frp_product(NOON, [])])
            assert rows(database, count) == [(3,)]
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fail_half_way()
    assert rows(database, count) == [(3,)]


def test_months_get_their_own_partitions_while_a_reader_is_open(database):
    store_products(database, [frp_product("2019-12-31T23:45", PIXELS)])
    with database.read() as reader:
        reader.execute(text("SELECT * FROM lsafire.frp_pixels"))
        store_products(database, [frp_product("2020-01-01T00:00", PIXELS[:1])])
    query = (
        "SELECT tableoid::regclass::text, count(*) FROM lsafire.frp_pixels GROUP BY 1 ORDER BY 1"
    )
    assert rows(database, query) == [
        ("lsafire_partitions.frp_pixels_2019_12", 3),
        ("lsafire_partitions.frp_pixels_2020_01", 1),
    ]


def test_rival_writers_of_one_slot_in_a_new_month_leave_one_whole_slot(database):
    rivals = [frp_product(NOON, PIXELS[:count], frp=float(count)) for count in (1, 2, 3)] * 2
    with ThreadPoolExecutor(len(rivals)) as pool:
        list(pool.map(lambda product: store_products(database, [product]), rivals))
    [(count, frp)] = rows(database, "SELECT count(*), sum(frp) FROM lsafire.frp_pixels")
    assert frp == count**2
    assert rows(database, "SELECT pixel_count, frp FROM lsafire.slots") == [(count, frp)]


def test_the_counted_view_takes_official_slots_before_ours(database):
    for product in (
        frp_product(NOON, PIXELS, frp=1.0),
        frp_product(NOON, PIXELS[:1], frp=10.0, source="lsasaf"),
        frp_product("2020-08-01T12:15", PIXELS, frp=100.0),
    ):
        store_products(database, [product])
    assert rows(database, "SELECT sum(frp) FROM lsafire.counted_frp_pixels") == [(310.0,)]
