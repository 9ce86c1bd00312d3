"""OGC API EDR for `frp-series`: one series for a point, circle, polygon, box or named region."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from datetime import timedelta
from functools import partial

import numpy as np
import shapely
from flask import Response

from lsafire import builtin
from lsafire.formats.gridded import covjson, netcdf
from lsafire.formats.text_output import write_csv
from lsafire.model.arrays import Floats
from lsafire.model.gridded import Field, Step
from lsafire.science.energy.area import Area
from lsafire.science.energy.series import GapRules, Series
from lsafire.science.energy.steps import as_steps
from lsafire.science.energy.sums import Ledger, PixelFilter
from lsafire.service import edr
from lsafire.service.energy import caveats, locations, parameters
from lsafire.service.energy.caveats import caveat
from lsafire.service.energy.quantities import SERIES, SMOKE
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import RequestError
from lsafire.service.http.media import COVERAGE_JSON, CSV, NETCDF
from lsafire.service.http.routes import BBOX, DATETIME, Endpoint, Parameter
from lsafire.service.regions import find_region
from lsafire.store.energy.series import has_stored_sums, ledger_for, read_series
from lsafire.store.postgres.database import Connection

FORMATS = (COVERAGE_JSON, CSV, NETCDF)
METRES = {"km": 1000.0, "m": 1.0, "mi": 1609.344}
LARGEST_RADIUS_METRES = 5_000_000
DEFAULT_GAP, LONGEST_GAP = timedelta(hours=3), timedelta(days=7)

# Gives the area of a request, and its name.
Place = Callable[[RequestContext, Connection], tuple[Area, str]]


def _position(context: RequestContext, _: Connection) -> tuple[Area, str]:
    point = edr.read_coords(context, ("Point",), "POINT(17.5 -8.5)")
    return Area(point), f"the pixel at {point.x:g}, {point.y:g}"


def _radius(context: RequestContext, _: Connection) -> tuple[Area, str]:
    point = edr.read_coords(context, ("Point",), "POINT(17.5 -8.5)")
    unit = context.choice("within-units", list(METRES)) or "km"
    within = context.number("within", 0, int(LARGEST_RADIUS_METRES / METRES[unit]))
    if not within or within * METRES[unit] < 1:
        raise RequestError("within must be at least 1 m. For a single pixel, use /position.")
    circle = Area.around(point.x, point.y, within * METRES[unit])
    return circle, f"{within:g} {unit} around {point.x:g}, {point.y:g}"


def _area(context: RequestContext, _: Connection) -> tuple[Area, str]:
    example = "POLYGON((15 -10,20 -10,20 -5,15 -10))"
    return Area(edr.read_coords(context, ("Polygon", "MultiPolygon"), example)), "a polygon"


def _cube(context: RequestContext, _: Connection) -> tuple[Area, str]:
    edr.check_crs(context)
    box = context.box()
    assert box
    parts = [shapely.box(*astuple(part)) for part in box.parts()]
    if not (parts := [part for part in parts if part.area]):
        raise RequestError("bbox has no area. For a single pixel, use /position.")
    name = ",".join(f"{edge:g}" for edge in astuple(box))
    return Area(shapely.MultiPolygon(parts)), f"the box {name}"


def _series(place: Place, context: RequestContext) -> Response:
    selection = parameters.read_series_selection(context)
    with context.database.read() as connection:
        (found,) = _read(context, connection, selection, [place(context, connection)])
    return _send_series(context, found)


def _locations(context: RequestContext) -> Response:
    """One region, or several with commas. A region's own id may have a comma too."""
    edr.check_crs(context)
    text = context.path["locationId"]
    selection = parameters.read_series_selection(context)
    with context.database.read() as connection:
        try:
            places = {text: find_region(connection, text)}
        except RequestError:
            keys = dict.fromkeys(each.strip() for each in text.split(","))
            places = {key: find_region(connection, key) for key in keys}
        if text not in places and context.format is not CSV:
            raise RequestError("Several regions come as one table. Add f=csv.")
        found = _read(context, connection, selection, list(places.values()))
    if text in places:
        return _send_series(context, found[0])
    rows = ((key, *row) for key, each in zip(places, found, strict=True) for row in _rows(each))
    said = [each.attributes["warning"] for each in found if "warning" in each.attributes]
    warning = f"Regions with a warning: {len(said)}. The first: {said[0]}" if said else None
    body = write_csv(["location", *_header(found[0])], rows)
    return context.respond(body, context.collection_id, warning)


@dataclass(frozen=True)
class _Answer:
    area: Area
    place: str
    steps: tuple[Step, ...]
    fields: list[Field]
    attributes: Mapping[str, str]


def _read(
    context: RequestContext,
    connection: Connection,
    selection: PixelFilter,
    places: Sequence[tuple[Area, str]],
) -> list[_Answer]:
    settings, asked = context.settings, context.period()
    step = parameters.read_step(context, selection, selection.slot_seconds)
    rules = _gap_rules(context, selection)
    names = edr.read_names(context, list(SERIES), list(SMOKE))
    with_errors = any(name.endswith("_uncertainty") for name in names)
    species = [name for name in names if name in SMOKE]
    period = parameters.closed_period(connection, asked, selection)
    edges = parameters.step_edges(context, asked, period, step, selection, len(places))
    ledger = ledger_for(connection, selection, edges, rules)
    _check_work(context, [area for area, _ in places], ledger, rules, bool(species))
    steps, biomes = as_steps(edges), settings.emissions if species else None
    shared = {
        **parameters.provenance(ledger),
        "min_cover": str(rules.min_cover),
        "min_clear": str(rules.min_clear),
        "gap_filling": f"linear, up to {rules.fill_seconds} s" if rules.fill_seconds else "none",
        "dry_matter_kg_per_MJ": str(settings.energy.dry_matter),
        **(parameters.factors_used(context, species) if species else {}),
    }

    def answer(area: Area, place: str) -> _Answer:
        land_cover = builtin.land_cover()
        series = read_series(
            connection, area, edges, ledger, rules, land_cover, settings.energy, biomes, with_errors
        )
        fields = [
            Field(SMOKE[name], series.emitted(settings.emissions.factors(name)).round(DECIMALS))
            if name in SMOKE
            else Field(SERIES[name], getattr(series, name).round(DECIMALS))
            for name in names
        ]
        said = caveats.as_attribute(_caveats(series, steps, "frp_adjusted" in names))
        attributes = {"title": f"Fire radiative power: {place}", **shared, **said}
        return _Answer(area, place, steps, fields, attributes)

    return [answer(*each) for each in places]


def _check_work(
    context: RequestContext, areas: list[Area], ledger: Ledger, rules: GapRules, has_species: bool
) -> None:
    grids = {each.grid for each in ledger.footprints}
    if any(area.falls_between_pixels(grid) for area in areas for grid in grids):
        raise RequestError(
            "The area holds no pixel's centre, and so could never show a fire."
            " Make it larger, or use /position."
        )
    summed = [each for each in areas if has_species or not has_stored_sums(each, ledger.selection)]
    square_degrees = sum(each.outline.envelope.area for each in summed)
    remedy = "Ask for a shorter period, a smaller area, or a country without filters and species"
    if ledger.selection.event_id is None:
        parameters.check_pixels_to_sum(context, ledger, square_degrees, remedy)
    if rules.min_clear:
        parameters.check_skies_to_read(
            context, ledger, "Ask for a shorter period, or drop min_clear", len(areas)
        )


def _caveats(series: Series, steps: Sequence[Step], is_adjusted: bool) -> Iterator[str]:
    known = series.slots_observed + series.slots_filled
    unobserved = known + series.slots_partial == 0
    yield caveat(caveats.UNOBSERVED, steps, unobserved, "Their values are null, not zero.")
    incomplete = ~unobserved & (known < series.slots_expected)
    yield caveat(caveats.INCOMPLETE, steps, incomplete, "Their sums are too low.")
    if is_adjusted:
        lacks_flags = (known > 0) & np.isnan(series.frp_adjusted)
        yield caveat(caveats.NO_FLAGS, steps, lacks_flags, "Their frp_adjusted is null.")
        yield caveat(caveats.CAPPED, steps, series.slots_capped > 0, "See slots_capped.")


def _gap_rules(context: RequestContext, selection: PixelFilter) -> GapRules:
    min_cover = context.number("min_cover", 0, 1)
    longest = parameters.read_duration(context, "max_gap", selection, LONGEST_GAP)
    fills = context.choice("fill", ("none", "linear")) == "linear"
    if longest and not fills:
        raise RequestError("max_gap has no effect alone. Add fill=linear.")
    return GapRules(
        GapRules.min_cover if min_cover is None else min_cover,
        (longest or int(DEFAULT_GAP.total_seconds())) if fills else 0,
        context.number("min_clear", 0, 1) or 0.0,
    )


# Rounding hides the noise of adding floats in another order, and is far below any uncertainty.
DECIMALS = 4


def _send_series(context: RequestContext, answer: _Answer) -> Response:
    outline, warning = answer.area.outline, answer.attributes.get("warning")
    if context.format is CSV:
        body = write_csv(_header(answer), _rows(answer))
        return context.respond(body, context.collection_id, warning)
    # Clients draw a series at a point, so a point within the area is given.
    lon, lat = shapely.get_coordinates(outline.point_on_surface())[0].round(6).tolist()
    attributes = {**answer.attributes, "bbox": ",".join(f"{edge:g}" for edge in outline.bounds)}
    if context.format is NETCDF:
        body = netcdf.encode_series(answer.place, lon, lat, answer.steps, answer.fields, attributes)
        return context.respond(body, context.collection_id, warning)
    body = covjson.encode_point(lon, lat, answer.steps, answer.fields, attributes)
    return context.respond(body, warning=warning)


def _header(answer: _Answer) -> list[str]:
    return ["time", *(each.quantity.name for each in answer.fields)]


def _rows(answer: _Answer) -> Iterator[tuple[object, ...]]:
    columns = (_cells(each.quantity.name, each.values) for each in answer.fields)
    return zip((step.start for step in answer.steps), *columns, strict=True)


def _cells(name: str, values: Floats) -> list[float | None]:
    is_count = name == "pixel_count" or name.startswith("slots_")
    return [None if math.isnan(v) else int(v) if is_count else v for v in values.tolist()]


_SHARED = (
    DATETIME,
    Parameter("step", "An ISO 8601 duration, from one slot (the default) to a month (P1M)."),
    *edr.name_parameters(SERIES, list(SMOKE)),
    edr.CRS,
    *parameters.SELECTION,
    parameters.EVENT,
    Parameter(
        "min_cover",
        "The share of the area's visible land that a slot must have seen to count as observed.",
        {"type": "number", "minimum": 0, "maximum": 1, "default": GapRules.min_cover},
    ),
    Parameter(
        "min_clear",
        "The share of the area's land that a slot's quality flags must show free of cloud for it to"
        " count as observed. By default, cloud without a fire reads zero.",
        {"type": "number", "minimum": 0, "maximum": 1, "default": GapRules.min_clear},
    ),
    Parameter(
        "fill",
        "linear bridges the gaps between observed slots, and counts them in slots_filled.",
        {"type": "string", "enum": ["none", "linear"], "default": "none"},
    ),
    Parameter("max_gap", "The longest gap that fill bridges, up to P7D. By default, PT3H."),
)
_POINT = Parameter("coords", "A point in WKT, as in POINT(17.5 -8.5).", required=True)


def _endpoint(path: str, where: str, place: Place, *own: Parameter) -> Endpoint:
    return Endpoint(
        path, f"The series of {where}", partial(_series, place), FORMATS, (*own, *_SHARED)
    )


ENDPOINTS = (
    _endpoint("/position", "the pixel that holds a point", _position, _POINT),
    _endpoint(
        "/radius",
        "a circle",
        _radius,
        _POINT,
        Parameter("within", "The circle's radius.", {"type": "number"}, required=True),
        Parameter("within-units", "By default, km.", {"type": "string", "enum": list(METRES)}),
    ),
    _endpoint(
        "/area",
        "a polygon",
        _area,
        Parameter("coords", "A polygon or multipolygon in WKT.", required=True),
    ),
    _endpoint(
        "/cube",
        "a box",
        _cube,
        Parameter("bbox", "WEST,SOUTH,EAST,NORTH in degrees.", BBOX.schema, required=True),
    ),
    Endpoint(
        "/locations",
        "The named regions",
        locations.locations,
        locations.FORMATS,
        (BBOX, locations.KIND),
    ),
    Endpoint(
        "/locations/{locationId}",
        "The series of a named region",
        _locations,
        FORMATS,
        (
            Parameter(
                "locationId",
                "A region's id, such as AGO or SAfr. With f=csv, also several: AGO,ZMB.",
                required=True,
            ),
            *_SHARED,
        ),
    ),
)
