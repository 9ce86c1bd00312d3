"""What a report finds. `--json` prints these. Uncertainties are one standard deviation."""

from dataclasses import dataclass
from datetime import date, datetime


@dataclass(frozen=True)
class Share:
    """`fre` is in MJ and `biomass` in kg of dry matter; FD&M has neither."""

    name: str
    active_fires: int
    fre: float | None
    biomass: float | None
    fre_uncertainty: float | None
    biomass_uncertainty: float | None


@dataclass(frozen=True)
class Phase:
    """An hour or a weekday in solar time, with the means for one slot."""

    name: str
    active_fires: float | None
    frp: float | None  # MW
    observed_fraction: float


@dataclass(frozen=True)
class Power:
    """In MW: the mean of the observed slots of the step that starts at `time`."""

    time: datetime
    frp: float | None
    frp_uncertainty: float | None


@dataclass(frozen=True)
class Emission:
    species: str
    mass: float  # kg
    uncertainty: float  # that of the fuel; the factor's own is not known


@dataclass(frozen=True)
class Clusters:
    """Groups of touching detections in one slot."""

    pixels: int
    count: int


@dataclass(frozen=True)
class Saturation:
    day: date
    active_fires: int
    saturated: int


@dataclass(frozen=True)
class Undetected:
    curve: str  # the method's name
    formula: str
    r2: float | None  # of a fit, if the method has one
    fre: float  # MJ
    share_of_observed: float


@dataclass(frozen=True)
class BurntArea:
    """`fuel` is in kg of dry matter per m2, and is None without a detection."""

    name: str
    area: float  # km2
    land_cover: str | None  # the one with most of its energy
    burnt: Share
    fuel: float | None
    fuel_uncertainty: float | None


@dataclass(frozen=True)
class Regime:
    product: str
    service: str
    sources: list[str]
    detectors: list[str]
    start: datetime
    end: datetime  # of the last slot
    slots_observed: int
    slots_partial: int  # those of the observed that missed some of the area in view
    slots_expected: int
    max_view_zenith: float | None
    left_out: Share  # what lies beyond that angle
    active_fires: int  # detections
    fire_pixels: int  # places with a detection
    fires: int  # clusters
    fre: float | None
    fre_uncertainty: float | None
    biomass: float | None
    biomass_uncertainty: float | None
    peak: Power | None  # the strongest slot
    power_step: int  # seconds
    power: list[Power]
    emissions: list[Emission]
    daily_cycle: list[Phase]
    weekly_cycle: list[Phase]
    land_cover: list[Share]
    countries: list[Share]
    cluster_sizes: list[Clusters]
    saturation: list[Saturation]
    undetected: list[Undetected]  # one estimate, or none
    burnt_areas: list[BurntArea]
