"""Each threshold of the FD&M algorithm document, from both sides. Figures are typed from it."""

import numpy as np
import pytest

from lsafire.model.pixels import FdmClass
from lsafire.science.detection.fidalgo import detect_fires
from lsafire.science.detection.observation import DetectionSettings
from lsafire.science.surface.land_cover import LandCover
from tests.support.plots import MIDDLE, NIGHT, Plot, part, ring

STEP = 0.01
# Solar zenith angle, table 1's temperature, table 2's, and their difference: both ends of each row.
ROWS = [
    (zenith, *limits)
    for zeniths, *limits in [
        ((0, 70), 315, 312, 10),
        ((70.01, 73), 313, 310, 9),
        ((73.01, 76), 311, 308, 7),
        ((76.01, 79), 309, 306, 5),
        ((79.01, 82), 307, 304, 4),
        ((82.01, 84.99), 306, 303, 3),
        ((85, 180), 305, 302, 3),
    ]
    for zenith in zeniths
]


def run(plot):
    return detect_fires(*plot.inputs, DetectionSettings())


def verdict(plot):
    """The list that the middle pixel is on, if any."""
    result = run(plot)
    lists = [
        name
        for name in ("pixels", "high_reflectivity", "sun_glint", "not_confirmed")
        if (2013, 2513) in zip(*list(vars(getattr(result, name)).values())[:2], strict=True)
    ]
    assert len(lists) <= 1
    assert (result.classes[MIDDLE] == FdmClass.FIRE) == (lists == ["pixels"])
    return "".join(lists).replace("pixels", "fire")


def burning(zenith=30, **values):
    return Plot(zenith).set(bt_mir=330, **values)


def hemmed_in(plot, valid):
    """Water fills the 5 x 5 window, but for some of its outer pixels."""
    plot.set(ring(1), cover=LandCover.WATER)
    return plot.set(part(ring(2), np.s_[valid:]), cover=LandCover.WATER)


@pytest.mark.parametrize(("zenith", "bt", "_", "difference"), ROWS)
def test_table_1(zenith, bt, _, difference):
    def with_middle(bt_mir, bt_tir):
        return verdict(Plot(zenith, bt_mir=296).set(bt_mir=bt_mir, bt_tir=bt_tir))

    assert with_middle(bt, bt - difference) == "fire"
    assert with_middle(bt - STEP, bt - difference - 1) == ""
    assert with_middle(bt, bt - difference + STEP) == ""


@pytest.mark.parametrize(("zenith", "_", "bt", "difference"), ROWS)
def test_table_2_leaves_background_fires_out(zenith, _, bt, difference):
    def with_third_neighbour(bt_mir, bt_tir):
        plot = hemmed_in(burning(zenith), valid=3)
        return verdict(plot.set(part(ring(2), 0), bt_mir=bt_mir, bt_tir=bt_tir))

    assert with_third_neighbour(bt, bt - difference) == "not_confirmed"
    assert with_third_neighbour(bt - STEP, bt - difference - 1) == "fire"
    assert with_third_neighbour(bt, bt - difference + STEP) == "fire"


@pytest.mark.parametrize(
    ("zenith", "near_infrared", "bt_120", "expected"),
    [
        (30, 1.101, 299, ""),
        (30, 1.099, 299, "fire"),
        (30, 0.15, 264.99, ""),
        (30, 0.15, 265, "fire"),
        (30, 0.701, 284.99, ""),
        (30, 0.699, 284.99, "fire"),
        (30, 0.701, 285, "fire"),
        (NIGHT, 0.15, 264.99, ""),
        (NIGHT, 1.5, 265, "fire"),
    ],
)
def test_equation_1_cloud(zenith, near_infrared, bt_120, expected):
    plot = burning(zenith, reflectance_06=0.1, reflectance_08=near_infrared, bt_120=bt_120)
    assert verdict(plot) == expected


@pytest.mark.parametrize(
    ("zenith", "red", "expected"),
    [(30, 0.25, "fire"), (30, 0.251, "high_reflectivity"), (NIGHT, 0.5, "fire")],
)
def test_equation_2_bright_surface(zenith, red, expected):
    assert verdict(burning(zenith, reflectance_06=red)) == expected


@pytest.mark.parametrize(
    "mirror",
    [
        {"cover": LandCover.WATER},
        {"cover": LandCover.BARE},
        {"cover": LandCover.SPARSE_VEGETATION},
        {"bt_120": 250},
    ],
)
@pytest.mark.parametrize(
    ("zenith", "near_infrared", "distance", "expected"),
    [
        (40.01, 0.201, 1, "sun_glint"),
        (40, 0.201, 1, "fire"),
        (40.01, 0.2, 1, "fire"),
        (40.01, 0.201, 2, "fire"),
        (NIGHT, 0.5, 1, "fire"),
    ],
)
def test_equation_3_sun_glint(mirror, zenith, near_infrared, distance, expected):
    plot = burning(zenith, reflectance_08=near_infrared).set(part(ring(distance), 0), **mirror)
    assert verdict(plot) == expected


def test_a_pixel_is_not_its_own_mirror():
    assert verdict(burning(50, reflectance_08=0.3, cover=LandCover.SPARSE_VEGETATION)) == "fire"


@pytest.mark.parametrize(
    ("valid", "expected"), [(0, "not_confirmed"), (2, "not_confirmed"), (3, "fire")]
)
def test_three_neighbours_are_needed(valid, expected):
    assert verdict(hemmed_in(burning(), valid)) == expected


@pytest.mark.parametrize(
    "flaw",
    [
        {"bt_120": 250},
        {"reflectance_06": 0.3},
        {"reflectance_08": 0.3},
        {"good": False},
        {"cover": LandCover.URBAN},
    ],
)
def test_contaminated_pixels_are_no_background(flaw):
    plot = hemmed_in(burning(50), valid=3).set(part(ring(2), 0), **flaw)
    assert verdict(plot) == "not_confirmed"


@pytest.mark.parametrize("zenith", [30, NIGHT])
@pytest.mark.parametrize(("spread", "margin"), [(0, 4), (1.5, 4), (2, 5)])
def test_equation_6_difference(zenith, spread, margin):
    def with_excess(excess):
        plot = Plot(zenith, bt_tir=293).ripple(1, bt_tir=spread).ripple(2, bt_tir=spread)
        return verdict(plot.set(bt_mir=320, bt_tir=320 - 7 - excess))

    assert with_excess(margin + STEP) == "fire"
    assert with_excess(margin) == "not_confirmed"


@pytest.mark.parametrize(
    ("zenith", "bt_mir", "expected"),
    [(30, 319.01, "fire"), (30, 319, "not_confirmed"), (NIGHT, 310, "fire")],
)
def test_equation_6_temperature_counts_by_day_only(zenith, bt_mir, expected):
    plot = Plot(zenith, bt_mir=320, bt_tir=320)
    plot.ripple(1, bt_mir=2, bt_tir=2).ripple(2, bt_mir=2, bt_tir=2)
    assert verdict(plot.set(bt_mir=bt_mir, bt_tir=300)) == expected


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"cover": LandCover.WATER}, FdmClass.WATER),
        ({"cover": LandCover.BARE}, FdmClass.LAND),
        ({"cover": LandCover.URBAN}, FdmClass.LAND),
        ({"volcano": True}, FdmClass.LAND),
        ({"good": False}, FdmClass.NOT_OBSERVED),
        ({"view_zenith": 75.01}, FdmClass.NOT_OBSERVED),
        ({"view_zenith": 75}, FdmClass.FIRE),
        ({"cover": LandCover.UNKNOWN}, FdmClass.FIRE),
    ],
)
def test_masks(values, expected):
    assert run(burning(**values)).classes[MIDDLE] == expected


def test_a_record_has_the_pixels_values():
    pixels = run(burning()).pixels
    assert {name: values.item() for name, values in vars(pixels).items()} == pytest.approx(
        {
            "grid_line": 2013,
            "grid_column": 2513,
            "bt_mir": 330,
            "bt_tir": 300,
            "bt_120": 299,
            "view_zenith": 30,
            "solar_zenith": 30,
            "reflectance_06": 0.05,
            "reflectance_08": 0.15,
        }
    )


def test_the_image_does_not_wrap_around():
    plot = Plot().set((0, 0), bt_mir=330).set(np.s_[:3, 1:3], good=False)
    assert len(run(plot).not_confirmed) == 1
    assert len(run(plot.set((0, 1), good=True)).pixels) == 1
