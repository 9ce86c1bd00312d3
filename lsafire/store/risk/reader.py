"""Reads Fire Risk Maps.

A day can have several maps: from several runs, sources, windows and regions. `find_maps` ranks
them, and each pixel is then read, with all its fields, from the first map that has weather there.
Only the classes are read apart: each scale from the first map that can have it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from typing import Any

import numpy as np
from sqlalchemy import ColumnElement, Connection, Row, exists, func, select

from lsafire.imagers.seviri import GRID
from lsafire.model.arrays import Floats
from lsafire.model.grid import Window
from lsafire.model.slot import Source
from lsafire.science.risk.classes import ClassTable
from lsafire.science.risk.maps import RISK5, Fields, Flag, Run
from lsafire.store.ids import SOURCES
from lsafire.store.postgres.database import driver
from lsafire.store.risk import raster
from lsafire.store.tables.risk import risk_class_tables, risk_maps

_TILES = """
    SELECT tile, band, ST_AsBinary(rast) FROM lsafire.risk_tiles
    WHERE time = %s AND map_id = %s AND tile = ANY(%s) AND band = ANY(%s)
"""
_POINTS = """
    SELECT map_id, band, ST_Value(rast, 1, %s::int, %s::int) FROM lsafire.risk_tiles
    WHERE time BETWEEN %s AND %s AND map_id = ANY(%s) AND tile = %s AND band = ANY(%s)
"""
_IS_OF_FIVE = {"risk": False, "table_ref": False, RISK5: True}


@dataclass(frozen=True)
class RiskMap:
    """An entry of the ledger."""

    id: int
    run: Run
    day: date
    area: Window  # the part of the full disk that has values
    cold_start: bool
    stale: bool
    class_table_id: int | None
    stored: datetime
    has_five_classes: bool

    @property
    def lead(self) -> int:
        return self.run.lead(self.day)


@dataclass(frozen=True)
class RiskPoint:
    """One day at one pixel. Without a map there, all its values are None."""

    day: date
    map: RiskMap | None
    values: Mapping[str, float | None]


@dataclass(frozen=True)
class RiskExtent:
    first_day: date
    last_day: date
    area: Window
    bounds: tuple[float, float, float, float]  # west, south, east and north of the pixels' centres
    leads: tuple[int, ...]
    sources: tuple[Source, ...]
    map_count: int
    stale_count: int
    stored: datetime  # the last change


def noon(day: date) -> datetime:
    return datetime.combine(day, time(12), UTC)


def find_maps(
    connection: Connection,
    first: date | None = None,
    last: date | None = None,
    *,
    lead: int | None = None,
    source: Source | None = None,
    window: str | None = None,
) -> dict[date, list[RiskMap]]:
    """The days that have maps, in order, both ends included.

    A day's maps come newest run first, and for one run `lsasaf` before `lsafire`.
    """
    table = risk_maps.c
    conditions = [table.time.between(noon(first or date.min), noon(last or date.max))]
    wanted = {table.lead: lead, table.source: source and source.value, table.window_name: window}
    days = defaultdict(list)
    for each in select_maps(
        connection,
        *conditions,
        *(key == value for key, value in wanted.items() if value is not None),
    ):
        days[each.day].append(each)
    return dict(days)


def select_maps(connection: Connection, *conditions: ColumnElement[bool]) -> list[RiskMap]:
    """By day, and within a day in order of preference."""
    columns = "id source window_name run lead time first_line first_column lines columns"
    columns += " cold_start stale class_table_id stored has_five_classes"
    query = select(*(risk_maps.c[name] for name in columns.split())).where(*conditions)
    return sorted(
        map(_as_map, connection.execute(query)),
        key=lambda each: (
            each.day,
            -each.run.time.timestamp(),
            SOURCES.index(each.run.source),
            each.run.window,
        ),
    )


def read_fields(
    connection: Connection, maps: Sequence[RiskMap], names: Sequence[str], area: Window
) -> Fields:
    """One day's fields on any rectangle of the disk, from that day's maps as ranked."""
    values: dict[str, Floats] = {}
    for own_maps, own_names in _by_scale(maps, names):
        values |= _first_fields(connection, own_maps, own_names, area).values
    return Fields(area, values)


def _by_scale(
    maps: Sequence[RiskMap], names: Sequence[str]
) -> Iterator[tuple[Sequence[RiskMap], Sequence[str]]]:
    """The names in groups, each with the maps to read it from."""
    if len({each.has_five_classes for each in maps}) < 2:
        yield maps, names
        return
    yield maps, [name for name in names if name not in _IS_OF_FIVE]
    for five in (False, True):
        if own := [name for name in names if _IS_OF_FIVE.get(name) is five]:
            yield [each for each in maps if each.has_five_classes is five], own


def _first_fields(
    connection: Connection, maps: Sequence[RiskMap], names: Sequence[str], area: Window
) -> Fields:
    fields = Fields.empty(area, names)
    if not names:
        return fields
    taken = np.zeros(area.shape, bool)
    for each in maps:
        shared = area.overlap(each.area)
        if not (shared.lines and shared.columns):
            continue
        cut = shared.slices_in(area)
        flag = _read(connection, each, ["flag"], shared)["flag"]
        own = ~np.isnan(flag) & ~taken[cut]
        if own.any():
            taken[cut] |= own
            found = _read(connection, each, [name for name in names if name != "flag"], shared)
            if each.stale:
                flag[flag > Flag.NOT_PROCESSED] = Flag.STALE
            for name in names:
                np.copyto(fields[name][cut], flag if name == "flag" else found[name], where=own)
    return fields


def read_series(
    connection: Connection,
    days: Mapping[date, Sequence[RiskMap]],
    names: Sequence[str],
    line: int,
    column: int,
) -> list[RiskPoint]:
    """One pixel of the full disk on each of the days that `find_maps` gave."""
    pixel = Window(line, column, 1, 1)
    candidates = [
        each for maps in days.values() for each in maps if each.area.overlap(pixel) == pixel
    ]
    flags = pixel_values(connection, candidates, ["flag"], line, column)
    for each in candidates:
        if each.stale and flags.get((each.id, "flag")) not in (None, Flag.NOT_PROCESSED):
            flags[each.id, "flag"] = float(Flag.STALE)

    def first_of_each_day(maps: Sequence[RiskMap]) -> dict[date, RiskMap]:
        return {each.day: each for each in maps[::-1] if flags.get((each.id, "flag")) is not None}

    values: dict[date, dict[str, float | None]] = {day: dict.fromkeys(names) for day in days}
    for own_maps, own_names in _by_scale(candidates, names):
        own = list(first_of_each_day(own_maps).values())
        others = [name for name in own_names if name != "flag"]
        found = flags | pixel_values(connection, own, others, line, column)
        for each in own:
            values[each.day] |= {name: found.get((each.id, name)) for name in own_names}
    chosen = first_of_each_day(candidates)
    return [RiskPoint(day, chosen.get(day), values[day]) for day in days]


def fwi_at(connection: Connection, day: date, lon: float, lat: float) -> float | None:
    """None if no map of that day has the place."""
    days, (line, column) = find_maps(connection, day, day), np.rint(GRID.line_column(lon, lat))
    if not days or np.isnan(line):
        return None
    return read_series(connection, days, ["fwi"], int(line), int(column))[0].values["fwi"]


def has_five_classes(connection: Connection) -> bool:
    """Whether any stored map has."""
    return bool(connection.scalar(select(exists().where(risk_maps.c.has_five_classes))))


def stored_periods(connection: Connection) -> list[tuple[date, date]]:
    """The first and the last day of each unbroken stretch of days that have maps."""
    periods: list[tuple[date, date]] = []
    for time_of_map in connection.scalars(select(risk_maps.c.time).distinct().order_by("time")):
        day = time_of_map.date()
        continues = periods and (day - periods[-1][1]).days == 1
        periods.append((periods.pop()[0] if continues else day, day))
    return periods


def stored_extent(connection: Connection) -> RiskExtent | None:
    """None while no map is stored."""
    table = risk_maps.c
    query = select(
        *(func.min(table.time), func.max(table.time), func.max(table.stored)),
        *(func.count(), func.count().filter(table.stale)),
        *(func.array_agg(table.lead.distinct()), func.array_agg(table.source.distinct())),
        *(func.min(table.first_line), func.max(table.first_line + table.lines)),
        *(func.min(table.first_column), func.max(table.first_column + table["columns"])),
        *(func.min(table.west), func.min(table.south), func.max(table.east), func.max(table.north)),
    )
    first, last, stored, count, stale, leads, sources, *edges = connection.execute(query).one()
    if not count:
        return None
    top, bottom, left, right, west, south, east, north = edges
    return RiskExtent(
        first.date(),
        last.date(),
        Window(top, left, bottom - top, right - left),
        (west, south, east, north),
        tuple(sorted(leads)),
        tuple(source for source in SOURCES if source in sources),
        count,
        stale,
        stored,
    )


def class_table(connection: Connection, table_id: int | None = None) -> ClassTable | None:
    """The table of that id, or else the one in use: that of the newest map that has classes."""
    newest = (
        select(risk_maps.c.class_table_id)
        .where(risk_maps.c.class_table_id.is_not(None))
        .order_by(risk_maps.c.time.desc(), risk_maps.c.run.desc())
        .limit(1)
        .scalar_subquery()
    )
    definition = connection.scalar(
        select(risk_class_tables.c.definition).where(
            risk_class_tables.c.id == (newest if table_id is None else table_id)
        )
    )
    return None if definition is None else ClassTable.from_plain(definition)


def _as_map(row: Row[*tuple[Any, ...]]) -> RiskMap:
    key, source, window, run, lead, valid = row[:6]
    origin = Run(Source(source), window, run, reanalysis=lead == 0)
    return RiskMap(key, origin, valid.date(), Window(*row[6:10]), *row[10:])


def _read(connection: Connection, source: RiskMap, names: list[str], area: Window) -> Fields:
    fields = Fields.empty(area, names)
    if names:
        arguments = noon(source.day), source.id, list(raster.tiles_over(area)), names
        # In binary, as text would double the bytes. Unprepared, so that one partition is planned.
        for tile, name, wkb in driver(connection).execute(
            _TILES, arguments, binary=True, prepare=False
        ):
            window = raster.tile_window(tile)
            shared = area.overlap(window)
            (values,), _ = raster.decode(wkb)
            fields[name][shared.slices_in(area)] = values[shared.slices_in(window)]
    return fields


def pixel_values(
    connection: Connection, maps: Sequence[RiskMap], names: list[str], line: int, column: int
) -> dict[tuple[int, str], float | None]:
    if not (maps and names):
        return {}
    tile = raster.tile_of(line, column)
    window = raster.tile_window(tile)
    days = [each.day for each in maps]
    arguments = (
        *(column - window.first_column + 1, line - window.first_line + 1),
        *(noon(min(days)), noon(max(days)), [each.id for each in maps], tile, names),
    )
    rows = driver(connection).execute(_POINTS, arguments, prepare=False)
    return {(key, name): value for key, name, value in rows}
