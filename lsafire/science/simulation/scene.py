"""Imagery with no fire in it: ground, sunlight, cloud and cirrus, as an imager records them."""

from dataclasses import dataclass
from datetime import datetime
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from lsafire.model.arrays import Codes, Floats
from lsafire.model.grid import Geometry, Grid, Window
from lsafire.model.imager import Band, Channel
from lsafire.model.imagery import Imagery
from lsafire.model.slot import Slot
from lsafire.science.detection.power import FrpSettings, air_mass, transmittance
from lsafire.science.simulation.ground import simulate_ground
from lsafire.science.simulation.patterns import pattern, ramp
from lsafire.science.sun import towards_sun

SUN_TEMPERATURE = 5700.0  # K, at 3.9 um
SUN_SOLID_ANGLE = 6.8e-5  # sr
CIRRUS_TEMPERATURE = 225.0  # K
# Lines to the south and columns to the east, each hour.
CLOUD_DRIFT, CIRRUS_DRIFT = (-2.0, 7.0), (3.0, 16.0)


class Thermal(NamedTuple):
    """How the sky acts on a thermal channel."""

    cooling: float  # K by which clear air lowers the ground's temperature, for each air mass
    damping: float  # the part of the ground's excess over the air that each air mass hides
    cirrus: float  # optical depth, relative to that at 10.8 um


MIR = Thermal(1.8, 0.03, 0.75)
TIR = Thermal(1.5, 0.11, 1.0)
SPLIT_WINDOW = Thermal(2.2, 0.15, 1.15)


@dataclass(frozen=True)
class Conditions:
    """One seed gives one world, the same in every window, whose clouds drift with time."""

    seed: int = 0
    cloud_cover: float = 0.2  # the part of the disk under thick cloud
    cirrus_cover: float = 0.1  # and under thin cirrus
    warming: float = 0.0  # K, added to the ground's temperature
    noise: float = 1.0  # times the instrument's
    satellite: str | None = None  # by default, the newest that carries the imager


@dataclass(frozen=True)
class Clouds:
    cover: Floats  # the part of each pixel under thick cloud
    top_temperature: Floats  # K
    cirrus_depth: Floats  # optical, at 10.8 um


def simulate_clouds(
    time: datetime, window: Window, conditions: Conditions, grid: Grid | None = None
) -> Clouds:
    """Without a grid, the window is one of standard pixels, as `pattern` explains."""
    hours = time.timestamp() / 3600

    def excess(
        layer: int, cover: float, sizes: tuple[float, ...], speed: tuple[float, float]
    ) -> Floats:
        """A pattern that is above zero on the given part of the disk."""
        if not 0 < cover < 1:
            return np.full(window.shape, 10 if cover > 0 else -10, np.float32)
        drift = speed[0] * hours, speed[1] * hours
        field = pattern(window, (conditions.seed, layer), sizes, drift, grid)
        return field - NormalDist().inv_cdf(1 - cover)

    thickness = excess(1, conditions.cloud_cover, (3.1, 9, 29, 83), CLOUD_DRIFT)
    cirrus = excess(2, conditions.cirrus_cover, (4.3, 17, 61), CIRRUS_DRIFT)
    return Clouds(
        ramp(thickness / 0.3), 272 - 40 * ramp(thickness / 1.2), 0.3 * np.maximum(cirrus, 0)
    )


def simulate_imagery(
    slot: Slot,
    grid: Grid,
    window: Window,
    geometry: Geometry,
    land_cover: Codes,
    conditions: Conditions,
) -> Imagery:
    """`geometry` and `land_cover` are those of the window."""
    imager = slot.service.imager
    satellite = conditions.satellite or list(imager.sensors)[-1]
    sensor, channels, air = imager.sensors[satellite], imager.channels, FrpSettings.of(imager)
    line_times = slot.line_times(window)
    times = line_times[:, None]
    ground = simulate_ground(window, geometry, land_cover, times, conditions.seed)
    clouds = simulate_clouds(slot.time, window, conditions, grid)
    sunshine = np.maximum(towards_sun(times, geometry.lon, geometry.lat)[2], 0)
    # A flat atmosphere would be endless on the limb.
    view_zenith = np.minimum(geometry.view_zenith, 80)
    mass = air_mass(view_zenith)
    random = np.random.default_rng((conditions.seed, abs(int(slot.time.timestamp()))))

    def recorded(radiance: Floats, channel: Channel) -> Floats:
        return channel.recorded(channel.noisy(radiance, random, conditions.noise))

    def visible(albedo: Floats, irradiance: float, channel: Channel) -> Floats:
        albedo = albedo + clouds.cover * (0.7 - albedo) + 0.08 * clouds.cirrus_depth
        white = irradiance / np.pi
        return (recorded(white * albedo * sunshine, channel) / white).astype(np.float32)

    def thermal(
        band: Band, sky: Thermal, channel: Channel, sunlight: Floats | float = 0.0
    ) -> Floats:
        lost = (sky.cooling + sky.damping * ground.above_air) * mass
        clear = band.radiance(ground.temperature + conditions.warming - lost)
        if band is sensor.mir:
            # What the ground does not emit, it reflects; half of that is the warm sky's own light.
            clear = clear * (1 - ground.mir / 2)
        cloudy = clear + clouds.cover * (band.radiance(clouds.top_temperature) - clear) + sunlight
        passed = np.exp(-sky.cirrus * clouds.cirrus_depth)
        radiance = cloudy * passed + float(band.radiance(CIRRUS_TEMPERATURE)) * (1 - passed)
        return band.temperature(recorded(radiance, channel)).astype(np.float32)

    solar_zenith = np.minimum(np.degrees(np.arccos(np.minimum(sunshine, 1))), 85)
    both_ways = transmittance(solar_zenith, air) * transmittance(view_zenith, air)
    white_mir = float(sensor.mir.radiance(SUN_TEMPERATURE)) * SUN_SOLID_ANGLE / np.pi
    albedo_mir = ground.mir + clouds.cover * (0.1 - ground.mir)
    return Imagery(
        slot=slot,
        satellite=satellite,
        grid=grid,
        window=window,
        complete=True,
        line_times=line_times,
        reflectance_06=visible(ground.red, sensor.irradiance_06, channels["reflectance_06"]),
        reflectance_08=visible(
            ground.near_infrared, sensor.irradiance_08, channels["reflectance_08"]
        ),
        bt_mir=thermal(
            sensor.mir, MIR, channels["bt_mir"], white_mir * albedo_mir * sunshine * both_ways
        ),
        bt_tir=thermal(sensor.tir, TIR, channels["bt_tir"]),
        bt_120=thermal(sensor.split_window, SPLIT_WINDOW, channels["bt_120"]),
    )
