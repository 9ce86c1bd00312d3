"""`frp-series`: fire radiative power, energy and fuel burnt, through time."""

from lsafire.service.edr import edr_api
from lsafire.service.energy import series
from lsafire.service.energy.parameters import frp_extent
from lsafire.service.energy.quantities import SERIES, SMOKE
from lsafire.service.http.routes import Collection
from lsafire.settings import Settings


def collection(settings: Settings) -> Collection:
    return Collection(
        "frp-series",
        "FRP time series",
        "Fire radiative power, energy, dry matter burnt and smoke for a point, circle, polygon, box"
        " or named region, at any step from one slot to a month. What was not observed is null.",
        ("fire radiative power", "FRP", "FRE", "biomass burning", "time series"),
        frp_extent,
        (edr_api(series.ENDPOINTS, [*SERIES.values(), *SMOKE.values()]),),
    )
