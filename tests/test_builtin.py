import json

import numpy as np
import pyproj
import pytest

from lsafire import builtin
from lsafire.imagers import SERVICES
from lsafire.science.surface.terrain import Terrain
from lsafire.science.surface.towns import search_key
from tests.support.real_data import real

GEOD = pyproj.Geod(ellps="WGS84")
MTG = SERVICES["mtg"].grid
EVORA = -7.9, 38.567  # as in GeoNames


@pytest.mark.parametrize(
    ("azimuth", "metres", "words"),
    [(45, 2000, "2 km NE of Évora"), (-170, 1400, "1 km S of Évora"), (0, 200, "Évora")],
)
def test_a_place_is_named_from_the_nearest_town(azimuth, metres, words):
    lon, lat, _ = GEOD.fwd(*EVORA, azimuth, metres)
    assert builtin.towns().describe(np.array([lon]), np.array([lat])).tolist() == [words]


def test_the_open_sea_has_no_name():
    named = builtin.name_places(MTG, np.array([-30.0, -7.7]), np.array([-30.0, 38.6]))
    assert (named[0][0], named[1].tolist()) == ("", ["", "Évora"])


@pytest.mark.parametrize(
    ("name", "key"),
    [("Évora", "evora"), ("Łódź", "lodz"), ("N'Djamena", "ndjamena"), ("Aix-en-P.", "aix en p")],
)
def test_a_search_ignores_case_accents_and_punctuation(name, key):
    assert search_key(name) == key


@pytest.mark.parametrize(("lon", "lat"), [(-8, 39.5), (23, 38), (38, 9), (20, -25), (-50, -15)])
def test_the_corrected_place_lies_on_the_line_of_sight(lon, lat):
    plateau = Terrain(np.full((180, 360), 100, np.uint8), 20.0, -180, 90, 1.0)
    true = plateau.corrected(MTG, np.array([lon], float), np.array([lat], float))
    xyz = pyproj.Transformer.from_crs("EPSG:4979", "EPSG:4978", always_xy=True).transform
    satellite, seen = np.array(xyz(0, 0, MTG.height)), np.array(xyz(lon, lat, 0))
    sight = (seen - satellite) / np.linalg.norm(seen - satellite)
    miss = np.cross(np.array(xyz(true[0][0], true[1][0], 2000)) - seen, sight)
    assert np.linalg.norm(miss) < 15  # m


def test_our_correction_agrees_with_eumetsats():
    path = real("feeds/eumetview_frp.json")
    theirs = np.array(
        [each["geometry"]["coordinates"] for each in json.loads(path.read_text())["features"]]
    ).T
    # The pixel of each is the one that our correction takes nearest to it.
    for lon, lat in theirs.T:
        around = np.rint(MTG.line_column(lon, lat))[:, None, None] + np.mgrid[-1:2, -1:2]
        nominal = [each.ravel() for each in MTG.lonlat(*around)]
        ours = builtin.terrain().corrected(MTG, *nominal)
        before, after = (
            GEOD.inv(*at, np.full(9, lon), np.full(9, lat))[2] for at in (nominal, ours)
        )
        assert after.min() < 100 < before[after.argmin()]  # m
