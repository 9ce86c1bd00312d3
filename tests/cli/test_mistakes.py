"""What people get wrong on the command line."""

import io
import json
import shlex
import tarfile

import click
import pytest
from click.testing import CliRunner

from lsafire.cli.examples import EXAMPLES
from lsafire.cli.main import COMMANDS, main
from lsafire.errors import InputError
from lsafire.formats.class_table import read_class_table
from tests.support.firms_files import ARCHIVE


def tar_gz():
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("list"))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("command", "content", "advice"),
    [
        ("ingest", b"", "is empty"),
        ("risk", b"", "is empty"),
        ("process", b"", "is empty"),
        ("ingest", tar_gz(), "is a tar archive. Unpack"),
        ("ingest", b"GRIB\0\0\0\2", "Give it to lsafire risk"),
        ("ingest", b"\0\0\x10H-000-MSG4__-MSG4", "Give it to lsafire process"),
        ("risk", ARCHIVE.encode(), "Give it to lsafire ingest"),
        ("process", ARCHIVE.encode(), "Give it to lsafire ingest"),
        ("ingest", b'<?xml version="1.0"?><kml xmlns="x">acq_date', "It is KML"),
        ("ingest", b"YYYYMMDD HHMM sat lat lon T21 T31 sample FRP\n", "MCD14ML"),
        ("ingest", b"<!DOCTYPE html><title>Log in</title>", "a web page"),
        ("ingest", b"7z\xbc\xaf\x27\x1c", "7-Zip"),
        ("ingest", b"LATITUD;FECHA\n40;2016-06-01\n", "Its headings are LATITUD, FECHA"),
        ("process", b"CDF\x01\0\0\0\0", "It is netCDF-3"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_stray_file_is_told_for_what_it_is(lsafire, tmp_path, command, content, advice):
    (tmp_path / "download").write_bytes(content)
    result = lsafire(command, tmp_path / "download")
    assert result.exit_code == 1
    assert advice in result.stderr


def test_a_box_with_west_and_east_swapped_is_refused(lsafire):
    assert "west, 20, beyond its east, 15" in lsafire("report", "--bbox", "20,-10,15,-5").stderr


def test_a_date_with_slashes_is_shown_whole(lsafire):
    assert "'01/06/2016', which is not a date" in lsafire("report", "--time", "01/06/2016").stderr


def test_an_unwritable_destination_is_refused_before_the_work(lsafire, tmp_path):
    (tmp_path / "file").touch()
    result = lsafire("export", "fdm", "--time", "2016-06-01", "--out", tmp_path / "file" / "below")
    assert result.exit_code == 2
    assert "cannot be written" in result.stderr


@pytest.mark.parametrize("command", ["process", "risk"])
def test_the_wrong_command_on_a_folder_says_so_once(lsafire, tmp_path, command):
    for number in range(9):
        (tmp_path / f"{number}.csv").write_text(ARCHIVE)
    first, others = lsafire(command, tmp_path).stderr.splitlines()
    assert "Give it to lsafire ingest" in first
    assert "8 more files have the same fault" in others
    assert len(json.loads(lsafire(command, tmp_path, "--json").stdout)["errors"]) == 9


@pytest.mark.parametrize("command", [["status"], ["db", "url"]])
@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot be read"),
        ("[service", "is not TOML"),
        ("a = " + "[" * 2000 + "]" * 2000, "nested"),
        ("a." * 2000 + "a = 1", "nested"),
        ("#" * (10**6 + 1), "over the limit of 1 MB"),
    ],
    ids=["absent", "broken", "lists", "tables", "large"],
)
def test_wrong_settings_are_wrong_usage(tmp_path, monkeypatch, command, content, message):
    monkeypatch.setenv("LSAFIRE_DATABASE_URL", "not reached")
    if content:
        (tmp_path / "my.toml").write_text(content)
    result = CliRunner().invoke(main, [*command, "--config", str(tmp_path / "my.toml")])
    [line] = result.stderr.splitlines()
    assert (result.exit_code, message in line) == (2, True)


def test_nested_classes_are_refused_in_one_line(tmp_path):
    (tmp_path / "classes.toml").write_text("classes = " + "[" * 2000 + "]" * 2000)
    with pytest.raises(InputError, match="nested"):
        read_class_table(tmp_path / "classes.toml")


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_whole_summaries_and_examples_that_parse(name):
    text = CliRunner().invoke(main, [name, "--help"]).stdout
    assert "...\n" not in text.partition("Commands:")[2]
    for example in EXAMPLES.get(name, ()):
        assert f"lsafire {example}\n" in text
        command, words = main, shlex.split(example)
        while isinstance(command, click.Group):
            command = command.get_command(None, words.pop(0))
        assert command.make_context(name, words).args == []
