"""Runs the detectors on one slot, and builds the products to store."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from lsafire.formats.weather.water_vapour import WaterVapour
from lsafire.model.footprint import Footprint
from lsafire.model.imager import Imager
from lsafire.model.imagery import Imagery
from lsafire.model.pixels import FirePixels, FrpPixels
from lsafire.model.product import FLAGS, Provenance, SlotArray, SlotProduct
from lsafire.model.slot import Product
from lsafire.model.slot_parts import as_records
from lsafire.pipeline.layers import Layers
from lsafire.pipeline.process.geometry_cache import GeometryCache
from lsafire.science.detection.detectors import DETECTORS, Detector
from lsafire.science.detection.fidalgo import detect_fires
from lsafire.science.detection.observation import observe
from lsafire.settings import Settings, departures

FIDALGO_VERSION = "1"  # raise it whenever the code, or a default setting, gives other results


@dataclass(frozen=True)
class ProcessingConfig:
    """All that the products depend on, besides the imagery."""

    settings: Settings
    layers: Layers
    water_vapour: WaterVapour | None = None
    detector: Detector = DETECTORS["fta"]

    @cached_property
    def geometry_cache(self) -> GeometryCache:
        return GeometryCache(self.layers)

    def provenances(
        self, imager: Imager, inputs: tuple[str, ...] = ()
    ) -> dict[Product, Provenance]:
        """One for each product that is made from this imager's slots."""
        made, detector, layers = {}, self.detector, self.layers.names
        if imager.has_fdm:
            changed = departures(self.settings, imager, "detection")
            made[Product.FDM] = Provenance("FiDAlgo", FIDALGO_VERSION, inputs, changed, layers)
        if self.water_vapour:
            inputs = (*inputs, self.water_vapour.path.name)
        changed = departures(self.settings, imager, "detection", detector.name, "frp")
        frp = Provenance(detector.algorithm, detector.version, inputs, changed, layers)
        return made | {Product.FRP_PIXEL: frp}


def make_products(
    imagery: Imagery, config: ProcessingConfig, inputs: tuple[str, ...] = ()
) -> list[SlotProduct]:
    """FD&M, if the imager has it, and then FRP-PIXEL. `inputs` names the imagery's files."""
    settings, grid, window = config.settings.of(imagery.imager), imagery.grid, imagery.window
    cached = config.geometry_cache.of(grid, window, settings.detection.volcano_radius_km)
    provenances = config.provenances(imagery.imager, inputs)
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

    products = []
    if Product.FDM in provenances:
        fdm = detect_fires(observation, surface, settings.detection)
        arrays = {
            FLAGS: SlotArray(fdm.classes, window),
            "high_reflectivity": SlotArray(as_records(fdm.high_reflectivity)),
            "sun_glint": SlotArray(as_records(fdm.sun_glint)),
            "not_confirmed": SlotArray(as_records(fdm.not_confirmed)),
        }
        products.append(product(fdm.pixels, provenances[Product.FDM], arrays))
    vapour = partial(config.water_vapour.at, imagery.slot.time) if config.water_vapour else None
    frp, _ = config.detector.step(observation, surface, settings, vapour, {})
    flags = {FLAGS: SlotArray(frp.quality, window)}
    return [*products, product(frp.pixels, provenances[Product.FRP_PIXEL], flags)]
