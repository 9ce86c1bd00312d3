"""Known flares, industry and volcanoes are static sources from their first day."""

import pytest

from lsafire.pipeline.storing import store_products, track_events
from tests.support.firms_files import HEADER
from tests.support.products import frp_product, pixel_at
from tests.support.stored import rows

FLARE, FIRE, ETNA = (5.975, 31.8315), (16.5, -9.3125), (14.999, 37.748)
PIXELS = "/collections/frp-pixels/items"


def burn(database, *places, **options):
    pixels = [pixel_at(*each) for each in places]
    store_products(database, [frp_product("2020-08-01T10:00", pixels, **options)])
    track_events(database)


def flagged(client):
    found = client.get(f"{PIXELS}?static_source=true").json["features"]
    return [(each["properties"]["grid_line"], each["properties"]["grid_column"]) for each in found]


def event_flags(database):
    return [
        flag
        for (flag,) in rows(database, "SELECT static_source FROM lsafire.fire_events ORDER BY id")
    ]


def firms_archive(kind):
    row = "{1},{0},318,1,1,2016-06-13,0005,Aqua,MODIS,29,6.2,293.4,16.4,N,{2}"
    return "\n".join([HEADER, row.format(*FLARE, kind), row.format(*FIRE, 0), ""])


@pytest.mark.parametrize("pixels_first", [True, False])
@pytest.mark.parametrize(
    ("command", "content"),
    [
        (["ingest", "--workers", "1"], firms_archive(2)),
        (["static", "sources"], "name;lat;lon\nHassi Messaoud;31,8315;5,975\n"),
        (["static", "volcanoes"], "latitude,longitude\n31.8315,5.975\n"),
    ],
    ids=["firms", "own", "volcanoes"],
)
def test_a_source_is_flagged_whichever_comes_first(
    database, client, lsafire, tmp_path, command, content, pixels_first
):
    (path := tmp_path / "list.csv").write_text(content)
    if pixels_first:
        burn(database, FLARE, FIRE)
    lsafire(*command, path)
    if not pixels_first:
        burn(database, FLARE, FIRE)
    assert flagged(client) == [pixel_at(*FLARE)]
    assert event_flags(database) == [True, False]


def test_a_list_that_is_removed_takes_its_flags_along(database, client, lsafire, tmp_path):
    line, column = pixel_at(*FLARE)
    burn(database, ETNA, FLARE)
    assert flagged(client) == [pixel_at(*ETNA)]
    (path := tmp_path / "list.csv").write_text("latitude,longitude\n31.8315,5.975\n")
    lsafire("static", "sources", path)
    # A flare's light reaches no further than the next pixel. Uncounted records have the flag too.
    store_products(
        database, [frp_product("2020-08-01T10:00", [(line, column + 2)], source="lsasaf")]
    )
    track_events(database)
    assert flagged(client) == [pixel_at(*ETNA), (line, column)]
    lsafire("static", "sources", "--built-in")
    assert flagged(client) == [pixel_at(*ETNA)]
