import re
from dataclasses import asdict

import pytest

from lsafire.errors import SettingsError
from lsafire.imagers.seviri import SEVIRI
from lsafire.settings import Settings, departures, load_settings
from tests.support.real_data import ROOT

TEXT = "# Réglages\n[detection]\nmax_view_zenith = 70\n[fta]\nleast_bt_by_sun = [311, 0.3]\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_changes_only_what_it_names(tmp_path, encoding, line_end):
    (tmp_path / "lsafire.toml").write_text(TEXT, encoding, newline=line_end)
    settings = load_settings(tmp_path / "lsafire.toml")
    assert departures(settings, SEVIRI, *asdict(settings.of(SEVIRI))) == {
        "detection.max_view_zenith": 70,
        "fta.least_bt_by_sun": (311, 0.3),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[detection]\nmax_view_zenit = 70", "detection.max_view_zenit, which is not a setting"),
        ("[detektion]\nmax_view_zenith = 70", "detektion, which is not a setting"),
        ("[imagers]", "imagers, which is not a setting"),
        ("frp = 3", "wrong frp"),
        ("max_view_zenith = 70", "max_view_zenith, which is not a setting"),
        ("[detection]\nmax_view_zenith = 'low'", "wrong detection.max_view_zenith"),
        ("[detection]\nmax_view_zenith = true", "wrong detection.max_view_zenith"),
        ("[detection]\nmax_view_zenith = nan", "wrong detection.max_view_zenith"),
        ("[detection]\nmax_view_zenith = 70,5", "is not TOML: .*line 2"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    (tmp_path / "lsafire.toml").write_text(text)
    with pytest.raises(SettingsError, match=f"lsafire.toml .*{message}"):
        load_settings(tmp_path / "lsafire.toml")


def test_every_setting_is_documented():
    words = set(re.findall(r"\w+", "".join(page.read_text() for page in ROOT.glob("docs/**/*.md"))))
    tables = asdict(Settings())
    tables |= tables.pop("imagers")["seviri"]
    names = {name for table in tables.values() for name in table}
    assert names - words == set()
