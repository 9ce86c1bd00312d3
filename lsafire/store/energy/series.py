"""Reads an area's power, slot by slot, and makes its series."""

from dataclasses import fields

import numpy as np
import shapely
from sqlalchemy import (
    ColumnElement,
    Connection,
    Double,
    FromClause,
    func,
    literal_column,
    select,
    union_all,
)

from lsafire.model.arrays import Integers, Mask
from lsafire.model.slot import Slot, Source
from lsafire.science.energy.area import Area
from lsafire.science.energy.cells import CLOUD_CELLS
from lsafire.science.energy.observed_fraction import Land
from lsafire.science.energy.series import BiomePower, GapRules, Series, make_series
from lsafire.science.energy.settings import EmissionSettings, EnergySettings
from lsafire.science.energy.steps import as_time
from lsafire.science.energy.sums import Ledger, PixelFilter, PowerSums
from lsafire.science.energy.zones import region_windows
from lsafire.science.surface.land_cover import LandCoverMap
from lsafire.store.energy.emissions import biome_of_pixel
from lsafire.store.energy.ledger import during, in_ledger, read_ledger, read_skies
from lsafire.store.energy.packed_sums import suits_packed, sum_by_slot
from lsafire.store.energy.pixel_sums import by_zone, inside, pixel, selected, within
from lsafire.store.ids import slot_number
from lsafire.store.postgres.arrays import read_columns, seconds
from lsafire.store.tables.energy import fire_cells, is_capped, region_sums

# Degrees around a pixel's centre, for the spatial index to search.
CENTRE_TOLERANCE = 0.05


def ledger_for(
    connection: Connection, selection: PixelFilter, edges: Integers, rules: GapRules
) -> Ledger:
    """The slots of the steps, and those beside them from which a gap can be filled."""
    margin = rules.fill_seconds
    return read_ledger(connection, selection, int(edges[0]) - margin, int(edges[-1]) + margin)


def read_series(
    connection: Connection,
    area: Area,
    edges: Integers,
    ledger: Ledger,
    rules: GapRules,
    land_cover: LandCoverMap,
    settings: EnergySettings,
    biomes: EmissionSettings | None = None,
    with_errors: bool = True,
) -> Series:
    """`ledger` comes from `ledger_for`. The land cover only tells land from water.

    With `biomes`, the fuel is also summed by kind of land, from the pixels themselves.
    Without `with_errors`, the uncertainties may be NaN.
    """
    land = Land(area.outline, land_cover)
    fractions = [land.observed_fraction(footprint) for footprint in ledger.footprints]
    too_cloudy = np.zeros(len(ledger), bool)
    if rules.min_clear:
        shares = map(land.clear_share, read_skies(connection, ledger))
        too_cloudy = np.fromiter(shares, float) < rules.min_clear
    sums = _read_power(connection, area, ledger, with_errors)
    capped = _capped_slots(connection, area, ledger)
    by_biome = _biome_power(connection, area, ledger, biomes) if biomes else None
    return make_series(
        edges, ledger, fractions, too_cloudy, sums, rules, settings, capped, by_biome
    )


def _capped_slots(connection: Connection, area: Area, ledger: Ledger) -> Mask:
    """Those in which the adjustment for cloud is capped in a cell that touches the area."""
    if not ledger.has_flags.any():
        return ledger.has_flags
    row = fire_cells.c
    time, number, cell = read_columns(
        connection,
        select(seconds(row.time), row.slot_number, row.cell).where(
            during(fire_cells, ledger), is_capped(row.clear_fraction)
        ),
    )
    south, east = np.divmod(cell, CLOUD_CELLS.columns)
    x, y = CLOUD_CELLS.x_edges, CLOUD_CELLS.y_edges
    boxes = shapely.box(x[east], y[south + 1], x[east + 1], y[south])
    near = shapely.STRtree(boxes).query(area.outline, "intersects")
    capped, service = np.isin(ledger.time, time[near]), ledger.selection.service
    slots = zip(ledger.time[capped], ledger.source[capped], strict=True)
    own = [slot_number(Slot(as_time(start), Source(source), service)) for start, source in slots]
    capped[capped] = np.isin(own, number[near])
    return capped


def _biome_power(
    connection: Connection, area: Area, ledger: Ledger, settings: EmissionSettings
) -> BiomePower:
    if area.is_point and len(ledger):
        places = _at_point(area.outline, ledger)
    else:
        places = [(ledger, within(area, ledger.selection.service))]
    biome = biome_of_pixel(settings)
    rows = union_all(
        *(
            select(seconds(pixel.time), biome, func.sum(pixel.frp, type_=Double))
            .where(selected(slots), where)
            .group_by(pixel.time, literal_column(biome.name))
            for slots, where in places
        )
    ).subquery()
    return BiomePower(*read_columns(connection, select(rows)))


def has_stored_sums(area: Area, selection: PixelFilter) -> bool:
    """Whether the series can be made without reading a pixel."""
    is_kept = area.country or area.window in region_windows(selection.service)
    return bool(is_kept) and selection.takes_all_pixels


def _read_power(connection: Connection, area: Area, ledger: Ledger, with_errors: bool) -> PowerSums:
    selection = ledger.selection
    if len(ledger) and not has_stored_sums(area, selection) and suits_packed(area, selection):
        return sum_by_slot(connection, area, ledger, with_errors)
    rows = _power_rows(area, ledger)
    others = (rows.c[field.name] for field in fields(PowerSums)[1:])
    return PowerSums(*read_columns(connection, select(seconds(rows.c.time), *others)))


def _power_rows(area: Area, ledger: Ledger) -> FromClause:
    if has_stored_sums(area, ledger.selection) or not len(ledger):
        is_its = region_sums.c.region == (area.country or area.window)
        return select(region_sums).where(is_its, in_ledger(region_sums, ledger)).subquery()
    if area.is_point:
        return union_all(*(by_zone(*each) for each in _at_point(area.outline, ledger))).subquery()
    return by_zone(ledger, within(area, ledger.selection.service)).subquery()


def _at_point(point: shapely.Point, ledger: Ledger) -> list[tuple[Ledger, ColumnElement[bool]]]:
    """The slots and the pixel of each grid: the satellite moves, and its image was shifted."""
    found: list[tuple[Ledger, ColumnElement[bool]]] = []
    for grid in {footprint.grid for footprint in ledger.footprints}:
        # Out of view there is no pixel, and line 0 matches none.
        line, column = np.nan_to_num(np.rint(grid.line_column(point.x, point.y))).astype(int)
        centre = shapely.Point(np.nan_to_num(grid.lonlat(line, column)))
        near = inside(centre.buffer(CENTRE_TOLERANCE, cap_style="square"))
        is_it = (pixel.grid_line == int(line)) & (pixel.grid_column == int(column))
        on_grid = np.array([each.grid == grid for each in ledger.footprints])[ledger.footprint]
        found.append((ledger.only(on_grid), near & is_it))
    return found
