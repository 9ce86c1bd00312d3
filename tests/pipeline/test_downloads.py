"""Files as their makers deliver them: with notes beside them, and with marks of quality."""

import csv
import json
import zipfile

import pytest

from tests.support.firms_files import ARCHIVE
from tests.support.lsasaf_files import SPAIN, write_list
from tests.support.products import utc
from tests.support.seviri_files import Scan, write_native
from tests.support.stored import rows

NOTES = ("Readme.txt", "EOPMetadata.xml", "manifest.xml", "LICENSE", "fires.csv.md5")
RECORDS = [each | {"frp": float(each["frp"])} for each in csv.DictReader(ARCHIVE.splitlines())]


@pytest.mark.parametrize(
    "document", [RECORDS, {"features": [{"properties": each} for each in RECORDS]}]
)
def test_firms_as_json_equals_its_csv(lsafire, tmp_path, document):
    (tmp_path / "fires.json").write_text(json.dumps(document, indent=1))
    (tmp_path / "fires.csv").write_text(ARCHIVE)
    assert "2 rows, 2 new" in lsafire("ingest", tmp_path / "fires.json").stdout
    assert "2 rows, unchanged" in lsafire("ingest", tmp_path / "fires.csv").stdout
    (tmp_path / "fires.json").write_text(json.dumps(document).replace("Aqua", "Envisat"))
    assert "for satellite in record 2" in lsafire("ingest", tmp_path / "fires.json").stderr


@pytest.mark.parametrize("given", ["folder", "order.zip"])
def test_a_downloads_notes_are_passed_over_and_the_rest_is_totalled(lsafire, tmp_path, given):
    (folder := tmp_path / "folder").mkdir()
    (folder / "fires.csv").write_text(ARCHIVE)
    write_list(folder / "list", [SPAIN])
    for name in NOTES:
        (folder / name).write_text("Not data")
    with zipfile.ZipFile(tmp_path / "order.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, path.name)
    result = lsafire("ingest", tmp_path / given)
    assert result.exit_code == 0
    assert result.stderr == (
        "total: 1 reference-fires (pixels: 2), 1 frp-pixel (pixels: 1); 0 failed\n"
    )
    assert lsafire("ingest", folder / "Readme.txt").exit_code == 1


def test_imagery_from_the_data_store_is_sent_to_its_command(lsafire, tmp_path):
    path = write_native(tmp_path, Scan.uniform(utc("2020-09-06T00:00")), zipped=True)
    [line] = lsafire("ingest", path).stderr.splitlines()
    assert "Give it to lsafire process" in line


def test_a_file_that_its_maker_marks_as_bad_is_stored_with_a_note(lsafire, database, tmp_path):
    native = write_native(tmp_path, Scan.uniform(utc("2020-09-06T00:00"), quality="NOK"))
    official = write_list(tmp_path / "list", [SPAIN], OVERALL_QUALITY_FLAG="NOK")
    for result in lsafire("process", native), lsafire("ingest", official):
        assert (result.exit_code, "NOK" in result.stderr) == (0, True)
    assert len(rows(database, "SELECT id FROM lsafire.slots")) == 3
