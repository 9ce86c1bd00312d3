"""Wildfires with a life: each starts, runs before the wind, widens and goes out."""

from dataclasses import dataclass, fields

import numpy as np

from lsafire.science.arrays import Floats
from lsafire.science.simulation.fires import Fires

# The front is a fan of burning points: their angles from the wind, in radians.
FAN = np.linspace(-1.2, 1.2, 7)
FLICKER = 0.12  # the relative spread of a point's power from one look to the next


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
