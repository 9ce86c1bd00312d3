"""The detectors that can make FRP-PIXEL, and the settings that they read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray
from pydantic import ConfigDict

from lsafire.science.detection.frp_pixel import FrpResult, WaterVapour, retrieve_frp
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.observation import DetectionSettings, Observation
from lsafire.science.detection.power import FrpSettings
from lsafire.science.detection.roberts2005 import Roberts2005Settings, retrieve_frp_2005
from lsafire.science.surface.land_cover import Surface


@dataclass(frozen=True, kw_only=True)
class ImagerSettings:
    """The tables of settings that each imager has. A detector's table has the detector's name."""

    __pydantic_config__ = ConfigDict(extra="forbid", allow_inf_nan=False)

    detection: DetectionSettings = field(default_factory=DetectionSettings)
    frp: FrpSettings
    fta: FtaSettings = field(default_factory=FtaSettings)
    roberts2005: Roberts2005Settings = field(default_factory=Roberts2005Settings)


# What a detector carries from one image to the next: named arrays, which can be saved.
State = Mapping[str, NDArray[Any]]
Step = Callable[
    [Observation, Surface, ImagerSettings, WaterVapour | None, State], tuple[FrpResult, State]
]


@dataclass(frozen=True)
class Detector:
    name: str  # as users choose it
    algorithm: str  # its name in the ledger of slots
    version: str  # raise it whenever the code, or a default of its settings, gives other results
    step: Step  # the first image of a series gets an empty state


def _fta(
    observation: Observation,
    surface: Surface,
    settings: ImagerSettings,
    vapour: WaterVapour | None,
    _: State,
) -> tuple[FrpResult, State]:
    tables = settings.detection, settings.fta, settings.frp
    return retrieve_frp(observation, surface, *tables, vapour), {}


def _roberts2005(
    observation: Observation,
    surface: Surface,
    settings: ImagerSettings,
    vapour: WaterVapour | None,
    _: State,
) -> tuple[FrpResult, State]:
    tables = settings.detection, settings.roberts2005, settings.frp
    return retrieve_frp_2005(observation, surface, *tables, vapour), {}


DETECTORS = {
    each.name: each
    for each in (
        Detector("fta", "FTA", "2", _fta),
        Detector("roberts2005", "Roberts 2005", "1", _roberts2005),
    )
}
