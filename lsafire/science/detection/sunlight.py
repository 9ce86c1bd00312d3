"""FTA's tests for pixels that owe their radiance at 3.9 um to the sun."""

import numpy as np

from lsafire.science.arrays import Mask
from lsafire.science.detection.anomaly import Anomalies
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.neighbours import count_around
from lsafire.science.detection.observation import Observation


def reflects_sunlight(
    observation: Observation, found: Anomalies, tested: Mask, cloud: Mask, fta: FtaSettings
) -> Mask:
    """Which of the tested anomalies are too bright at 0.6 um to be trusted."""
    spots, red, sensor = found.spots, observation.reflectance_06, observation.sensor
    cosine = np.cos(np.radians(observation.solar_zenith[spots]))
    radiance = found.radiance.value

    near_cloud = np.zeros(spots.size, bool)
    near_cloud[tested] = count_around(cloud, spots.pick(tested), fta.glint_cloud_window) > 0
    limit = fta.glint_visible_ratio * red[spots] * cosine * sensor.irradiance_06 / np.pi
    cool = radiance < fta.glint_thermal_ratio * sensor.tir.radiance(found.bt_tir.value)
    glinting = np.where(near_cloud, (radiance < limit) & cool, radiance < limit / 2)

    # A small cloud or a patch of bare soil is brighter than its background in both channels.
    brighter = np.maximum(red[spots] - found.background.mean(red[found.background.members]), 0)
    emitted = radiance - fta.reflected_radiance * cosine * brighter
    explained = emitted < sensor.mir.radiance(found.bt_mir.background.mean + fta.bt_margin)
    return np.asarray(tested & (glinting | explained))
