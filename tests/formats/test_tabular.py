"""CSV as people save it."""

import gzip
from itertools import count

import numpy as np
import pytest

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.tabular import DateOrder, read_table, rows

CLEAN = "day,name,power\n2016-06-13,Évora,1234.5\n2016-06-01,Faro,-0.25\n"


@pytest.fixture
def table(tmp_path):
    def read(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(InputFile(path), lambda names: "day" in names)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n,,,,\n"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Fires, by day and place\n\n" + CLEAN.replace("day,name,power", "Day,NAME,Power"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("1234.5", '"1234,5"').replace("-0.25", '"\N{MINUS SIGN}0,25"'),
        CLEAN.replace("2016-06-01", "day,name,power\n# second file\n2016-06-01"),
        "day;name;power\n13/06/2016;Évora;1.234,5\n01/06/2016;Faro;-0,25",
        "day,name,power\n6/13/16,Évora,1.2345E+03\n6/1/16,Faro,-.25\n",
    ],
    ids=count(),
)
def test_every_spelling_gives_the_same_values(table, content):
    found = table(content)
    assert found.dates("day").astype(str).tolist() == ["2016-06-13T00:00:00", "2016-06-01T00:00:00"]
    assert found.columns["name"].tolist() == ["Évora", "Faro"]
    assert found.numbers("power").tolist() == [1234.5, -0.25]


@pytest.mark.parametrize(
    ("cell", "order", "expected"),
    [
        *((cell, None, "2016-06-01") for cell in ("2016/6/1", "20160601", "01.06.2016", "42522")),
        *((cell, None, "2016-06-01") for cell in ("1-Jun-16", "Wed 1st June 2016", "Jun 1 2016")),
        ("01/06/2016", DateOrder.DMY, "2016-06-01"),
        ("01/06/2016", DateOrder.MDY, "2016-01-06"),
        ("06/06/2016", None, "2016-06-06"),
        ("2016-06-01T01:30:00+02:00", None, "2016-05-31T23:30"),
        ("6/13/2016 12:05 AM", None, "2016-06-13T00:05"),
    ],
)
def test_dates(table, cell, order, expected):
    assert table(f"day,x\n{cell},1\n").dates("day", order)[0] == np.datetime64(expected)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("01/06/2016,1", "'01/06/2016' for day on line 2.*--date-order dmy"),
        ("13/06/2016,1\n06/13/2016,1", "on line 3, which is not a date"),
        ("2016-02-30,1", "not a date"),
        ("2016-06-01,1\n\n2016-06-02,many", "'many' for power on line 4"),
        ('2016-06-01,"1,234"', "not a number"),
        ("2016-06-01,", "not a number"),
        ("2016-06-01,101", "outside 0 to 100"),
        ("2016-06-01,1,5", "3 values on line 2, but 2 columns"),
        ("2016-06-01,1\n2016-06", "1 values on line 3"),
    ],
)
def test_what_cannot_be_read_is_named(table, body, message):
    def read():
        found = table(f"day,power\n{body}\n")
        return found.dates("day"), found.numbers("power", 0, 100)

    with pytest.raises(InputError, match=message):
        read()


def test_a_lost_quote_does_not_swallow_rows(table):
    with pytest.raises(InputError, match="unclosed quote on line 2"):
        table('day,note\n2016-06-01,"dry\n2016-06-02,wet\n2016-06-03,wet\n')


def test_a_packed_file_is_held_to_the_limit(table, monkeypatch):
    monkeypatch.setattr(rows, "LARGEST_BYTES", 10**6)
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        table(gzip.compress(CLEAN.encode() + b"\n" * 10**6))


def test_semicolons_settle_a_comma_before_three_digits(table):
    found = table("day;power\n2016-06-13;14,999\n2016-06-14;1.250\n")
    assert found.numbers("power").tolist() == [14.999, 1.25]
