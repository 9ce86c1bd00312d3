"""The SQL that sums FRP records. It splits their errors as `sums.split_errors` does."""

from typing import Any

import shapely
from geoalchemy2.shape import from_shape
from sqlalchemy import (
    REAL,
    ColumnElement,
    Double,
    Integer,
    Label,
    LargeBinary,
    Select,
    Subquery,
    and_,
    case,
    cast,
    func,
    literal,
    literal_column,
    select,
)

from lsafire.model.gridded import Axes
from lsafire.model.slot import Service
from lsafire.science.energy.area import Area
from lsafire.science.energy.cells import CLOUD_CELLS, GRID_CELLS, origin
from lsafire.science.energy.frp_grid import CLOUD_CELLS_ALONG_A_SIDE
from lsafire.science.energy.sums import Ledger
from lsafire.science.energy.zones import REGION_WINDOWS, region_windows, zones
from lsafire.science.surface.countries import COASTAL_REACH_DEGREES
from lsafire.store.energy.ledger import during, in_ledger
from lsafire.store.events.reading import event_of, is_static_source, near_events
from lsafire.store.ids import slot_numbers
from lsafire.store.tables.energy import fire_cells
from lsafire.store.tables.pixels import frp_pixels

pixel = frp_pixels.c


def selected(ledger: Ledger) -> ColumnElement[bool]:
    """The pixels of the ledger's slots that pass its filters."""
    selection, conditions = ledger.selection, [in_ledger(frp_pixels, ledger)]
    # As reals, so that a stored 0.7 is not less than the 0.7 asked for.
    if selection.min_confidence is not None:
        conditions.append(pixel.confidence >= cast(selection.min_confidence, REAL))
    if selection.max_view_zenith is not None:
        conditions.append(pixel.view_zenith <= cast(selection.max_view_zenith, REAL))
    if not selection.static_sources:
        conditions.append(~is_static_source(frp_pixels))
    if (event := selection.event_id) is not None:
        conditions += [near_events(frp_pixels, [event]), event_of(frp_pixels) == event]
    return and_(*conditions)


def within(area: Area, service: Service) -> ColumnElement[bool]:
    """For any area but a point."""
    if area.country:
        return _near(area.outline, 2 * COASTAL_REACH_DEGREES) & (pixel.country == area.country)
    if area.window and area.window in region_windows(service):
        return in_window(area.window)
    return inside(area.nudged())


def inside(outline: shapely.Geometry) -> ColumnElement[bool]:
    return func.ST_Intersects(from_shape(outline, 4326, extended=True), pixel.geom)


def in_window(name: str) -> ColumnElement[bool]:
    window = REGION_WINDOWS[name]
    return pixel.grid_line.between(window.first_line, window.last_line) & pixel.grid_column.between(
        window.first_column, window.last_column
    )


def in_cells(axes: Axes) -> ColumnElement[bool]:
    row, column = _row_and_column(axes)
    near = _near(shapely.box(*axes.box), axes.x_step / 100)
    return and_(near, row.between(0, axes.rows - 1), column.between(0, axes.columns - 1))


def cell_number(axes: Axes) -> ColumnElement[int]:
    """As `cells.cell_numbers` gives it."""
    row, column = _row_and_column(axes)
    return row * axes.columns + column


def _row_and_column(axes: Axes) -> tuple[ColumnElement[int], ColumnElement[int]]:
    first_row, first_column = origin(axes)
    north = cast(func.floor(func.ST_Y(pixel.geom) / literal(axes.y_step, Double)), Integer)
    east = cast(func.floor(func.ST_X(pixel.geom) / literal(axes.x_step, Double)), Integer)
    return first_row - north, east - first_column


def power_sums() -> list[Label[Any]]:
    """The number of pixels, their power, and the two parts of its error."""
    shared = pixel.frp * pixel.error_coefficient
    own = pixel.frp_uncertainty * pixel.frp_uncertainty - func.coalesce(shared * shared, 0.0)
    return [
        func.count().label("pixel_count"),
        _total(pixel.frp).label("frp"),
        _total(shared).label("shared_error"),
        _total(func.greatest(own, 0.0)).label("own_variance"),
    ]


def by_cloud_cell(
    ledger: Ledger, where: ColumnElement[bool], *keys: Label[Any], with_cloud: bool = True
) -> Subquery:
    """`power_sums` for each slot, 0.5 degree cell and key, with `zone` and `clear_fraction`."""
    groups = [
        pixel.time.label("slot_time"),
        slot_numbers(pixel.id, ledger.selection.service).label("slot_number"),
        cell_number(CLOUD_CELLS).label("cloud_cell"),
        *keys,
    ]
    sums = (
        select(*groups, *power_sums())
        .where(selected(ledger), where)
        .group_by(*(literal_column(each.name) for each in groups))
        .subquery()
    )
    clear_fraction = select(fire_cells.c.clear_fraction).where(
        during(fire_cells, ledger),
        fire_cells.c.time == sums.c.slot_time,
        fire_cells.c.slot_number == sums.c.slot_number,
        fire_cells.c.cell == sums.c.cloud_cell,
    )
    side, cell = CLOUD_CELLS_ALONG_A_SIDE, sums.c.cloud_cell
    grid_cell = (
        cell // (CLOUD_CELLS.columns * side) * GRID_CELLS.columns
        + cell % CLOUD_CELLS.columns // side
    )
    zone = func.get_byte(literal(zones().tobytes(), LargeBinary), grid_cell, type_=Integer)
    looks_up = with_cloud and ledger.has_flags.any()
    found = clear_fraction.scalar_subquery() if looks_up else cast(None, REAL)
    # The offset keeps the look-up from being repeated wherever its result is used.
    return select(sums, zone.label("zone"), found.label("clear_fraction")).offset(0).subquery()


def clear_sky_power(cells: Subquery) -> ColumnElement[float]:
    """The sum over rows of `by_cloud_cell`, adjusted for cloud; null if one lacks its flags."""
    is_known = func.bool_and(cells.c.clear_fraction.is_not(None))
    return case((is_known, func.sum(cells.c.frp / cells.c.clear_fraction, type_=Double)))


def by_zone(ledger: Ledger, where: ColumnElement[bool], *keys: Label[Any]) -> Select[Any]:
    """The fields of `PowerSums`, then the keys."""
    cells = by_cloud_cell(ledger, where, *keys)
    own_keys = [cells.c[each.name] for each in keys]
    return select(
        cells.c.slot_time.label("time"),
        cells.c.zone,
        cast(func.sum(cells.c.pixel_count), Integer).label("pixel_count"),
        func.sum(cells.c.frp).label("frp"),
        clear_sky_power(cells).label("frp_clear_sky"),
        func.sum(cells.c.shared_error).label("shared_error"),
        func.sum(cells.c.own_variance).label("own_variance"),
        *own_keys,
    ).group_by(cells.c.slot_time, cells.c.zone, *own_keys)


def _near(outline: shapely.Geometry, degrees: float) -> ColumnElement[bool]:
    """Only for the spatial index to narrow the search."""
    return inside(outline.envelope.buffer(degrees, join_style="mitre"))


def _total(values: ColumnElement[Any]) -> ColumnElement[float]:
    return func.coalesce(func.sum(values, type_=Double), 0.0)
