import csv
import json

import pytest
from click.testing import CliRunner

from lsafire.cli.main import main
from tests.support.real_data import real

# The first days of Van Wagner and Pickett (1985), and their FWI.
CLEAN = """date,temp,rh,wind,rain
2021-04-13,17,42,25,0
2021-04-14,20,21,25,2.4
2021-04-15,8.5,40,17,0
"""
FWI = [10.1, 9.3, 7.6]


@pytest.fixture
def risk(tmp_path, monkeypatch):
    # A station's table needs no database.
    monkeypatch.setenv("LSAFIRE_DATABASE_URL", "not a URL")

    def run(text, *options, encoding="utf-8"):
        (tmp_path / "station.csv").write_bytes(text.encode(encoding))
        return CliRunner().invoke(main, ["risk", str(tmp_path / "station.csv"), *options])

    return run


def column(result, name):
    assert result.exit_code == 0, result.stderr
    cells = [row[name] for row in csv.DictReader(result.stdout.splitlines())]
    return cells if name in ("date", "station", "cold_start") else list(map(float, cells))


def test_a_unit_may_be_spelt_as_in_cf(risk):
    in_metres = CLEAN.replace("wind", "wind [m s-1]").replace(",25,", ",6.944,")
    assert column(risk(in_metres), "fwi")[:2] == pytest.approx(FWI[:2], abs=0.06)


def test_what_would_be_ignored_is_said(risk, tmp_path):
    assert "--out is for maps" in risk(CLEAN, "--out", tmp_path / "maps").stderr
    assert "taken for noon" in risk(CLEAN.replace("-13,", "-13 23:00,")).stderr
    assert "taken for noon" not in risk(CLEAN.replace("-13,", "-13 12:00,")).stderr


def test_the_tables_of_several_files_carry_their_names(risk, tmp_path):
    (tmp_path / "faro.csv").write_text(CLEAN)
    names = column(risk(CLEAN, str(tmp_path / "faro.csv")), "station")
    assert (names[0], names[-1]) == ("station", "faro")


def test_the_published_table_as_it_is(risk):
    text = real("fwi/vanwagner_pickett_1985_49days.csv").read_text()
    result = risk(text)
    assert column(result, "date")[::48] == ["04-13", "05-31"]
    for name in ("ffmc", "dmc", "dc", "isi", "bui", "fwi"):
        expected = [float(row[name]) for row in csv.DictReader(text.splitlines())]
        assert column(result, name) == pytest.approx(expected, abs=0.1 + 0.005)  # and rounding


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        "Lousã, noon\r\n\r\nDate;Temperature (°C);RH (%);Wind speed (km/h);Rain (mm)\r\n"
        "15/04/2021;8,5;40;17;0\r\n14/04/2021;20;21;25;2,4\r\n;;;;\r\n13/04/2021;17;42;25;0\r\n",
        "year,month,day,temp_f,humidity,wind_m_s,rain_in\n2021,4,13,62.6,42,6.944,0\n"
        "2021,4,14,68,21,6.944,0.0945\n2021,4,15,47.3,40,4.722,0\n",
        "date,temp (K),dew point (C),wind (kt),precip\n2021-04-13T12:00Z,290.15,3.98,13.5,0\n"
        "2021-04-14T12:00Z,293.15,-2.99,13.5,2.4\n2021-04-15T12:00Z,281.65,-4.29,9.18,0\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_table_as_people_save_it(risk, text, encoding):
    result = risk(text, encoding=encoding)
    assert column(result, "fwi") == pytest.approx(FWI, abs=0.06)
    assert column(result, "date") == ["2021-04-13", "2021-04-14", "2021-04-15"]


def test_stations_run_apart_and_their_names_stay_text(risk):
    header, *rows = CLEAN.split()
    text = "\n".join([f"station,{header}", *(f"{n},{row}" for row in rows for n in ("A", "=B"))])
    assert column(risk(text), "fwi") == pytest.approx(FWI * 2, abs=0.06)
    assert column(risk(text), "station")[2:4] == ["A", "'=B"]


def test_names_in_a_code_page_come_with_a_warning(risk):
    text = "station,date,temp,rh,wind,rain\nЖизнь,2021-04-13,17,42,25,0\n"
    assert "Latin-1" in risk(text, encoding="cp1251").stderr
    assert "Latin-1" not in risk(text).stderr + risk(text, encoding="utf-16").stderr


def test_starting_codes_latitude_and_json(risk):
    later = CLEAN.replace("2021-04-13,17,42,25,0\n", "")
    (table,) = json.loads(risk(later, "--start", "87.7", "8.5", "19", "--json").stdout)["results"]
    assert [day["fwi"] for day in table["days"]] == pytest.approx(FWI[1:], abs=0.1)
    assert not table["days"][0]["cold_start"]
    equator = column(risk(CLEAN, "--latitude", "0"), "dc")[0]
    assert equator == pytest.approx(15 + 0.5 * (0.36 * 19.8 + 1.39), abs=0.01)


def test_a_gap_starts_cold_and_says_so(risk):
    result = risk(CLEAN + "2021-04-17,17,42,25,0\n")
    assert column(result, "cold_start") == ["true", "false", "false", "true"]
    assert column(result, "fwi")[3] == pytest.approx(FWI[0], abs=0.06)
    assert "lacks the day before 2021-04-17" in result.stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("04-14", "04-31"), "is not a date"),
        ("date,temp,rh,wind,rain\n04/05/2021,17,42,25,0\n", "--date-order"),
        (CLEAN.replace("04-14", "04-13"), "the same day on lines 2 and 3"),
        (CLEAN.replace(",20,", ",293,"), "'293' for temp on line 3"),
        (CLEAN.replace(",2.4", ","), "for rain on line 3"),
        (CLEAN.replace(",2.4", ",-999"), "'-999' for rain on line 3"),
        (CLEAN.replace("wind", "wind (Bft)"), "'wind (Bft)' ends in no known unit"),
        (CLEAN.replace("wind", "breeze"), "has no column 'wind (km/h)'"),
        (CLEAN.replace("date", "when"), "has no column 'date' among when, temp"),
        (CLEAN.replace(",2.4", ",999.9"), "'999.9' for rain on line 3, which is a code"),
        (CLEAN.replace(",25,2.4", ",99.9,2.4"), "'99.9' for wind on line 3, which is a code"),
        (CLEAN.replace(",2.4", ",0.000028"), "too little to be in mm"),
        ("Día;Temperatura;Humedad\n13/04/2021;17;42\n", "headings are Día, Temperatura, Humedad"),
        ("date,temp,rh,wind,rain\n2021-04-13,17,0.42,25,0\n", "not as a fraction"),
        ("mth,day,temp,rh,wind,rain\n4,31,17,42,25,0\n", "is not a day of that month"),
        ("date,temp,rh,wind,rain\n", "has 0 rows"),
    ],
)
def test_a_table_is_refused_with_the_cause(risk, text, message):
    result = risk(text)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr


def with_column(heading, *cells, text=CLEAN):
    lines = zip(text.split(), (heading, *cells), strict=True)
    return "".join(f"{cell},{line}\n" for cell, line in lines)


@pytest.mark.parametrize("heading", ["id", "Stn", "Estação", "WMO no.", "location_id", "name"])
def test_any_usual_heading_parts_stations(risk, heading):
    text = with_column(heading, 1, 1, 1) + with_column(heading, 2, 2, 2).partition("\n")[2]
    assert column(risk(text), "fwi") == pytest.approx(FWI * 2, abs=0.06)


@pytest.mark.parametrize(
    "text",
    [
        with_column("id,lat", "1,40", "1,40", "2,55"),
        with_column("id", 1, 1, 2),
        with_column("lat,lon", "40,-8", "40.01,-8", "40,22"),
        with_column("station,lat", "Lagoa,37.1", "Lagoa,37.1", "Lagoa,41.4"),
        with_column("station,station_id", "Lagoa,1", "Lagoa,1", "Lagoa,2"),
    ],
)
def test_another_station_does_not_take_over_the_codes(risk, text):
    result = risk(text)
    assert column(result, "cold_start") == ["true", "false", "true"]
    assert len(set(column(result, "station"))) == 2
    assert "If they are one station" in result.stderr


@pytest.mark.parametrize(
    ("heading", "cells", "note"),
    [
        ("station", ("Évora", "E\u0301vora", "EVORA "), "'EVORA' for station on line 4"),
        ("station", ("Beja", "", ""), "which is read as 'Beja'"),
        ("station_id", ("007", "7", "7.0"), "which is read as '007'"),
        ("id", (1, 2, 3), "as one station, though 'id' changes"),
        ("Σταθμός", ("Άργος", "Άργος", "Βόλος"), "as one station, though 'Σταθμός' changes"),
    ],
)
def test_one_station_stays_whole_with_a_note(risk, heading, cells, note):
    result = risk(with_column(heading, *cells))
    assert column(result, "fwi") == pytest.approx(FWI, abs=0.06)
    assert note in result.stderr


def test_names_that_are_alike_stay_apart_if_they_share_a_day(risk):
    text = with_column("site", *"aaa") + with_column("site", *"AAA").partition("\n")[2]
    assert column(risk(text), "fwi") == pytest.approx(FWI * 2, abs=0.06)


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        ("2021-04-13 00:00:00+02:00", "2021-04-13"),
        ("2021-04-13T12:00+13:00", "2021-04-13"),
        ("2021-04-13T13:00-11:00", "2021-04-13"),
        ("13/04/65", "1965-04-13"),
        ("13/04/21", "2021-04-13"),
    ],
)
def test_a_day_stays_as_typed(risk, cell, day):
    result = risk(f"date,temp,rh,wind,rain\n{cell},17,42,25,0\n")
    assert column(result, "date") == [day]
    assert "taken for noon" not in result.stderr


@pytest.mark.parametrize(
    ("heading", "morning", "noon"),
    [("time", "06:00", "12:00"), ("Hour", 0, 13), ("hora", "0600", 1200), ("time", 0.25, 0.5)],
)
def test_a_column_of_times_is_heeded(risk, heading, morning, noon):
    assert "taken for noon" in risk(with_column(heading, *[morning] * 3)).stderr
    assert "taken for noon" not in risk(with_column(heading, *[noon] * 3)).stderr


def test_rain_may_be_a_flux(risk):
    text = CLEAN.replace("rain", "pr (kg m-2 s-1)").replace("2.4", str(2.4 / 86_400))
    assert column(risk(text), "fwi") == pytest.approx(FWI, abs=0.06)


def test_a_doubtful_unit_or_value_gets_a_note(risk):
    assert "rain in mm" in risk(CLEAN.replace("2.4", "0.09")).stderr
    assert "temp in °C" in risk(CLEAN.replace("wind", "wind_mph")).stderr
    assert "255 for rain on line 3" in risk(CLEAN.replace("2.4", "255")).stderr
    assert risk(CLEAN.replace("wind", "wind_kmh"), "--latitude", "45").stderr == ""


def test_an_hourly_download_gives_noons_and_the_rain_of_24_hours(risk):
    noons = {13: "17,42,25", 14: "20,21,25", 15: "8.5,40,17"}
    showers = {(13, 13): 1.0, (14, 12): 1.4, (15, 13): 50}
    lines = [
        "latitude,longitude,elevation,utc_offset_seconds\n45.0,-7.9,250.0,0\n",
        "time,temperature_2m (°C),relative_humidity_2m (%),wind_speed_10m (km/h),rain (mm)",
        *(
            f"2021-04-{day}T{hour:02}:00,{noons.get(day if hour == 12 else 0, '5,90,3')},"
            f"{showers.get((day, hour), 0)}"
            for day in range(12, 16)
            for hour in range(24)
        ),
    ]
    result = risk("\n".join(lines))
    assert column(result, "fwi") == pytest.approx(FWI, abs=0.06)
    assert "is read as hourly" in result.stderr
    assert "--latitude" not in result.stderr
    only_noons = [*lines[:2], *(line for line in lines if "T12" in line)]
    assert "of one hour only" in risk("\n".join(only_noons)).stderr


def test_a_long_table_is_refused_before_its_end_is_parsed(risk, monkeypatch):
    monkeypatch.setattr("lsafire.formats.station.reading.MOST_ROWS", 2)
    assert "over the limit of 2 rows" in risk(CLEAN + "not a row\n").stderr


def test_a_fraction_of_humidity_is_refused_though_fog_passes_1(risk):
    text = CLEAN.replace(",42,", ",0.42,").replace(",21,", ",1.01,").replace(",40,", ",0.4,")
    assert "not as a fraction" in risk(text).stderr


def test_the_hour_24_does_not_shift_the_days(risk):
    result = risk(with_column("hour", 24, 24, 24))
    assert column(result, "date") == ["2021-04-13", "2021-04-14", "2021-04-15"]
    assert "taken for noon" in result.stderr


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (CLEAN.replace("wind", "wind_speed_2m (km/h)"), "taken for the wind at 10 m"),
        (CLEAN.replace(",20,", ",58,"), "temp in °C"),
        (with_column("rain unit", "in", "in", "in"), "rain in mm"),
        (CLEAN.replace(",20,", ",-9.99,"), "-9.99 for temp on line 3"),
        (CLEAN.replace("20,21,25,2.4", "0,0,0,0"), "0 for rh on line 3"),
        (with_column("sensor", 101, 101, 202), "though 'sensor' changes"),
        (with_column("mast id", 101, 101, 202), "though 'mast id' changes"),
        ("longitude,utc_offset_seconds\n151.2,0\n\n" + CLEAN, "at about 22:00 by the sun"),
    ],
)
def test_a_doubtful_reading_is_not_silent(risk, text, note):
    assert note in risk(text).stderr


@pytest.mark.parametrize("place", ["151.2,36000", "-8.5,7200", "-172,46800"])
def test_local_time_gets_no_note(risk, place):
    result = risk(f"longitude,utc_offset_seconds\n{place}\n\n{CLEAN}")
    assert (result.exit_code, "by the sun" in result.stderr) == (0, False)


@pytest.mark.parametrize(
    ("heading", "cells"), [("pr (kg m-2 s-1)", (0, 0.0000278, 0)), ("WMO code", (0, 61, 3))]
)
def test_a_further_column_does_not_disturb_the_series(risk, heading, cells):
    assert column(risk(with_column(heading, *cells)), "fwi") == pytest.approx(FWI, abs=0.06)
