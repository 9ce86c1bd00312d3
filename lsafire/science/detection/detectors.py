"""The choice of a detector for FRP-PIXEL."""

from enum import StrEnum

from lsafire.science.detection.frp_pixel import FrpResult, WaterVapour, retrieve_frp
from lsafire.science.detection.observation import Observation
from lsafire.science.detection.roberts2005 import retrieve_frp_2005
from lsafire.science.surface.land_cover import Surface
from lsafire.settings import Settings


class Detector(StrEnum):
    """Each value is also the name of the detector's table in the settings."""

    FTA = "fta"
    ROBERTS_2005 = "roberts2005"

    @property
    def algorithm(self) -> str:
        """Its name in the ledger of slots."""
        return "FTA" if self is Detector.FTA else "Roberts 2005"

    def retrieve(
        self,
        observation: Observation,
        surface: Surface,
        settings: Settings,
        water_vapour: WaterVapour | None,
    ) -> FrpResult:
        inputs = observation, surface, settings.detection
        if self is Detector.FTA:
            return retrieve_frp(*inputs, settings.fta, settings.frp, water_vapour)
        return retrieve_frp_2005(*inputs, settings.roberts2005, settings.frp, water_vapour)
