"""Simulated fires: how they grow and go out, and how they show in imagery."""

from dataclasses import dataclass, fields, replace

import numpy as np

from lsafire.model.arrays import Floats, Integers
from lsafire.model.grid import Geometry, Grid
from lsafire.model.imager import Band, Channel
from lsafire.model.imagery import Imagery
from lsafire.science.detection.power import FrpSettings, air_mass, slant_range, transmittance

STEFAN_BOLTZMANN = 5.670374419e-8  # W m-2 K-4
REACH = 3  # pixels; under a millionth of the signal falls further away
# The optical depths of a moderately moist atmosphere at 10.8 and 12.0 um.
TIR_DEPTH, SPLIT_WINDOW_DEPTH = 0.2, 0.3

# The front is a fan of burning points: their angles from the wind, in radians.
FAN = np.linspace(-1.2, 1.2, 7)
FLICKER = 0.12  # the relative spread of a point's power from one look to the next


@dataclass(frozen=True)
class Fires:
    """Black bodies. Lines and columns are on the full disk, and whole at a pixel's centre."""

    line: Floats
    column: Floats
    power: Floats  # MW, over all wavelengths
    temperature: Floats  # K

    @property
    def area(self) -> Floats:
        """In m2."""
        exitance = STEFAN_BOLTZMANN * np.asarray(self.temperature, float) ** 4
        return np.asarray(self.power * 1e6 / exitance)


def add_fires(imagery: Imagery, geometry: Geometry, fires: Fires) -> Imagery:
    """A copy of the imagery with the fires in its thermal channels. Cloud does not hide them."""
    fire, pixel, response = _responses(imagery, fires)
    touched, place = np.unique(pixel, return_inverse=True)
    zenith = geometry.view_zenith.flat[touched].astype(np.float64)
    share = response * fires.area[fire] / footprint(imagery.grid, zenith)[place]

    def heated(image: Floats, band: Band, channel: Channel, passed: Floats) -> Floats:
        # Missing values, and the few K that stand for no signal, stay as they are.
        before = image.flat[touched].astype(np.float64)
        seen = (before > 100) & np.isfinite(zenith)
        radiance = band.radiance(np.where(seen, before, np.nan))
        excess = band.radiance(fires.temperature[fire]) * passed[place] - radiance[place]
        radiance = radiance + np.bincount(place, share * excess, len(touched))
        result = image.copy()
        result.flat[touched[seen]] = band.temperature(channel.recorded(radiance[seen]))
        return result

    sensor, mass = imagery.sensor, air_mass(zenith)
    channels = imagery.imager.channels
    mir_passed = transmittance(zenith, FrpSettings.of(imagery.imager))
    tir_passed, split_passed = np.exp(-TIR_DEPTH * mass), np.exp(-SPLIT_WINDOW_DEPTH * mass)
    return replace(
        imagery,
        bt_mir=heated(imagery.bt_mir, sensor.mir, channels["bt_mir"], mir_passed),
        bt_tir=heated(imagery.bt_tir, sensor.tir, channels["bt_tir"], tir_passed),
        bt_120=None
        if imagery.bt_120 is None
        else heated(imagery.bt_120, sensor.split_window, channels["bt_120"], split_passed),
    )


def footprint(grid: Grid, view_zenith: Floats) -> Floats:
    """The true ground area of a pixel, in m2: it grows with both slant and distance."""
    side = grid.step * slant_range(grid, view_zenith) / grid.height
    return np.asarray(side**2 * air_mass(view_zenith))


def _responses(imagery: Imagery, fires: Fires) -> tuple[Integers, Integers, Floats]:
    """Each pair of a fire and a pixel (as a flat index) that sees it, and the part that it sees."""
    window = imagery.window
    spread = imagery.imager.field_of_view / imagery.grid.step / np.sqrt(8 * np.log(2))
    row = (fires.line - window.first_line)[:, None, None]
    column = (fires.column - window.first_column)[:, None, None]
    steps = np.arange(-REACH, REACH + 1)
    rows, columns = np.broadcast_arrays(np.rint(row) + steps[:, None], np.rint(column) + steps)
    response = np.exp(-((rows - row) ** 2 + (columns - column) ** 2) / (2 * spread**2))
    response /= response.sum(axis=(1, 2), keepdims=True)
    inside = (rows >= 0) & (rows < window.lines) & (columns >= 0) & (columns < window.columns)
    pixel = (rows * window.columns + columns)[inside].astype(np.intp)
    return np.nonzero(inside)[0], pixel, response[inside]


@dataclass(frozen=True)
class Outbreaks:
    """One value for each wildfire. Times are in hours, from any origin."""

    line: Floats  # where it starts, on the full disk
    column: Floats
    start: Floats
    duration: Floats
    peak_power: Floats  # MW
    speed: Floats  # pixels an hour, at its head
    heading: Floats  # radians, clockwise from north

    def __add__(self, other: "Outbreaks") -> "Outbreaks":
        names = [field.name for field in fields(self)]
        return Outbreaks(*(np.append(getattr(self, name), getattr(other, name)) for name in names))

    def burning(self, hour: float, random: np.random.Generator) -> Fires:
        """The points of every front that burns at that time."""
        age = (hour - self.start)[:, None]
        life = np.clip(age / self.duration[:, None], 0, 1)
        # Power peaks at two fifths of the fire's life, and fades more slowly than it grew.
        strength = np.sin(np.pi * life**0.75) ** 2
        # The flanks are slower and weaker than the head.
        run = self.speed[:, None] * age * np.cos(FAN / 1.5)
        share = np.cos(FAN) / np.cos(FAN).sum()
        power = self.peak_power[:, None] * strength * share
        power *= random.lognormal(0, FLICKER, power.shape)
        direction = self.heading[:, None] + FAN
        alight = np.broadcast_to((life > 0) & (life < 1), power.shape)
        return Fires(
            line=(self.line[:, None] - run * np.cos(direction))[alight],
            column=(self.column[:, None] + run * np.sin(direction))[alight],
            power=power[alight],
            temperature=random.uniform(750, 1100, power.shape)[alight],
        )
