"""Runs the detectors on one slot, and builds the products to store."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lsafire.formats.weather.water_vapour import WaterVapour
from lsafire.model.footprint import Footprint
from lsafire.model.imagery import Imagery
from lsafire.model.pixels import FirePixels, FrpPixels
from lsafire.model.product import FLAGS, Provenance, SlotArray, SlotProduct
from lsafire.model.slot_parts import as_records
from lsafire.pipeline.layers import Layers
from lsafire.pipeline.process.geometry_cache import GeometryCache
from lsafire.science.detection.detectors import Detector
from lsafire.science.detection.fidalgo import detect_fires
from lsafire.science.detection.observation import observe
from lsafire.settings import Settings, departures

# Raise one whenever its algorithm, or a default of its settings, gives other results.
FIDALGO_VERSION = "1"
FRP_VERSIONS = {Detector.FTA: "1", Detector.ROBERTS_2005: "1"}


@dataclass(frozen=True)
class ProcessingConfig:
    """All that the products depend on, besides the imagery."""

    settings: Settings
    layers: Layers
    water_vapour: WaterVapour | None = None
    detector: Detector = Detector.FTA

    @cached_property
    def geometry_cache(self) -> GeometryCache:
        return GeometryCache(self.layers, self.settings.detection.volcano_radius_km)

    def fdm_provenance(self, inputs: tuple[str, ...]) -> Provenance:
        changed = departures(self.settings, "detection")
        return Provenance("FiDAlgo", FIDALGO_VERSION, inputs, changed, self.layers.names)

    def frp_provenance(self, inputs: tuple[str, ...]) -> Provenance:
        if self.water_vapour:
            inputs = (*inputs, self.water_vapour.path.name)
        changed = departures(self.settings, "detection", self.detector, "frp")
        algorithm, version = self.detector.algorithm, FRP_VERSIONS[self.detector]
        return Provenance(algorithm, version, inputs, changed, self.layers.names)


def make_products(
    imagery: Imagery, config: ProcessingConfig, inputs: tuple[str, ...] = ()
) -> tuple[SlotProduct, SlotProduct]:
    """FD&M and FRP-PIXEL. `inputs` names the imagery's files."""
    settings, grid, window = config.settings, imagery.grid, imagery.window
    cached = config.geometry_cache.of(grid, window)
    geometry, surface = cached.geometry, cached.surface
    observation = observe(imagery, geometry)
    has_data = np.asarray(observation.good.any(axis=1))
    footprint = Footprint.of_lines(grid, window, has_data, settings.detection.max_view_zenith)

    def product(
        pixels: FirePixels | FrpPixels, provenance: Provenance, arrays: dict[str, SlotArray]
    ) -> SlotProduct:
        places = config.layers.places(grid, pixels)
        slot, satellite, complete = imagery.slot, imagery.satellite, imagery.complete
        return SlotProduct(slot, satellite, footprint, complete, provenance, pixels, places, arrays)

    fdm = detect_fires(observation, surface, settings.detection)
    fdm_arrays = {
        FLAGS: SlotArray(fdm.classes, window),
        "high_reflectivity": SlotArray(as_records(fdm.high_reflectivity)),
        "sun_glint": SlotArray(as_records(fdm.sun_glint)),
        "not_confirmed": SlotArray(as_records(fdm.not_confirmed)),
    }
    vapour = partial(config.water_vapour.at, imagery.slot.time) if config.water_vapour else None
    frp = config.detector.retrieve(observation, surface, settings, vapour)
    return (
        product(fdm.pixels, config.fdm_provenance(inputs), fdm_arrays),
        product(frp.pixels, config.frp_provenance(inputs), {FLAGS: SlotArray(frp.quality, window)}),
    )
