"""The examples of docs/reference/python.md run, and print what the page says."""

import doctest
from pathlib import Path

from tests.support.products import utc
from tests.support.seviri_files import FIRE_PIXELS, Scan, write_hrit

PAGE = Path(__file__).parents[2] / "docs" / "reference" / "python.md"


def test_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_hrit(tmp_path / "slot", Scan.uniform(utc("2020-09-06T00:15")).with_fire(*FIRE_PIXELS[0]))
    # A fence would count as expected output.
    examples = doctest.DocTestParser().get_doctest(
        PAGE.read_text().replace("```", ""), {}, PAGE.name, str(PAGE), 0
    )
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(
        examples
    )
    assert failed == 0
    assert attempted > 10
