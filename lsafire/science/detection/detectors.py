"""The detectors that can make FRP-PIXEL, and the settings that they read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from pydantic import ConfigDict

from lsafire.science.detection import fta, temporal
from lsafire.science.detection.frp_pixel import FrpResult, WaterVapour, retrieve_frp
from lsafire.science.detection.fta_settings import FtaSettings
from lsafire.science.detection.history import Ignitions, State
from lsafire.science.detection.observation import DetectionSettings, Observation
from lsafire.science.detection.power import FrpSettings
from lsafire.science.detection.roberts2005 import Roberts2005Settings, retrieve_frp_2005
from lsafire.science.detection.temporal_settings import IMAGES, OLDEST_IMAGE, TemporalSettings
from lsafire.science.surface.land_cover import Surface


@dataclass(frozen=True, kw_only=True)
class ImagerSettings:
    """The tables of settings that each imager has. A detector's table has the detector's name."""

    __pydantic_config__ = ConfigDict(extra="forbid", allow_inf_nan=False)

    detection: DetectionSettings = field(default_factory=DetectionSettings)
    frp: FrpSettings
    fta: FtaSettings = field(default_factory=FtaSettings)
    roberts2005: Roberts2005Settings = field(default_factory=Roberts2005Settings)
    temporal: TemporalSettings = field(default_factory=TemporalSettings)


# The last argument is the states that it left at the latest images, newest first.
Step = Callable[
    [Observation, Surface, ImagerSettings, WaterVapour | None, Sequence[State]],
    tuple[FrpResult, State],
]


@dataclass(frozen=True)
class Lookback:
    """How a detector uses earlier images."""

    fallback: "Detector"  # whose results it gives if it has none, and whose settings it also reads
    images: int  # it takes the states of this many
    oldest: timedelta  # and none older than this
    reach: Callable[[ImagerSettings], timedelta]  # by way of those states, it sees this far back
    margin: int  # the lines around a pixel that it looks at, beyond those of the fallback
    # What is left of a state, if anything, after an image of this time has missed its place.
    outlasting: Callable[[State, datetime, ImagerSettings], State]

    def choose(self, times: Iterable[datetime], now: datetime) -> list[datetime]:
        """The images that one at this time takes, newest first."""
        earlier = (time for time in times if now - self.oldest <= time < now)
        return sorted(earlier, reverse=True)[: self.images]


@dataclass(frozen=True)
class Detector:
    name: str  # as users choose it
    algorithm: str  # its name in the ledger of slots
    version: str  # raise it whenever the code, or a default of its settings, gives other results
    step: Step
    lookback: Lookback | None = None

    @property
    def tables(self) -> tuple[str, ...]:
        """Those of the settings that it reads."""
        borrowed = (self.lookback.fallback.name,) if self.lookback else ()
        return "detection", *borrowed, self.name, "frp"

    def acting(self, has_past: bool) -> "Detector":
        """The detector whose results a step gives."""
        return self.lookback.fallback if self.lookback and not has_past else self


def _fta(
    observation: Observation,
    surface: Surface,
    settings: ImagerSettings,
    vapour: WaterVapour | None,
    _: Sequence[State],
) -> tuple[FrpResult, State]:
    tables = settings.detection, settings.fta, settings.frp
    return retrieve_frp(observation, surface, *tables, vapour), {}


def _roberts2005(
    observation: Observation,
    surface: Surface,
    settings: ImagerSettings,
    vapour: WaterVapour | None,
    _: Sequence[State],
) -> tuple[FrpResult, State]:
    tables = settings.detection, settings.roberts2005, settings.frp
    return retrieve_frp_2005(observation, surface, *tables, vapour), {}


def _temporal(
    observation: Observation,
    surface: Surface,
    settings: ImagerSettings,
    vapour: WaterVapour | None,
    past: Sequence[State],
) -> tuple[FrpResult, State]:
    found = fta.detect(observation, surface, settings.detection, settings.fta)
    tables = settings.temporal, settings.fta, settings.frp
    return temporal.retrieve_frp_in_time(observation, surface, found, past, *tables, vapour)


def _reach(settings: ImagerSettings) -> timedelta:
    return settings.temporal.reach


def _outlasting(state: State, time: datetime, settings: ImagerSettings) -> State:
    # They may be used an hour later, and must then still be within the detector's reach.
    held = Ignitions.read(state).within(settings.temporal.hold - OLDEST_IMAGE, time)
    return held.state() if held.line.size else {}


_FTA = Detector("fta", "FTA", "2", _fta)
_IN_TIME = Lookback(_FTA, IMAGES, OLDEST_IMAGE, _reach, temporal.MARGIN, _outlasting)
DETECTORS = {
    each.name: each
    for each in (
        _FTA,
        Detector("roberts2005", "Roberts 2005", "1", _roberts2005),
        Detector("temporal", "Temporal", f"2.{_FTA.version}", _temporal, _IN_TIME),
    )
}
