import json
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pytest
from click.testing import CliRunner

from lsafire.cli.main import main
from lsafire.errors import InputError
from lsafire.formats.class_table import read_class_table, write_class_table
from lsafire.imagers.seviri import WINDOWS
from lsafire.model.grid import Window
from lsafire.model.product import Provenance
from lsafire.model.slot import Source
from lsafire.pipeline.storing import store_products
from lsafire.science.risk.classes import PUBLISHED_TABLE
from lsafire.science.risk.maps import FIELDS, Fields, Run
from lsafire.store.risk.reader import class_table, find_maps, noon, read_series
from lsafire.store.risk.writer import run_transaction, write_map
from tests.support.products import fdm_product
from tests.support.weather import IN_PORTUGAL, write_era5

# Shrub on its first 5 lines, and broad-leaved trees, which never burn, on the rest.
AREA = Window(560, 1630, 10, 10)
NEAR = "--bbox=-9,39,-7,41"  # spares reading all of southern Europe for each day
FIRST = date(2021, 6, 3)  # a Thursday, on which NumPy's weeks begin
DAYS = 63
# The FWI of a day, and its fire pixels.
PLANTED = [(8, 0), (12, 0), (13, 7), (27, 7), (28, 40), (50, 40), (20, 7)]


def store_day(database, day, fwi, fires, **options):
    values = {name: np.full(AREA.shape, 1, np.float32) for name in FIELDS}
    values["fwi"][:], values["table_ref"][:5], values["table_ref"][5:] = fwi, 10, 20
    run = Run(Source.LSAFIRE, "Euro", noon(day), reanalysis=True)
    with run_transaction(database, run, [day]) as connection:
        write_map(connection, run, day, Fields(AREA, values), Provenance("t", "1"), PUBLISHED_TABLE)
    pixels = [(560 + each // 10, 1630 + each % 10) for each in range(fires)]
    store_products(database, [fdm_product(noon(day), [*pixels, (2000, 2000)], **options)])


@pytest.fixture(scope="module")
def archive(databases):
    with databases.fresh() as database:
        for number in range(DAYS):
            store_day(database, FIRST + timedelta(number), *PLANTED[number % 7])
        # Not counted: a second source of one slot, and a day on which the area was not observed.
        store_products(database, [fdm_product(noon(FIRST), [(561, 1631)], source="simulated")])
        store_day(database, FIRST - timedelta(1), 55, 0, windows=[WINDOWS["SAfr"]])
        yield database


@pytest.fixture
def run(archive, tmp_path, monkeypatch):
    monkeypatch.setenv("LSAFIRE_DATABASE_URL", archive.url)
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_planted_classes_are_fitted_and_then_scored_on_the_other_days(run, tmp_path):
    fitted = json.loads(run("calibrate", NEAR, "--json").stdout)
    assert (fitted["days"], fitted["days_held_out"], fitted["fire_pixels"]) == (42, 21, 6 * 101)
    assert "0 cases with fire" in fitted["classes"][1]["kept_because"]
    table = read_class_table(tmp_path / "lsafire-classes.toml")
    assert (table.blocks[0].moderate_above, table.blocks[0].high_above) == (12, 27)
    assert table.blocks[0].frequencies[1] == (100, 100, 0, 0, 0, 0)
    assert table.blocks[1:] == PUBLISHED_TABLE.blocks[1:]
    assert (tmp_path / "lsafire-classes.html").read_text().count("<img") == 2

    scored = json.loads(
        run("validate", "risk", NEAR, "--classes", "lsafire-classes.toml", "--json").stdout
    )
    shrub = scored["scores"][0]
    assert (scored["days"], shrub["skill"]["value"]) == (21, 1)
    assert (shrub["threshold"], shrub["target"], shrub["optimal"]) == (True, True, True)
    counts = [
        (each["cases"], each["pixel_days"], each["burned_pixel_days"]) for each in shrub["classes"]
    ]
    assert counts == [(6, 300, 0), (9, 450, 63), (6, 300, 240)]


def test_the_published_classes_fail_on_fires_that_do_not_follow_them(run, tmp_path):
    result = run("validate", "risk", "--time", "2021-06-03/2021-07-07", "--out", "scores.html")
    assert "35 days from 2021-06-03 to 2021-07-07" in result.stdout
    assert "1 of the 96 slots" in result.stdout
    shrub = next(line for line in result.stdout.splitlines() if line.startswith("shrub"))
    assert shrub.split()[-4:] == ["not", "met"] * 2
    assert "per million" in (tmp_path / "scores.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (f"calibrate {NEAR} --time 2021-06-03/2021-07-07", "or give --all-days"),
        ("calibrate --time 2020-01-01", "none has both"),
        ("calibrate --product frp-pixel", "none has both"),
        ("calibrate --bbox 20,38,22,40 --time 2021-06-03", "no observed pixel has a class"),
        ("calibrate --bbox 20,-10,22,0", "has no risk classes"),
        (f"validate risk {NEAR} --time 2021-06-03/2021-06-11", "9 days"),
    ],
)
def test_too_little_data_gives_a_message_and_no_table(run, tmp_path, arguments, message):
    result = run(*arguments.split())
    assert (result.exit_code, result.stdout, list(tmp_path.iterdir())) == (1, "", [])
    assert message in result.stderr


def test_risk_uses_a_class_table_and_the_store_keeps_it(lsafire, database, tmp_path):
    blocks = (replace(each, moderate_above=0, high_above=1) for each in PUBLISHED_TABLE.blocks)
    table = replace(PUBLISHED_TABLE, name='Ours, "é"', blocks=tuple(blocks))
    write_class_table(tmp_path / "ours.toml", table)
    lsafire(
        "risk",
        write_era5(tmp_path / "b", FIRST + timedelta(1)),
        "--classes",
        tmp_path / "ours.toml",
    )
    # The later day is computed again, and keeps its own table.
    lsafire("risk", write_era5(tmp_path / "a", FIRST))
    with database.read() as connection:
        points = read_series(connection, find_maps(connection), ["risk", "flag"], *IN_PORTUGAL)
        assert [each.values for each in points] == [
            {"risk": 10, "flag": 2},
            {"risk": 30, "flag": 1},
        ]
        assert class_table(connection) == table


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("high_above = 45.0", "high_above = 30", "limits of shrub do not rise"),
        ("high_above = 45.0", "high_above = nan", "limits of shrub do not rise"),
        ("high_above = 45.0", "high_abve = 45", "'high_abve' is not one of its keys"),
        ("high_above = 45.0", "high_above = [45]", "wrong kind"),
        ('["shrub"]', '["other"]', "shrub has 0 sets of limits"),
        ('["shrub"]', '["scrub"]', "'scrub' is not a type of vegetation"),
        ("[50.0,", "[500,", "percentages"),
        ("[[classes]]", "[[classes]", "line"),
    ],
)
def test_an_edited_table_is_refused_with_the_cause(tmp_path, old, new, message):
    path = tmp_path / "classes.toml"
    write_class_table(path, PUBLISHED_TABLE)
    path.write_text(path.read_text().replace(old, new), "utf-16")
    with pytest.raises(InputError, match=message):
        read_class_table(path)
