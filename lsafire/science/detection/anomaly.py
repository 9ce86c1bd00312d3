"""Pixels set against their backgrounds: what a detector decides on, and the power follows from."""

from collections.abc import Callable
from dataclasses import dataclass

from lsafire.model.arrays import Codes, Floats, Mask
from lsafire.science.detection.neighbours import Background, Spots, Summary
from lsafire.science.detection.observation import Observation


@dataclass(frozen=True)
class Contrast:
    """One quantity at some pixels, and over the background of each."""

    value: Floats
    background: Summary

    @classmethod
    def measure(
        cls, at: Callable[[Spots], Floats], spots: Spots, background: Background
    ) -> "Contrast":
        return cls(at(spots), background.summarise(at(background.members)))

    @property
    def excess(self) -> Floats:
        return self.value - self.background.mean

    def exceeds(self, margin: float | Floats = 0.0, spreads: float = 0.0) -> Mask:
        """Whether the value is above the background's mean both by the margin and by spreads."""
        return (self.excess > margin) & (self.excess > spreads * self.background.spread)

    def tops(self, margin: float) -> Mask:
        """Whether the value is above the highest of its background by the margin."""
        return self.value > self.background.highest + margin


@dataclass(frozen=True)
class Anomalies:
    spots: Spots
    background: Background
    bt_mir: Contrast  # K
    bt_tir: Contrast  # K
    difference: Contrast  # K
    split_window: Contrast  # K
    radiance: Contrast  # at 3.9 um, in mW m-2 sr-1 (cm-1)-1

    @classmethod
    def measure(cls, observation: Observation, spots: Spots, background: Background) -> "Anomalies":
        quantities: list[Callable[[Spots], Floats]] = [
            lambda where: observation.imagery.bt_mir[where],
            lambda where: observation.imagery.bt_tir[where],
            observation.bt_difference,
            observation.split_window,
            observation.mir_radiance,
        ]
        return cls(
            spots, background, *(Contrast.measure(at, spots, background) for at in quantities)
        )


@dataclass(frozen=True)
class Detection:
    """A detector's verdict."""

    anomalies: Anomalies
    fire: Mask  # for each anomaly
    confidence: Floats  # for each fire, 0 to 1
    quality: Codes  # for the image, with the fires not yet marked
