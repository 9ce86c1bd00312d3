"""FTA's first pass, over the whole image: cloud, edges, and the pixels worth a closer look."""

from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Codes, Floats, Mask
from lsafire.model.pixels import Quality
from lsafire.science.detection.fidalgo import cloud_mask
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.neighbours import Patch, box_mean, box_variance, over_box, patches
from lsafire.science.detection.observation import DetectionSettings, Observation
from lsafire.science.detection.power import air_mass
from lsafire.science.surface.land_cover import LandCover, Surface
from lsafire.threads import thread_map

HIGH_PASS_REACHES = 1, 2, 3  # kernels of 3 x 3, 5 x 5 and 7 x 7
BROKEN_CLOUD_REACH = 2
SANDY = LandCover.BARE, LandCover.SPARSE_VEGETATION


@dataclass(frozen=True)
class Screening:
    quality: Codes  # each pixel's flag, unless it proves to be a fire
    candidate: Mask
    background: Mask  # fit to serve as background
    glaring: Mask  # land that is no candidate, but has too large a difference for background
    cloud: Mask
    water: Mask
    bare: Mask
    land_or_cloud: Mask


def basic_quality(
    observation: Observation, surface: Surface, detection: DetectionSettings
) -> Codes:
    """`NO_FIRE` on the land that a detector may look at, and elsewhere the reason why not."""
    view_zenith = observation.geometry.view_zenith
    quality = np.full(view_zenith.shape, Quality.NO_FIRE, np.uint8)
    quality[cloud_mask(observation)] = Quality.CLOUD
    quality[~observation.good] = Quality.BAD_INPUT
    quality[
        (view_zenith > detection.max_view_zenith)
        | surface.volcano
        | surface.is_any(LandCover.URBAN)
    ] = Quality.NOT_PROCESSED
    quality[surface.is_any(LandCover.WATER)] = Quality.WATER
    quality[np.isnan(view_zenith)] = Quality.OFF_DISK
    return quality


def screen(
    observation: Observation, surface: Surface, detection: DetectionSettings, fta: FtaSettings
) -> Screening:
    quality = basic_quality(observation, surface, detection)
    land = quality == Quality.NO_FIRE.value
    cloud = quality == Quality.CLOUD.value
    candidate, background = np.zeros((2, *land.shape), bool)

    def fill(part: tuple[slice, Patch, slice]) -> None:
        strip, patch, own = part
        place = strip, patch[1]
        bt_mir = observation.imagery.bt_mir[patch]
        warmth = bt_mir - box_mean(bt_mir, land[patch], max(HIGH_PASS_REACHES))
        sandy = surface.cut(place).is_any(*SANDY)
        cloud[place] |= land[place] & _thin_cloud(observation, place, sandy, warmth[own], fta)
        broken = _broken_cloud(observation, patch, land[patch], fta)[own]
        quality[place][land[place] & broken] = Quality.CLOUD_EDGE
        candidate[place] = _candidates(observation, patch, land[patch], warmth, fta)[own]
        background[place] = observation.bt_difference(place) < fta.background_difference

    thread_map(fill, patches(land, max(HIGH_PASS_REACHES)))
    # A mask of the full disk takes 14 MB, so each is made as late as it can be.
    quality[land & over_box(np.logical_or, cloud, fta.cloud_edge)] = Quality.CLOUD_EDGE
    water = quality == Quality.WATER.value
    quality[land & over_box(np.logical_or, water, fta.water_edge)] = Quality.WATER_EDGE
    quality[cloud] = Quality.CLOUD
    glaring = land & ~candidate
    background &= glaring
    glaring ^= background
    land |= cloud
    bare = surface.is_any(LandCover.BARE)
    return Screening(quality, candidate, background, glaring, cloud, water, bare, land)


def _broken_cloud(observation: Observation, patch: Patch, land: Mask, fta: FtaSettings) -> Mask:
    """Mountains are as uneven at 10.8 um, but equally so at 3.9 um."""
    night = observation.is_night(patch)
    if not night.any():
        return night
    thermal = box_variance(observation.imagery.bt_tir[patch] - 280, land, BROKEN_CLOUD_REACH)
    difference = box_variance(observation.bt_difference(patch), land, BROKEN_CLOUD_REACH)
    return (
        night & (thermal > fta.broken_cloud_bt**2) & (difference > fta.broken_cloud_difference**2)
    )


def _thin_cloud(
    observation: Observation, patch: Patch, sandy: Mask, warmth: Floats, fta: FtaSettings
) -> Mask:
    bt_tir, difference = observation.imagery.bt_tir[patch], observation.bt_difference(patch)
    night = observation.is_night(patch)
    cool = bt_tir < fta.day_cloud_bt
    # Ice lets more of the ground through at 3.9 um than at 10.8, and more at 10.8 than at 12.
    # A fire also widens both gaps, but makes its pixel warmer than the land around.
    cirrus = (
        (observation.split_window(patch) > fta.cirrus_split_window)
        & (warmth < fta.least_high_pass)
        & (
            (night & (difference > fta.cirrus_night_difference))
            | (cool & (difference > fta.cirrus_day_difference))
        )
    )
    # Droplets emit poorly at 3.9 um, and are bright. So is sand.
    limit = _falling(
        fta.low_cloud_night_difference, air_mass(observation.geometry.view_zenith[patch])
    )
    low = night & (difference < limit)
    bright = cool & (observation.reflectance_06[patch] > fta.day_cloud_reflectance)
    return cirrus | ((low | bright) & ~sandy)


def _candidates(
    observation: Observation, patch: Patch, land: Mask, warmth: Floats, fta: FtaSettings
) -> Mask:
    zenith, difference = observation.solar_zenith[patch], observation.bt_difference(patch)
    least_bt = np.maximum(fta.least_bt, _falling(fta.least_bt_by_sun, zenith))
    least_difference = np.where(
        observation.is_night(patch),
        fta.least_night_difference,
        _falling(fta.least_day_difference_by_sun, zenith),
    )
    clearance = np.minimum(
        observation.imagery.bt_mir[patch] - least_bt, difference - least_difference
    )
    lowest_mean = np.minimum.reduce(
        [box_mean(difference, land, reach) for reach in HIGH_PASS_REACHES]
    )
    contrast = np.maximum(fta.least_high_pass, _falling(fta.high_pass_by_sun, zenith))
    peak = (difference - lowest_mean >= contrast) & (warmth > 0)
    return np.asarray(land & (clearance >= 0) & (peak | (clearance >= fta.high_pass_exemption)))


def _falling(line: tuple[float, float], along: Floats) -> Floats:
    return line[0] - line[1] * along
