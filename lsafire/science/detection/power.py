"""Fire radiative power by the MIR radiance method, and its uncertainty.

Radiances are at 3.9 um, in mW m-2 sr-1 (cm-1)-1. Angles are in degrees.
"""

from dataclasses import dataclass

import numpy as np

from lsafire.model.arrays import Floats, Mask
from lsafire.model.grid import Grid
from lsafire.model.imager import Imager


@dataclass(frozen=True)
class FrpSettings:
    """The first four are the imager's own. docs/methods/frp.md says where each value is from."""

    # Sigma / a in equation 3 of Roberts et al. (2005): MW for each km2 and unit of radiance.
    coefficient: float
    nadir_pixel_area_km2: float
    # A pixel this hot (K) is saturated, and is given the radiance below.
    saturation_bt: float
    saturated_radiance: float
    # Transmittance = exp(-optical_depth * air mass ** air_mass_exponent).
    optical_depth: float = 0.3605
    air_mass_exponent: float = 0.871
    # Each kg m-2 of water vapour above the reference adds this depth, with its own exponent.
    water_vapour_depth: float = 0.0041
    water_vapour_exponent: float = 0.76
    reference_water_vapour: float = 20.0
    # Relative errors. Those of the atmosphere are at nadir, and grow with the air mass.
    coefficient_error: float = 0.1
    radiance_error: float = 0.084
    transmittance_error: float = 0.009
    water_vapour_error: float = 0.005

    @classmethod
    def of(cls, imager: Imager) -> "FrpSettings":
        """The imager's defaults."""
        return cls(**imager.settings["frp"])

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value < 0:
                raise ValueError(f"{name} must not be negative")
        if self.coefficient * self.nadir_pixel_area_km2 == 0:
            raise ValueError("coefficient and nadir_pixel_area_km2 must be above 0")


@dataclass(frozen=True)
class RelativeErrors:
    """The parts of a pixel's uncertainty, as fractions of its power."""

    coefficient: Floats
    transmittance: Floats
    radiometric: Floats
    background: Floats
    water_vapour: Floats  # a part of `transmittance`

    @property
    def total(self) -> Floats:
        parts = self.coefficient, self.transmittance, self.radiometric, self.background
        return np.asarray(np.linalg.norm(parts, axis=0))


def air_mass(view_zenith: Floats) -> Floats:
    return np.asarray(1 / np.cos(np.radians(view_zenith)))


def pixel_area(view_zenith: Floats, settings: FrpSettings) -> Floats:
    """In km2, by the official rule."""
    return settings.nadir_pixel_area_km2 * air_mass(view_zenith)


def slant_range(grid: Grid, view_zenith: Floats) -> Floats:
    """From the ground to the satellite, in metres. The official area leaves out its growth."""
    radius, angle = grid.equatorial_radius, np.radians(view_zenith)
    across = radius * np.sin(angle)
    return np.asarray(np.sqrt((radius + grid.height) ** 2 - across**2) - radius * np.cos(angle))


def transmittance(
    view_zenith: Floats, settings: FrpSettings, water_vapour: Floats | None = None
) -> Floats:
    """From the ground to the satellite. Water vapour is in kg m-2; NaN takes the reference."""
    mass = air_mass(view_zenith)
    depth = settings.optical_depth * mass**settings.air_mass_exponent
    if water_vapour is not None:
        excess = np.nan_to_num(water_vapour - settings.reference_water_vapour)
        depth = depth + settings.water_vapour_depth * excess * mass**settings.water_vapour_exponent
    return np.asarray(np.exp(-depth))


def desaturate(radiance: Floats, saturated: Mask, settings: FrpSettings) -> Floats:
    """A saturated pixel's likely radiance, which is never less than what was measured."""
    return np.where(saturated, np.maximum(radiance, settings.saturated_radiance), radiance)


def radiative_power(
    radiance: Floats,
    background: Floats | float,
    area: Floats,
    transmitted: Floats,
    settings: FrpSettings,
) -> Floats:
    """In MW, from the area in km2 and the transmittance (Roberts et al. 2005, equation 3)."""
    return settings.coefficient * area * (radiance - background) / transmitted


def relative_errors(
    radiance: Floats, background: Floats, view_zenith: Floats, settings: FrpSettings
) -> RelativeErrors:
    """`radiance` is as measured, in a saturated pixel too."""
    mass, excess = air_mass(view_zenith), radiance - background
    return RelativeErrors(
        coefficient=np.full_like(excess, settings.coefficient_error),
        transmittance=settings.transmittance_error * mass,
        radiometric=settings.radiance_error * radiance / excess,
        background=settings.radiance_error * background / excess,
        water_vapour=settings.water_vapour_error * mass**settings.water_vapour_exponent,
    )
