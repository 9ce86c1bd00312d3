import bz2
from datetime import date

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.lsasaf.frm import read_frm
from lsafire.formats.lsasaf.reading import open_hdf5
from lsafire.model.slot import Source
from lsafire.science.risk.maps import ALL_FIELDS, FIELDS, Flag
from lsafire.store.risk.reader import class_table, find_maps, read_fields, read_series
from tests.support.weather import IN_PORTUGAL, RUN, Area, write_era5, write_forecast

NAME = "HDF5_LSASAF_MSG_FRM-F{:03}_Euro_202107101200"
COAST = Area(-9.5, 40.5, columns=8)
STEPS = {"ffmc": 0.01, "dmc": 0.1, "dc": 0.1, "isi": 0.01, "bui": 0.1, "fwi": 0.01, "dsr": 0.01}
# IN_PORTUGAL on the Euro window, whose first pixel is at line 50 and column 1550.
PIXEL = 511, 85


def everything(database):
    with database.read() as connection:
        maps = [each for day in find_maps(connection).values() for each in day]
        entries = [(each.run, each.day, each.area, each.cold_start, each.stale) for each in maps]
        fields = [read_fields(connection, [each], FIELDS, each.area) for each in maps]
        return entries, fields, class_table(connection)


def point(database, names=FIELDS):
    with database.read() as connection:
        return read_series(connection, find_maps(connection), names, *IN_PORTUGAL)


def official(path, risk=(10, 20, 30), risk_scale=1.0, time="20190710120000", **attributes):
    """A small map in the reported layout, with IN_PORTUGAL as its first pixel."""
    with h5py.File(path, "w") as file:
        file.attrs.update(
            {"PRODUCT": "FRM", "REGION_NAME": "Euro", "IMAGE_ACQUISITION_TIME": time}
            | {"NL": 1, "NC": 4, "LOFF": 1858 - 561, "COFF": 1858 - 1635, "FORECAST_STEP": 0}
            | attributes
        )
        for name, scale, values in [
            ("FWI", 100.0, (1234, 2500, 4400)),
            ("DC", 10.0, (5000,) * 3),
            ("Risk", risk_scale, risk),
            ("Q_FLAGS", 1.0, (7, 7, 7)),
        ]:
            data = file.create_dataset(name, data=np.array([[*values, -8000]], "i2"))
            data.attrs.update({"SCALING_FACTOR": scale, "OFFSET": 0.0, "MISSING_VALUE": -8000})
    return path


def test_an_export_gives_the_same_records_in_an_empty_database(
    lsafire, database, databases, tmp_path, monkeypatch
):
    out = tmp_path / "out"
    lsafire("risk", write_forecast(tmp_path / "f", area=COAST))
    result = lsafire("export", "frm", "--time", "2021-07-10T12:00", "--out", out)
    assert result.stdout.split() == [str(out / NAME.format(lead)) for lead in (24, 48, 72)]
    with h5py.File(out / NAME.format(24)) as file:
        assert len(file) == 10
        assert {(each.shape, each.dtype.str) for each in file.values()} == {((651, 1701), "<i2")}
        assert (file.attrs["COFF"], file.attrs["LOFF"]) == (308, 1808)
        assert (file["DC"][PIXEL], file["DC"].attrs["SCALING_FACTOR"]) == (241, 10)
        assert (file["Table_Ref"][PIXEL], file["FWI"][0, 0]) == (30, -8000)

    entries, fields, table = everything(database)
    assert lsafire("ingest", out).stdout.count("unchanged") == 3
    np.testing.assert_array_equal(everything(database)[1][0]["fwi"], fields[0]["fwi"])
    with databases.fresh() as empty:
        monkeypatch.setenv("LSAFIRE_DATABASE_URL", empty.url)
        assert lsafire("ingest", out).exit_code == 0
        copied_entries, copies, copied_table = everything(empty)
        assert (copied_entries, copied_table) == (entries, table)
        for original, copy in zip(fields, copies, strict=True):
            for name in FIELDS:
                np.testing.assert_allclose(copy[name], original[name], 0, 0.51 * STEPS.get(name, 0))
        # The codes carry on from the files.
        lsafire("risk", write_era5(tmp_path / "e", date(2021, 7, 12)))
        assert [each.values["flag"] for each in point(empty)] == [2, 1, 2]


def test_out_writes_as_it_goes_and_a_large_value_does_not_wrap(lsafire, tmp_path):
    gale = write_forecast(tmp_path / "f", RUN, {24: 0}, {"10u": 30.0})
    result = lsafire("risk", gale, "--out", tmp_path)
    assert "too large" in result.stderr
    with h5py.File(tmp_path / NAME.format(24)) as file:
        assert (file["ISI"][PIXEL], file["FFMC"][PIXEL] > 9000) == (-8000, True)


def test_a_day_without_a_run_exports_the_maps_that_hold_for_it(lsafire, tmp_path):
    lsafire("risk", write_forecast(tmp_path / "f"))
    result = lsafire("export", "frm", "--time", "2021-07-12", "--out", tmp_path)
    assert result.stdout.split() == [str(tmp_path / NAME.format(48))]
    assert lsafire("export", "frm", "--time", "2021-07-14", "--out", tmp_path).exit_code == 1


@pytest.mark.parametrize(
    "name",
    [
        "S-LSA_-HDF5_LSASAF_MSG_FRM-F048_Euro_201907101200.bz2",
        "HDF5_MSG_LSASAF_FRM2_Euro_201907101200",
    ],
)
def test_an_official_map(lsafire, database, tmp_path, name):
    (tmp_path / name).write_bytes(bz2.compress(official(tmp_path / "plain").read_bytes()))
    assert lsafire("ingest", tmp_path / name).exit_code == 0
    (found,) = point(database)
    assert (found.day, found.map.lead, found.map.run.source) == (
        date(2019, 7, 12),
        48,
        Source.LSASAF,
    )
    expected = {"fwi": pytest.approx(12.34), "dc": 500, "risk": 10, "flag": Flag.START_UNKNOWN}
    assert found.values == dict.fromkeys(FIELDS) | expected
    assert "unchanged" in lsafire("ingest", tmp_path / name).stdout


@pytest.mark.parametrize(("risk", "scale"), [((1, 3, 5), 1), ((1, 2, 3), 1), ((10, 20, 30), 10)])
def test_five_classes_are_never_read_as_three(lsafire, database, tmp_path, risk, scale):
    result = lsafire("ingest", official(tmp_path / "a", risk, scale, FORECAST_STEP=24))
    assert (result.exit_code, "five classes in risk5" in result.stdout) == (0, True)
    values = point(database, ALL_FIELDS)[0].values
    assert (values["fwi"], values["risk"], values["risk5"]) == (pytest.approx(12.34), None, 1)
    assert everything(database)[2] is None
    lsafire("export", "frm", "--time", "2019-07-10T12:00", "--out", tmp_path / "out")
    [exported] = (tmp_path / "out").iterdir()
    assert read(exported).fields["risk5"].tolist() == [[each / scale for each in risk]]


def read(path):
    with open_hdf5(InputFile(path)) as file:
        return read_frm(file)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"FORECAST_STEP": 0}, "does not say which forecast range"),
        ({"risk": (10, 2, 30)}, "Risk holds 2"),
        ({"REGION_NAME": "IODC-Disk"}, "is for the region"),
        ({"COFF": 3000}, "outside its region"),
        ({"LOFF": 1808, "COFF": 308}, "no pixel with a value"),
        ({"LSAFIRE_ORIGIN": "{"}, "cannot be read"),
    ],
)
def test_a_map_is_refused_with_the_cause(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(official(tmp_path / "a", **{"FORECAST_STEP": 24} | changes))


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return official(tmp_path_factory.mktemp("frm") / NAME.format(24))


@given(seed=st.integers(0, 10_000), cut=st.booleans())
def test_a_damaged_map_gives_a_clear_error_or_valid_classes(sample, seed, cut):
    random, content = np.random.default_rng(seed), bytearray(sample.read_bytes())
    place = random.integers(len(content))
    content[place] ^= int(random.integers(1, 256))
    path = sample.with_name(f"{sample.name}.damaged")
    path.write_bytes(content[:place] if cut else content)
    try:
        risk = read(path).fields["risk"]
    except InputError as error:
        assert error.path == path  # noqa: PT017
    else:
        assert not cut
        assert set(risk[~np.isnan(risk)]) <= {10, 20, 30}
