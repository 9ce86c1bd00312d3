"""Writes Fire Risk Maps. A reader sees the old run or the new one, never a part."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np
from sqlalchemy import Connection, Table, delete, func, select
from sqlalchemy.dialects.postgresql import insert

from lsafire.imagers.seviri import GRID
from lsafire.model.product import Provenance
from lsafire.science.risk.classes import ClassTable
from lsafire.science.risk.maps import ALL_FIELDS, CODES, INDICES, RISK5, Fields, Flag, Run
from lsafire.science.risk.weather import GriddedWeather
from lsafire.store.postgres.database import Database, lock
from lsafire.store.postgres.partitions import ensure_partitions
from lsafire.store.risk import raster
from lsafire.store.risk.history import maps_of_run, mark_dependants_stale, write_weather
from lsafire.store.risk.reader import noon
from lsafire.store.tables.risk import risk_class_tables, risk_maps, risk_tiles, risk_weather


@contextmanager
def run_transaction(database: Database, run: Run, days: Iterable[date]) -> Iterator[Connection]:
    """A transaction in which no other writer touches the codes that the run starts from."""
    for month in {day.replace(day=1) for day in days}:
        ensure_partitions(database, [risk_tiles, risk_weather], noon(month))
    with database.write() as connection:
        lock(connection, f"risk {run.source} {run.window}")
        yield connection


def write_map(
    connection: Connection,
    run: Run,
    day: date,
    fields: Fields,
    provenance: Provenance,
    table: ClassTable | None,
    weather: Sequence[GriddedWeather] = (),
    *,
    stale: bool = False,
) -> bool:
    """Replaces a map within a `run_transaction`. Returns whether its values changed.

    If its codes change, the maps that started from them become stale. Only a map that has its
    `weather` can be computed again.
    """
    key = {
        "time": noon(day),
        "run": run.time,
        "source": run.source.value,
        "window_name": run.window,
    }
    before = connection.execute(select(risk_maps).filter_by(**key)).first()
    entry = asdict(provenance) | asdict(fields.area) | _bounds(fields)
    entry |= {
        "inputs": list(provenance.inputs),
        "lead": run.lead(day),
        "cold_start": bool((fields["flag"] == Flag.COLD_START).any()),
        "stale": stale,
        "has_five_classes": RISK5 in fields.values,
        "class_table_id": table and _write_class_table(connection, table),
        "digest": _digest(fields, _names(fields)),
        "codes_digest": _digest(fields, CODES),
    }
    changed = before is None or before.digest != entry["digest"]
    if before is None or changed or before.stale != stale:
        entry["stored"] = func.now()
    if before is None or before.codes_digest != entry["codes_digest"]:
        # The map may have covered another area before.
        old = [each.area for each in maps_of_run(connection, run) if each.day == day]
        mark_dependants_stale(connection, run, day, [fields.area, *old])

    map_id = connection.execute(
        insert(risk_maps)
        .values(key | entry)
        .on_conflict_do_update(index_elements=list(key), set_=entry)
        .returning(risk_maps.c.id)
    ).scalar_one()
    if changed:
        _delete_rasters(connection, risk_tiles, map_id, day)
        raster.insert_rasters(connection, risk_tiles, _tiles(map_id, day, fields))
    _delete_rasters(connection, risk_weather, map_id, day)
    write_weather(connection, map_id, day, weather)
    return changed


def _names(fields: Fields) -> list[str]:
    return [name for name in ALL_FIELDS if name in fields.values]


def _delete_rasters(connection: Connection, table: Table, map_id: int, day: date) -> None:
    connection.execute(delete(table).where(table.c.time == noon(day), table.c.map_id == map_id))


def _tiles(map_id: int, day: date, fields: Fields) -> Iterator[tuple[Any, ...]]:
    """A tile without a value is not stored."""
    for tile in raster.tiles_over(fields.area):
        window = raster.tile_window(tile)
        part, place = fields.on(window), GRID.geotransform(window)
        for name in _names(fields):
            if not np.isnan(part[name]).all():
                kind = raster.REAL if name in INDICES else raster.BYTE
                wkb = raster.encode([part[name]], kind, place, raster.GEOSTATIONARY_SRID)
                yield map_id, tile, name, noon(day), wkb


def _bounds(fields: Fields) -> dict[str, float]:
    """Longitudes are extreme at the ends of lines, and latitudes at the ends of columns."""
    valued = fields["flag"] > Flag.NOT_PROCESSED
    padded = np.pad(valued, 1)
    inner = padded[:-2, 1:-1] & padded[2:, 1:-1] & padded[1:-1, :-2] & padded[1:-1, 2:]
    rows, columns = np.nonzero(valued & ~inner)
    lon, lat = GRID.lonlat(rows + fields.area.first_line, columns + fields.area.first_column)
    edges = np.nanmin(lon), np.nanmin(lat), np.nanmax(lon), np.nanmax(lat)
    return dict(zip(("west", "south", "east", "north"), map(float, edges), strict=True))


def _digest(fields: Fields, names: Sequence[str]) -> bytes:
    digest = hashlib.sha256(repr(fields.area).encode())
    for name in names:
        digest.update(fields[name].tobytes())
    return digest.digest()[:16]


def _write_class_table(connection: Connection, table: ClassTable) -> int:
    definition = table.as_plain()
    key = int.from_bytes(hashlib.sha256(json.dumps(definition).encode()).digest()[:6])
    connection.execute(
        insert(risk_class_tables).values(id=key, definition=definition).on_conflict_do_nothing()
    )
    return key
