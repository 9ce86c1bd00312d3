import numpy as np
import pytest

from lsafire import builtin
from lsafire.science.risk.classes import PUBLISHED_TABLE, ClassTable, Risk
from lsafire.science.risk.vegetation import VegetationLegend
from lsafire.science.surface.land_cover import LandCover


def table_ref(cover, lon, lat):
    place = np.array([lon], float), np.array([lat], float)
    return VegetationLegend().vegetation(np.array([cover], "u1"), *place, builtin.countries())[0]


@pytest.mark.parametrize(
    ("code", "moderate", "high"),
    [
        (10, 35, 45),
        (20, 10, 15),
        (30, 25, 35),
        (41, 30, 40),
        (42, 30, 40),
        (43, 15, 20),
        (50, 20, 35),
    ],
)
def test_the_limits_of_table_3_belong_to_the_class_below(code, moderate, high):
    fwi = np.array([0, moderate, moderate + 0.01, high, high + 0.01, np.nan], np.float32)
    risk = PUBLISHED_TABLE.classify(fwi, np.full(6, code, np.uint8))
    np.testing.assert_array_equal(risk, [10, 10, 20, 20, 30, np.nan])


def test_no_vegetation_has_no_class():
    assert np.isnan(PUBLISHED_TABLE.classify(np.array([50.0]), np.zeros(1, np.uint8))[0])


@pytest.mark.parametrize(
    ("inside", "outside"),
    [
        ((-9.5, 39), (-9.51, 39)),
        ((45, 39), (45.01, 39)),
        ((5, 34), (5, 33.99)),
        ((5, 48), (5, 48.01)),
    ],
)
def test_the_edges_of_the_area_with_classes(inside, outside):
    assert table_ref(LandCover.SHRUBLAND, *inside) == 10
    assert table_ref(LandCover.SHRUBLAND, *outside) == 0


@pytest.mark.parametrize(
    ("place", "code"),
    [
        ((-7.9, 38.0), 41),  # Alentejo
        ((3.0, 39.6), 41),  # Majorca
        ((1.4, 43.5), 42),  # Toulouse
        ((9.45, 42.1), 42),  # Corsica
        ((8.6, 45.3), 43),  # the Po valley
        ((-5.5, 34.9), 43),  # Morocco
        ((26.0, 44.3), 43),  # Wallachia
    ],
)
def test_cultivated_land_goes_by_country(place, code):
    assert table_ref(LandCover.CROPLAND, *place) == code


def test_each_land_cover_has_its_stated_type():
    named = {
        LandCover.SHRUBLAND: 10,
        LandCover.SAVANNA: 10,
        LandCover.BROADLEAF_DECIDUOUS_FOREST: 20,
        LandCover.BROADLEAF_EVERGREEN_FOREST: 20,
        LandCover.NEEDLELEAF_FOREST: 30,
        LandCover.WOODY_SAVANNA: 30,
        LandCover.CROPLAND: 43,
        LandCover.WATER: 0,
        LandCover.UNKNOWN: 0,
    }
    for cover in LandCover:
        assert table_ref(cover, 22, 40) == named.get(cover, 50)


@pytest.mark.parametrize(("name", "cause"), [("maquis", "not a land cover"), ("cropland", "two")])
def test_a_wrong_legend_is_refused(name, cause):
    with pytest.raises(ValueError, match=cause):
        VegetationLegend(shrub=(name,))


def test_a_table_survives_its_plain_form_and_explains_its_classes():
    assert ClassTable.from_plain(PUBLISHED_TABLE.as_plain()) == PUBLISHED_TABLE
    assert PUBLISHED_TABLE.blocks[4].meaning(Risk.MODERATE) == (
        "FWI above 15 and up to 20; active fires exceeded"
        " 0 in 76 %, 5 in 33 %, 10 in 14 %, 20 in 5 %, 30 in 0 % of cases"
    )
