"""`lsafire process --detector`."""

import pytest
from sqlalchemy import text

from tests.support.products import utc
from tests.support.seviri_files import FIRE_PIXELS, Scan, write_hrit

QUERY = """
    SELECT algorithm, settings, grid_line, grid_column, p.frp, frp_uncertainty, confidence
    FROM lsafire.slots s JOIN lsafire.frp_pixels p USING (time) WHERE product = 'frp-pixel'
"""


def test_the_ledger_says_which_detector_made_a_slot(database, lsafire, tmp_path):
    slot, config = tmp_path / "slot", tmp_path / "lsafire.toml"
    write_hrit(slot, Scan.uniform(utc("2020-09-06T00:15")).with_fire(*FIRE_PIXELS[0]))
    config.write_text("[fta]\nmargin = 3.0\n[roberts2005]\nlargest_window = 9\n")

    def processed(*options):
        assert lsafire("process", slot, "--config", config, *options).exit_code == 0
        with database.read() as connection:
            return connection.execute(text(QUERY)).one()

    fta, prototype = processed(), processed("--detector", "roberts2005")
    assert fta[:4] == ("FTA", {"fta.margin": 3}, *FIRE_PIXELS[0])
    assert prototype[:4] == ("Roberts 2005", {"roberts2005.largest_window": 9}, *FIRE_PIXELS[0])
    assert prototype.frp == pytest.approx(fta.frp)
    # The background is even, so the paper's two bounds meet.
    assert (prototype.frp_uncertainty, prototype.confidence) == (pytest.approx(0, abs=1e-6), None)
    assert processed() == fta
