"""The temporal detector, through `retrieve_frp_series`, on made-up ground.

The fires are added here by Planck's law, with none of lsafire's constants.
"""

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

import lsafire

SIDE, AT = 31, (15, 15)
NOON, NIGHT, DAWN = "2021-08-15T08:00", "2021-08-15T20:00", "2021-08-15T04:00"
LAT, LON = np.mgrid[-12.4:-13.25:31j, 18:18.87:31j]
# Meteosat-11 sees this place at 26 degrees, through air that passes 67 %, in pixels of 10.4 km2.
PIXEL_AREA, PASSED, WAVENUMBER = 10.4e6, 0.673, 2555.28


def radiance(temperature):
    return 1.191e-5 * WAVENUMBER**3 / np.expm1(1.4388 * WAVENUMBER / (0.9916 * temperature + 2.944))


def temperature(value):
    return (1.4388 * WAVENUMBER / np.log1p(1.191e-5 * WAVENUMBER**3 / value) - 2.944) / 0.9916


def blob(row, column, width=0.68):
    rows, columns = np.mgrid[:SIDE, :SIDE]
    return np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / (2 * width**2))


def series(count, start=NOON, minutes=15):
    """Uneven ground, whose pattern hides a small fire in any single image, and noise."""
    random = np.random.default_rng(0)
    relief, soil = 2.5 * ndimage.gaussian_filter(random.normal(size=(2, SIDE, SIDE)), (0, 0.8, 0.8))
    images = []
    for time in np.datetime64(start) + np.arange(count) * np.timedelta64(minutes, "m"):
        hour = time.item().hour + time.item().minute / 60
        sun = max(np.cos((hour - 10.85) * np.pi / 12) * 0.95 - 0.05, 0)
        thermal = 288 + 14 * sun + relief * (1 + sun)
        noise = random.normal(0, 0.1, (2, SIDE, SIDE))
        images.append(
            {
                "bt_mir": thermal - 2 + 6 * sun + soil * (0.4 + 0.3 * sun) + noise[0],
                "bt_tir": thermal + noise[1],
                "reflectance_06": np.full(LON.shape, 0.08 * sun),
                "lon": LON,
                "lat": LAT,
                "time": time,
                "satellite": "Meteosat-11",
            }
        )
    return images


def burn(images, megawatts, at=AT):
    share = megawatts * 1e6 / (5.67e-8 * 900**4) / PIXEL_AREA * blob(*at) / blob(*at).sum()
    for image in images:
        image["bt_mir"] = temperature(radiance(image["bt_mir"]) + share * PASSED * radiance(900))


def run(images, **options):
    return list(lsafire.retrieve_frp_series(images, **options))


def counts(images, **options):
    return [each.sizes["pixel"] for each in run(images, **options)]


@pytest.mark.parametrize(("start", "megawatts"), [(NOON, 20), (NIGHT, 11)])
def test_a_faint_fire_is_provisional_once_and_fta_misses_it(start, megawatts):
    images = series(6, start)
    burn(images[4:], megawatts)
    found = run(images)
    assert [each.provisional.values.tolist() for each in found] == [[]] * 4 + [[True], [False]]
    assert (found[4].row.item(), found[4].column.item(), found[4].flag[AT]) == (*AT, 1)
    assert counts(images, detector="fta") == [0] * 6


@pytest.mark.parametrize("start", [NOON, NIGHT])
@pytest.mark.parametrize("megawatts", [80, 500])
def test_the_whole_power_is_gathered(start, megawatts):
    images = series(4, start)
    burn(images[3:], megawatts, (15.3, 14.6))
    found = run(images)[-1]
    uncertainty = np.linalg.norm(found.frp_uncertainty)
    assert found.frp.sum() == pytest.approx(megawatts, rel=0.12)
    assert 0.08 * megawatts < uncertainty < 0.16 * megawatts
    assert not found.provisional.any()
    assert found.pixel_area.values == pytest.approx(10.4, rel=0.02)


def test_a_steady_fire_is_held_for_hours_and_then_let_go():
    images = series(27)
    burn(images[3:23], 45)
    found = run(images)
    assert [each.sizes["pixel"] > 0 for each in found] == [False] * 3 + [True] * 20 + [False] * 4
    assert np.median([each.frp.sum() for each in found[3:23]]) == pytest.approx(45, rel=0.2)


def test_a_fire_is_held_through_cloud_and_missing_lines():
    images = series(11, NIGHT)
    burn(images[3:], 25)
    for image in images[5:8]:
        image["bt_mir"][8:22], image["bt_tir"][8:22] = 250, 250
    images[8]["bt_mir"][12:] = np.nan
    assert [each.flag[AT] for each in run(images)] == [0, 0, 0, 1, 1, 3, 3, 3, 9, 1, 1]


@pytest.mark.parametrize("warmer", [0, 9])
def test_a_fire_that_is_older_than_the_history(warmer):
    """On ground that is 9 K warmer at 3.9 um, FTA has no background."""
    images = series(5)
    for image in images:
        image["bt_mir"] += warmer
    burn(images, 300)
    for found in run(images)[1:]:
        assert found.frp.sum() == pytest.approx(300, rel=0.25)
    assert all(counts(images, detector="fta")) == (not warmer)


def test_without_a_recent_image_it_is_fta_and_says_so():
    images = series(8, NIGHT)
    burn(images, 200)
    del images[2:6]
    found = run(images)
    assert [each.detector for each in found] == ["fta", "temporal", "fta", "temporal"]
    xr.testing.assert_identical(found[2], lsafire.retrieve_frp(images[2]))
    xr.testing.assert_identical(found[2], lsafire.retrieve_frp(images[2], detector="temporal"))


def test_sunrise_is_no_fire_even_with_gaps():
    images = series(16, DAWN)
    images[6]["bt_mir"][:16] = np.nan
    images[9]["bt_mir"][AT] = np.nan
    del images[11:13]
    assert not any(counts(images))


@pytest.mark.parametrize("start", [NOON, NIGHT])
@pytest.mark.parametrize("cloudy", [slice(0, 3), slice(3, 4)], ids=["clears", "comes"])
def test_a_small_cloud_is_no_fire(start, cloudy):
    images = series(6, start)
    for image in images[cloudy]:
        day = start == NOON
        image["bt_tir"] -= 4 * blob(*AT)
        image["bt_mir"] -= (-1 if day else 7) * blob(*AT)
        image["reflectance_06"] += 0.06 * day * blob(*AT)
    assert not any(counts(images))


def test_a_glint_is_no_fire():
    images = series(5)
    images[3]["reflectance_06"] += 0.1 * blob(*AT)
    images[3]["bt_mir"] = temperature(radiance(images[3]["bt_mir"]) + 0.3 * blob(*AT))
    assert not any(counts(images))


def test_a_shift_at_an_unmapped_shore_is_no_fire():
    images = series(6)
    lake = np.clip(3 * blob(15, 10, 3), 0, 1)
    for image, shift in zip(images, [0, 0.1, -0.1, 0.35, -0.3, 0], strict=True):
        for name, contrast in ("bt_mir", 14), ("bt_tir", 8), ("reflectance_06", 0.03):
            image[name] = ndimage.shift(image[name] - contrast * lake, shift, mode="nearest")
    assert not any(counts(images))


def test_neighbouring_fires_do_not_hide_each_other():
    images, places = series(4, NIGHT), [(11, 11), (11, 15), (15, 11), (15, 15)]
    for place in places:
        burn(images[3:], 25, place)
    found = run(images)[-1]
    assert list(zip(found.row.values, found.column.values, strict=True)) == places


def test_nothing_depends_on_images_beyond_the_reach():
    images, settings = series(16, NIGHT), {"temporal": {"hold_hours": 1.0}}
    for first in range(1, 16):
        burn(images[first:], 22, (4 + 7 * (first // 4), 4 + 7 * (first % 4)))
    whole, late = run(images, settings=settings), run(images[6:], settings=settings)
    assert whole[7].sizes["pixel"] > late[1].sizes["pixel"]
    for ours, theirs in zip(whole[14:], late[8:], strict=True):
        assert ours.sizes["pixel"] >= 4
        xr.testing.assert_identical(ours, theirs)


def test_each_result_comes_before_the_next_image_is_taken():
    images, buffer = series(5, NIGHT), np.empty(LON.shape, np.float32)
    burn(images[3:], 25)

    def reusing():
        for image in images:
            buffer[:] = image["bt_mir"]
            yield image | {"bt_mir": buffer}

    source = reusing()
    results = lsafire.retrieve_frp_series(source)
    assert [next(results).sizes["pixel"] for _ in range(4)] == [0, 0, 0, 1]
    assert next(source)["time"] == images[4]["time"]


def test_a_series_that_is_all_cloud_or_missing():
    images = series(4, NIGHT)
    images[0]["bt_mir"][:] = np.nan
    images[2]["bt_tir"][:] = 240
    assert counts(images) == [0] * 4


def test_mistakes_in_a_series():
    first, second = series(2)
    with pytest.raises(ValueError, match="time order, but 2021-08-15 08:00:00 follows"):
        run([second, first])
    with pytest.raises(ValueError, match="must have the lon and lat of the first"):
        run([first, second | {"lat": LAT[::-1]}])
    with pytest.raises(TypeError, match="not a single one"):
        lsafire.retrieve_frp_series(first)
    with pytest.raises(ValueError, match="must be one of fta, roberts2005, temporal"):
        lsafire.retrieve_frp_series([], detector="time")
    with pytest.raises(ValueError, match="night_threshold must be from hold_threshold to"):
        run([first], settings={"temporal": {"night_threshold": 2.0}})
