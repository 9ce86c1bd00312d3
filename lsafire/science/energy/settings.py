"""The factors that turn observed power into adjusted power, fuel and smoke."""

from dataclasses import astuple, dataclass, field

import numpy as np

from lsafire.model.arrays import Floats
from lsafire.science.energy.species import BIOMES, CARBON, CARBON_SHARES, SPECIES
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
    # The factors that replace those of `SPECIES`, in g per kg of dry matter.
    savanna: dict[str, float] = field(default_factory=dict)
    tropical_forest: dict[str, float] = field(default_factory=dict)
    temperate_forest: dict[str, float] = field(default_factory=dict)
    agriculture: dict[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        known = {cover.name.lower() for cover in LandCover}
        if unknown := {*self.forest, *self.farmland} - known:
            raise ValueError(f"{min(unknown)} is not a land cover")
        if both := {*self.forest} & {*self.farmland}:
            raise ValueError(f"{min(both)} is both forest and farmland")
        if not 0 <= self.tropics_latitude <= 90:
            raise ValueError("tropics_latitude must be from 0 to 90")
        for biome in BIOMES:
            for name, factor in getattr(self, biome).items():
                if name not in SPECIES:
                    raise ValueError(f"{biome}.{name} is none of the species {', '.join(SPECIES)}")
                if not 0 <= factor < np.inf:
                    raise ValueError(f"the factor {biome}.{name} must be at least 0")

    def factors(self, species: str) -> Floats:
        """In g per kg of dry matter, for each of `BIOMES`."""
        if species == CARBON:
            parts = [self.factors(each) * share for each, share in CARBON_SHARES.items()]
            return np.asarray(np.sum(parts, axis=0))
        defaults = zip(BIOMES, SPECIES[species].factors, strict=True)
        return np.array([getattr(self, biome).get(species, usual) for biome, usual in defaults])
