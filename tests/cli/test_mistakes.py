"""What people get wrong on the command line."""

import io
import tarfile

import pytest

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
