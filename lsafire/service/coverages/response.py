"""Answers a request for a coverage, or refuses it before any value is read."""

import math
from dataclasses import replace

from flask import Response

from lsafire.formats.gridded import covjson, geotiff, netcdf
from lsafire.model.gridded import Axes, Gridded
from lsafire.science.regridding import resampled, window_over
from lsafire.service.coverages.source import CoverageSource, Offer
from lsafire.service.coverages.subset import chosen_cells, read_selection, scaled
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import RequestError, over_limit
from lsafire.service.http.media import COVERAGE_JSON, GEOTIFF, NETCDF

ENCODERS = {GEOTIFF: geotiff.encode, NETCDF: netcdf.encode, COVERAGE_JSON: covjson.encode}
MOST_BANDS = 10_000  # GDAL's time to write a file grows with the square of their number
SPARSE_VALUES_IN_ONE = 20  # so many values of a sparse field count as one against the limit
_LESS = "Ask for a smaller area, a shorter period or fewer fields"


def coverage(source: CoverageSource, context: RequestContext) -> Response:
    selection = read_selection(context)
    usual = [each.name for each in source.quantities(context)]
    known = list(dict.fromkeys([*usual, *(each.name for each in source.optional_fields)]))
    names = context.names("properties", known) or usual
    with source.offer(context, selection.period) as offer:
        cells = chosen_cells(selection, offer)
        axes = scaled(context, selection, cells)
        if offer.coards:
            context = _for_coards(context, is_scaled=axes != cells)
        check_size(context, offer, cells, axes, len(names))
        direct = offer.native is not None and not selection.native
        gridded = offer.read(axes if direct else cells, names)
        # Lazy fields read the database while they are written.
        return send(context, resampled(gridded, axes), offer.coards)


def _for_coards(context: RequestContext, is_scaled: bool) -> RequestContext:
    if context.text("f") and context.format is not NETCDF:
        raise RequestError("layout=coards is a netCDF file. Give f=netcdf, or leave f out.")
    if is_scaled:
        raise RequestError("Scaling would not conserve the mass of layout=coards. Use resolution.")
    return replace(context, format=NETCDF)


def check_size(context: RequestContext, offer: Offer, cells: Axes, axes: Axes, fields: int) -> None:
    """Refuses an answer that is empty or too large. `cells` are read, and `axes` are sent."""
    if not offer.steps:
        raise RequestError("Nothing is stored for that time. See the collection's extent.", 404)
    limits, layers = context.settings.service, len(offer.steps) * fields
    sent = axes.columns * axes.rows * layers
    what = f"{axes.columns:,} x {axes.rows:,} cells x {len(offer.steps):,} times x {fields} fields"
    if context.format not in (GEOTIFF, NETCDF) and sent > limits.max_coverage_text_values:
        remedy = f"{_LESS}, or for f=netcdf"
        raise over_limit(
            what, sent, limits.max_coverage_text_values, "max_coverage_text_values", remedy
        )
    times = SPARSE_VALUES_IN_ONE if offer.sparse else 1
    if sent > (most := times * limits.max_coverage_values):
        setting = f"{times} x max_coverage_values" if offer.sparse else "max_coverage_values"
        raise over_limit(what, sent, most, setting, _LESS)
    if context.format is GEOTIFF and layers > MOST_BANDS:
        raise over_limit("Times x fields", layers, MOST_BANDS, "GeoTIFF bands", "Ask for f=netcdf")
    stored = cells.shape
    if offer.native and offer.native.view and not cells.view:
        stored = window_over(offer.native.view, cells.box, offer.native.window).shape
    # Resampling holds an index and two copies of one layer.
    held = max(math.prod(stored) * (1 if offer.sparse else layers), 3 * axes.columns * axes.rows)
    if held > limits.max_coverage_held_values:
        raise over_limit(
            "The values to hold in memory",
            held,
            limits.max_coverage_held_values,
            "max_coverage_held_values",
            _LESS,
        )


def send(context: RequestContext, gridded: Gridded, coards: bool = False) -> Response:
    filename = f"{context.collection_id}_{gridded.steps[0].time:%Y%m%dT%H%M}"
    body = netcdf.encode(gridded, coards) if coards else ENCODERS[context.format](gridded)
    is_shown = context.format is COVERAGE_JSON
    return context.respond(body, None if is_shown else filename, gridded.attributes.get("warning"))
