"""The factors that turn observed power into adjusted power, fuel and smoke."""

from dataclasses import astuple, dataclass, field, fields

from lsafire.science.surface.land_cover import LandCover


@dataclass(frozen=True)
class SmallFires:
    """Factors for the fires that SEVIRI cannot detect, by window. Unconfirmed."""

    Euro: float = 1.742
    NAfr: float = 1.674
    SAfr: float = 1.464
    SAme: float = 2.057
    elsewhere: float = 1.0

    def __post_init__(self) -> None:
        if min(astuple(self)) < 1:
            raise ValueError("a factor for small fires must be at least 1")


@dataclass(frozen=True)
class EnergySettings:
    dry_matter: float = 0.368  # kg per MJ; second-hand
    dry_matter_uncertainty: float = 0.015  # kg per MJ
    small_fires: SmallFires = field(default_factory=SmallFires)

    def __post_init__(self) -> None:
        if self.dry_matter <= 0 or self.dry_matter_uncertainty < 0:
            raise ValueError("dry_matter must be above 0, and its uncertainty at least 0")


@dataclass(frozen=True)
class Factors:
    """Grams emitted for each kg of dry matter burnt. NOx is counted as NO."""

    co2: float
    co: float
    ch4: float
    nox: float
    pm2p5: float
    bc: float
    oc: float

    def __post_init__(self) -> None:
        for each in fields(self):
            if getattr(self, each.name) < 0:
                raise ValueError(f"the factor for {each.name} must be at least 0")

    @property
    def carbon(self) -> float:
        """The carbon within the other species, so that it follows replaced factors."""
        return 12 / 44 * self.co2 + 12 / 28 * self.co + 12 / 16 * self.ch4 + self.bc + self.oc


# Andreae (2019), second-hand. A class for each biome lets a user replace a single factor.
@dataclass(frozen=True)
class Savanna(Factors):
    co2: float = 1660.0
    co: float = 69.2
    ch4: float = 2.72
    nox: float = 2.49
    pm2p5: float = 6.70
    bc: float = 0.53
    oc: float = 3.04


@dataclass(frozen=True)
class TropicalForest(Factors):
    co2: float = 1620.0
    co: float = 104.3
    ch4: float = 6.45
    nox: float = 2.81
    pm2p5: float = 8.32
    bc: float = 0.51
    oc: float = 4.45


@dataclass(frozen=True)
class TemperateForest(Factors):
    co2: float = 1570.0
    co: float = 112.7
    ch4: float = 5.22
    nox: float = 3.02
    pm2p5: float = 18.5
    bc: float = 0.55
    oc: float = 10.9


@dataclass(frozen=True)
class Agriculture(Factors):
    co2: float = 1430.0
    co: float = 76.3
    ch4: float = 5.74
    nox: float = 2.40
    pm2p5: float = 8.15
    bc: float = 0.42
    oc: float = 4.86


@dataclass(frozen=True)
class EmissionSettings:
    """Land that is neither forest nor farmland burns as savanna."""

    forest: tuple[str, ...] = (
        "broadleaf_evergreen_forest",
        "broadleaf_deciduous_forest",
        "needleleaf_forest",
        "mixed_forest",
    )
    farmland: tuple[str, ...] = ("cropland", "crop_mosaic")
    tropics_latitude: float = 23.5
    savanna: Savanna = field(default_factory=Savanna)
    tropical_forest: TropicalForest = field(default_factory=TropicalForest)
    temperate_forest: TemperateForest = field(default_factory=TemperateForest)
    agriculture: Agriculture = field(default_factory=Agriculture)

    def __post_init__(self) -> None:
        known = {cover.name.lower() for cover in LandCover}
        if unknown := {*self.forest, *self.farmland} - known:
            raise ValueError(f"{min(unknown)} is not a land cover")
        if both := {*self.forest} & {*self.farmland}:
            raise ValueError(f"{min(both)} is both forest and farmland")
        if not 0 <= self.tropics_latitude <= 90:
            raise ValueError("tropics_latitude must be from 0 to 90")
