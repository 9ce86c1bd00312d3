"""Runs the detectors on one slot, and builds the products to store."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from lsafire.builtin import with_terrain
from lsafire.model.arrays import Codes, Mask, joined
from lsafire.model.footprint import Footprint
from lsafire.model.imager import Imager
from lsafire.model.imagery import Imagery, ImageSource
from lsafire.model.pixels import Pixels, Quality
from lsafire.model.product import FLAGS, Provenance, SlotArray, SlotProduct
from lsafire.model.slot import Product, Source
from lsafire.model.slot_parts import as_records
from lsafire.pipeline.layers import Layers
from lsafire.pipeline.process.geometry_cache import geometry_and_surface
from lsafire.pipeline.process.states import SlotStates
from lsafire.pipeline.process.strips import Strip, cut_into_strips
from lsafire.science.detection.detectors import DETECTORS, Detector
from lsafire.science.detection.fidalgo import detect_fires
from lsafire.science.detection.frp_pixel import FrpResult
from lsafire.science.detection.neighbours import Spots
from lsafire.science.detection.observation import observe
from lsafire.settings import Settings, departures
from lsafire.threads import thread_map

if TYPE_CHECKING:  # its readers are slow to import
    from lsafire.formats.weather.water_vapour import WaterVapour

FIDALGO_VERSION = "1"  # raise it whenever the code, or a default setting, gives other results
FDM_REJECTS = ("high_reflectivity", "sun_glint", "not_confirmed")


@dataclass(frozen=True)
class ProcessingConfig:
    """All that the products depend on, besides the imagery."""

    settings: Settings
    layers: Layers
    water_vapour: "WaterVapour | None" = None
    detector: Detector = DETECTORS["fta"]

    def provenances(
        self, imager: Imager, inputs: tuple[str, ...] = (), has_past: bool = True
    ) -> dict[Product, Provenance]:
        """One for each product that is made from this imager's slots."""
        made, detector, layers = {}, self.detector.acting(has_past), self.layers.names
        if imager.has_fdm:
            changed = departures(self.settings, imager, "detection")
            made[Product.FDM] = Provenance("FiDAlgo", FIDALGO_VERSION, inputs, changed, layers)
        if self.water_vapour:
            inputs = (*inputs, self.water_vapour.path.name)
        changed = departures(self.settings, imager, *detector.tables)
        frp = Provenance(detector.algorithm, detector.version, inputs, changed, layers)
        return made | {Product.FRP_PIXEL: frp}


@dataclass(frozen=True)
class _Found:
    """What the detectors found on a strip's own lines."""

    has_data: Mask  # for each line
    flags: dict[Product, Codes]
    # Each product's pixels, and FD&M's lists of those that it rejects.
    lists: dict[str, Any]


def make_products(
    source: ImageSource,
    config: ProcessingConfig,
    inputs: tuple[str, ...] = (),
    states: SlotStates | None = None,
) -> list[SlotProduct]:
    """FD&M, if the imager has it, and then FRP-PIXEL. `inputs` names the imagery's files."""
    slot, grid, window = source.slot, source.grid, source.window
    settings = config.settings.of(slot.service.imager)
    parts = cut_into_strips(window, settings, config.detector)
    strips = thread_map(partial(_detect, source, config, states), parts)
    if states and (lookback := config.detector.lookback):
        states.pass_on(parts, lambda state: lookback.outlasting(state, slot.time, settings))
    has_data = np.concatenate([each.has_data for each in strips])
    footprint = Footprint.of_lines(grid, window, has_data, settings.detection.max_view_zenith)
    lists = {name: joined([each.lists[name] for each in strips]) for name in strips[0].lists}

    products = []
    has_past = states is not None and states.has_past
    for product, made in config.provenances(slot.service.imager, inputs, has_past).items():
        flags = np.concatenate([each.flags[product] for each in strips])
        arrays = {FLAGS: SlotArray(flags, window)}
        if product is Product.FDM:
            arrays |= {name: SlotArray(as_records(lists[name])) for name in FDM_REJECTS}
        pixels, places = lists[product], config.layers.places(grid, lists[product])
        # Simulated ground is flat.
        if product is Product.FRP_PIXEL and slot.source is not Source.SIMULATED:
            pixels = with_terrain(grid, pixels)
        satellite, complete = source.satellite, source.complete
        products.append(
            SlotProduct(slot, satellite, footprint, complete, made, pixels, places, arrays)
        )
    return products


def _detect(
    source: ImageSource, config: ProcessingConfig, states: SlotStates | None, strip: Strip
) -> _Found:
    """Several strips run at once."""
    imagery = source.cut(strip.padded)
    settings = config.settings.of(imagery.imager)
    geometry, surface = geometry_and_surface(
        imagery.grid, imagery.window, config.layers, settings.detection.volcano_radius_km
    )
    observation = replace(observe(imagery, geometry), wanted_lines=strip.lines)
    vapour = partial(config.water_vapour.at, imagery.slot.time) if config.water_vapour else None
    past = states.past(strip) if states else []
    frp, state = config.detector.step(observation, surface, settings, vapour, past)
    if states:
        states.keep(strip, state)
    frp = _with_saturation(frp, imagery)
    flags = {Product.FRP_PIXEL: frp.quality}
    lists: dict[str, Pixels] = {Product.FRP_PIXEL: frp.pixels}
    if imagery.imager.has_fdm:
        fdm = detect_fires(observation, surface, settings.detection)
        flags[Product.FDM] = fdm.classes
        lists |= {Product.FDM: fdm.pixels} | {name: getattr(fdm, name) for name in FDM_REJECTS}
    return _Found(
        strip.own_lines(np.asarray(observation.good.any(axis=1))),
        {product: strip.own_lines(image) for product, image in flags.items()},
        {name: strip.own_pixels(pixels) for name, pixels in lists.items()},
    )


def _with_saturation(frp: FrpResult, imagery: Imagery) -> FrpResult:
    """Resampling mixes saturated samples with others, so the temperature alone does not tell."""
    if imagery.saturated is None:
        return frp
    spots = Spots.listed(frp.pixels, imagery.window)
    saturated = frp.pixels.saturated | imagery.saturated[spots]
    frp.quality[spots.pick(saturated)] = Quality.SATURATED_FIRE
    return replace(frp, pixels=replace(frp.pixels, saturated=saturated))
