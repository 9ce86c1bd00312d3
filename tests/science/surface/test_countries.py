import numpy as np
import shapely

from lsafire import builtin
from lsafire.science.surface.countries import Countries

TOWNS = {
    "PRT": (-7.91, 38.57),  # Evora
    "FRA": (2.35, 48.86),  # Paris
    "NOR": (10.47, 61.12),  # Lillehammer
    "AGO": (15.74, -12.78),  # Huambo
    "COD": (25.19, 0.52),  # Kisangani
    "SSD": (31.58, 4.85),  # Juba
    "LSO": (28.61, -29.52),  # Thaba-Tseka, in a hole of South Africa
    "BRA": (-56.1, -15.6),  # Cuiaba
    "": (-30, 0),  # the Atlantic
}


def test_towns_lie_in_their_countries():
    lon, lat = np.array(list(TOWNS.values())).T
    assert builtin.countries().at(lon, lat).tolist() == list(TOWNS)


def test_a_place_just_offshore_belongs_to_the_nearest_coast():
    countries = Countries({"AAA": shapely.box(0, 0, 1, 1), "BBB": shapely.box(1.1, 0, 2, 1)})
    lon = np.array([1.04, 1.06, 2.09, 2.11])
    assert countries.at(lon, np.full(4, 0.5)).tolist() == ["AAA", "BBB", "BBB", ""]


def test_no_places():
    assert len(builtin.countries().at(np.empty(0), np.empty(0))) == 0
