"""Reads an area's power, slot by slot, and makes its series."""

from dataclasses import fields
from typing import Any

import numpy as np
import shapely
from sqlalchemy import Connection, FromClause, Select, select, union_all

from lsafire.model.arrays import Integers
from lsafire.science.energy.area import Area
from lsafire.science.energy.observed_fraction import Land
from lsafire.science.energy.series import GapRules, Series, make_series
from lsafire.science.energy.settings import EnergySettings
from lsafire.science.energy.sums import Ledger, PixelFilter, PowerSums
from lsafire.science.energy.zones import region_windows
from lsafire.science.surface.land_cover import LandCoverMap
from lsafire.store.energy.ledger import in_ledger, read_ledger, read_skies
from lsafire.store.energy.pixel_sums import by_zone, inside, pixel, within
from lsafire.store.postgres.arrays import read_columns, seconds
from lsafire.store.tables.energy import region_sums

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
) -> Series:
    """`ledger` comes from `ledger_for`. The land cover only tells land from water."""
    land = Land(area.outline, land_cover)
    fractions = [land.observed_fraction(footprint) for footprint in ledger.footprints]
    too_cloudy = np.zeros(len(ledger), bool)
    if rules.min_clear:
        shares = map(land.clear_share, read_skies(connection, ledger))
        too_cloudy = np.fromiter(shares, float) < rules.min_clear
    rows = _power_rows(area, ledger)
    others = (rows.c[field.name] for field in fields(PowerSums)[1:])
    sums = PowerSums(*read_columns(connection, select(seconds(rows.c.time), *others)))
    return make_series(edges, ledger, fractions, too_cloudy, sums, rules, settings)


def has_stored_sums(area: Area, selection: PixelFilter) -> bool:
    """Whether the series can be made without reading a pixel."""
    is_kept = area.country or area.window in region_windows(selection.service)
    return bool(is_kept) and selection.takes_all_pixels


def _power_rows(area: Area, ledger: Ledger) -> FromClause:
    if has_stored_sums(area, ledger.selection) or not len(ledger):
        is_its = region_sums.c.region == (area.country or area.window)
        return select(region_sums).where(is_its, in_ledger(region_sums, ledger)).subquery()
    if area.is_point:
        return union_all(*_at_point(area.outline, ledger)).subquery()
    return by_zone(ledger, within(area, ledger.selection.service)).subquery()


def _at_point(point: shapely.Point, ledger: Ledger) -> list[Select[Any]]:
    """One query for each grid: the satellite has moved, and the image has been shifted."""
    queries = []
    for grid in {footprint.grid for footprint in ledger.footprints}:
        # Out of view there is no pixel, and line 0 matches none.
        line, column = np.nan_to_num(np.rint(grid.line_column(point.x, point.y))).astype(int)
        centre = shapely.Point(np.nan_to_num(grid.lonlat(line, column)))
        near = inside(centre.buffer(CENTRE_TOLERANCE, cap_style="square"))
        is_it = (pixel.grid_line == int(line)) & (pixel.grid_column == int(column))
        on_grid = np.array([each.grid == grid for each in ledger.footprints])[ledger.footprint]
        queries.append(by_zone(ledger.only(on_grid), near & is_it))
    return queries
