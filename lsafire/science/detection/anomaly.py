"""Pixels set against their backgrounds: what a detector decides on, and the power follows from."""

from dataclasses import dataclass

from lsafire.science.arrays import Codes, Floats, Mask
from lsafire.science.detection.neighbours import Background, Spots, Summary
from lsafire.science.detection.observation import Observation


@dataclass(frozen=True)
class Contrast:
    """One quantity at some pixels, and over the background of each."""

    value: Floats
    background: Summary

    @property
    def excess(self) -> Floats:
        return self.value - self.background.mean

    def exceeds(self, margin: float = 0.0, spreads: float = 0.0) -> Mask:
        """Whether the value is above the background's mean both by the margin and by spreads."""
        return (self.excess > margin) & (self.excess > spreads * self.background.spread)


@dataclass(frozen=True)
class Anomalies:
    spots: Spots
    background: Background
    bt_mir: Contrast  # K
    bt_tir: Contrast  # K
    difference: Contrast  # K
    radiance: Contrast  # at 3.9 um, in mW m-2 sr-1 (cm-1)-1

    @classmethod
    def measure(cls, observation: Observation, spots: Spots, background: Background) -> "Anomalies":
        imagery = observation.imagery
        quantities = (
            imagery.bt_mir.__getitem__,
            imagery.bt_tir.__getitem__,
            observation.bt_difference,
            observation.mir_radiance,
        )
        contrasts = (
            Contrast(at(spots), background.summarise(at(background.members))) for at in quantities
        )
        return cls(spots, background, *contrasts)


@dataclass(frozen=True)
class Detection:
    """A detector's verdict. `fire` and `confidence` have a value for each of the anomalies."""

    anomalies: Anomalies
    fire: Mask
    confidence: Floats  # 0 to 1
    quality: Codes  # for the image, with the fires not yet marked
