"""The fields of `frp-series`, `frp-grid` and `emissions`, with their units and CF attributes."""

from lsafire.model.gridded import Quantity
from lsafire.science.energy.clear_sky import LEAST_CLEAR
from lsafire.science.energy.species import FURTHER_SPECIES, MAIN_SPECIES, TITLES, Species

_MEAN = {"cell_methods": "time: mean"}
_SUM = {"cell_methods": "time: sum"}
_POWER = {"standard_name": "fire_radiative_power", **_MEAN}
_FLUX = {"cell_methods": "time: mean area: mean", "cell_measures": "area: cell_area"}
_SEVIRI_ONLY = "Only SEVIRI is adjusted for small fires."
_ONE_SIGMA = "One standard deviation."


def _by_name(*quantities: Quantity) -> dict[str, Quantity]:
    return {each.name: each for each in quantities}


SERIES = _by_name(
    Quantity("frp", "Fire radiative power", "MW", "The mean of the observed slots.", cf=_POWER),
    Quantity("frp_uncertainty", "Uncertainty of the power", "MW", _ONE_SIGMA),
    Quantity(
        "frp_adjusted",
        "Power adjusted for cloud and small fires",
        "MW",
        "Null unless each observed slot has its quality flags. Under unbroken cloud it is zero,"
        f" unless min_clear is given. {_SEVIRI_ONLY}",
        cf=_POWER,
    ),
    Quantity("fre", "Fire radiative energy", "MJ", "Of all fires that were seen.", cf=_SUM),
    Quantity("fre_uncertainty", "Uncertainty of the energy", "MJ", _ONE_SIGMA),
    Quantity("biomass", "Dry matter burnt", "kg", "From the observed energy.", cf=_SUM),
    Quantity("biomass_uncertainty", "Uncertainty of the dry matter", "kg", _ONE_SIGMA),
    Quantity("pixel_count", "Fire pixels", "1", "In all slots together.", cf=_SUM),
    Quantity("slots_observed", "Slots that observed the area"),
    Quantity(
        "slots_partial",
        "Slots that saw only a part of the area",
        description="Their fires count towards the energy, and not towards the mean power.",
    ),
    Quantity("slots_filled", "Slots whose power is interpolated"),
    Quantity("slots_expected", "Slots in the step"),
    Quantity(
        "observed_fraction",
        "Share of the area's land that was seen",
        description="The mean of the slots that saw any. Cloud is not taken off.",
    ),
    Quantity(
        "slots_capped",
        "Slots whose adjustment for cloud is capped",
        description=f"They have a fire in a 0.5 degree cell at most {LEAST_CLEAR:.0%} clear.",
    ),
)
# In a series only on request.
SMOKE = _by_name(
    *(Quantity(name, f"Mass of {title}", "kg", cf=_SUM) for name, title in TITLES.items())
)

GRID = _by_name(
    Quantity("frp_observed", "Observed power", "MW", "The mean of the hour's slots.", cf=_POWER),
    Quantity("frp_observed_uncertainty", "Uncertainty of the observed power", "MW", _ONE_SIGMA),
    Quantity(
        "frp",
        "Power adjusted for cloud and small fires",
        "MW",
        f"Null unless each slot has its quality flags, and some land was clear. {_SEVIRI_ONLY}",
        cf=_POWER,
    ),
    Quantity("frp_uncertainty", "Uncertainty of the adjusted power", "MW", _ONE_SIGMA),
    Quantity("clear_fraction", "Share of the land that was free of cloud"),
    SERIES["observed_fraction"],
    SERIES["pixel_count"],
    Quantity("slots_observed", "Slots that saw any of the cell"),
)


def _smoke(species: Species) -> Quantity:
    name = f"tendency_of_atmosphere_mass_content_of_{species.cf_name}_due_to_emission_from_fires"
    cf = {"standard_name": name, **_FLUX} if species.cf_name else _FLUX
    return Quantity(f"{species.name}fire", f"Flux of {species.title}", "kg m-2 s-1", cf=cf)


EMISSIONS = _by_name(
    Quantity("frpfire", "Fire radiative power", "W m-2", cf=_FLUX),
    Quantity("crfire", "Rate at which dry matter burns", "kg m-2 s-1", cf=_FLUX),
    Quantity("cfire", "Flux of carbon, in all species", "kg m-2 s-1", cf=_FLUX),
    *map(_smoke, MAIN_SPECIES),
    Quantity(
        "offire",
        "Observed fraction",
        description="Of the cell and the step, less the cloud that quality flags show.",
    ),
    GRID["slots_observed"],
)
FURTHER_EMISSIONS = _by_name(*map(_smoke, FURTHER_SPECIES))
SLOTS_FILLED = Quantity("slots_filled", "Slots that were given the mean of the observed ones")
CELL_AREA = Quantity("cell_area", "Area of the cell", "m2", cf={"standard_name": "cell_area"})
