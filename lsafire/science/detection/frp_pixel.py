"""FRP-PIXEL: the power of each fire pixel, and a quality flag for every pixel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Codes, Floats
from lsafire.model.pixels import FrpPixels, Quality
from lsafire.science.detection import power
from lsafire.science.detection.anomaly import Detection
from lsafire.science.detection.fta import detect
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.observation import DetectionSettings, Observation
from lsafire.science.detection.power import FrpSettings
from lsafire.science.surface.land_cover import Surface

# Total column water vapour in kg m-2, NaN where it is unknown: a function of longitudes and
# latitudes, or an array on the imagery's window.
WaterVapour = Callable[[Floats, Floats], Floats] | Floats


@dataclass(frozen=True)
class FrpResult:
    pixels: FrpPixels
    quality: Codes  # `Quality`, on the imagery's window


def retrieve_frp(
    observation: Observation,
    surface: Surface,
    detection: DetectionSettings,
    fta: FtaSettings,
    frp: FrpSettings,
    water_vapour: WaterVapour | None = None,
) -> FrpResult:
    """Finds fires with FTA, and measures them."""
    found = detect(observation, surface, detection, fta)
    return characterise(observation, found, frp, water_vapour)


def characterise(
    observation: Observation, found: Detection, frp: FrpSettings, water_vapour: WaterVapour | None
) -> FrpResult:
    """The records of a detector's fires. Marks them in its quality flags."""
    anomalies, fire, geometry = found.anomalies, found.fire, observation.geometry
    spots = anomalies.spots.pick(fire)
    basics = observation.pixels(spots)
    radiance, background = anomalies.radiance.value[fire], anomalies.radiance.background.mean[fire]
    saturated = basics.bt_mir >= frp.saturation_bt
    vapour = None
    if isinstance(water_vapour, np.ndarray):
        vapour = water_vapour[spots]
    elif water_vapour is not None and spots.size:
        vapour = water_vapour(geometry.lon[spots], geometry.lat[spots])
    transmitted = power.transmittance(basics.view_zenith, frp, vapour)
    area = power.pixel_area(basics.view_zenith, frp)
    megawatts = power.radiative_power(
        power.desaturate(radiance, saturated, frp), background, area, transmitted, frp
    )
    errors = power.relative_errors(radiance, background, basics.view_zenith, frp)

    found.quality[spots] = np.where(saturated, Quality.SATURATED_FIRE, Quality.FIRE)
    pixels = FrpPixels(
        **vars(basics),
        observed=observation.imagery.line_times[spots.rows],
        frp=megawatts,
        frp_uncertainty=megawatts * errors.total,
        confidence=found.confidence,
        saturated=saturated,
        radiance=radiance,
        background_radiance=background,
        transmittance=transmitted,
        pixel_area=area,
        background_bt_mir=anomalies.bt_mir.background.mean[fire],
        background_bt_difference=anomalies.difference.background.mean[fire],
        background_spread=anomalies.radiance.background.spread[fire],
        background_size=anomalies.background.side[fire],
        background_count=anomalies.background.count[fire],
        error_coefficient=errors.coefficient,
        error_transmittance=errors.transmittance,
        error_radiometric=errors.radiometric,
        error_background=errors.background,
        error_water_vapour=errors.water_vapour,
    )
    return FrpResult(pixels, found.quality)
