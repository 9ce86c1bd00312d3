"""PostGIS rasters as well-known binary, and the tiles into which the disk is cut."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from psycopg import sql
from sqlalchemy import Connection, Table

from lsafire.imagers.seviri import FULL_DISK
from lsafire.model.arrays import Floats
from lsafire.model.grid import Window
from lsafire.store.postgres.database import driver
from lsafire.store.tables.base import SCHEMA

# sql/20_fire_risk.sql registers it.
GEOSTATIONARY_SRID = 940000
TILE = 256
TILES_ACROSS = -(-FULL_DISK.columns // TILE)

# Byte order, version, bands; x and y scale, origin and skew; SRID, width, height.
HEADER = struct.Struct("<BHH6diHH")
HAS_NO_DATA = 0x40

Geotransform = tuple[float, float, float, float, float, float]  # in GDAL's order


@dataclass(frozen=True)
class PixelType:
    code: int  # PostGIS's
    dtype: str
    no_data: float


BYTE = PixelType(4, "u1", 255)
REAL = PixelType(10, "<f4", -9999)


def encode(bands: Sequence[Floats], kind: PixelType, place: Geotransform, srid: int) -> bytes:
    """NaN becomes the band's no-data value."""
    west, x_step, _, north, _, y_step = place
    height, width = bands[0].shape
    parts = [HEADER.pack(1, 0, len(bands), x_step, y_step, west, north, 0, 0, srid, width, height)]
    for band in bands:
        parts.append(bytes([kind.code | HAS_NO_DATA]))
        parts.append(np.array(kind.no_data, kind.dtype).tobytes())
        parts.append(np.where(np.isnan(band), kind.no_data, band).astype(kind.dtype).tobytes())
    return b"".join(parts)


def decode(wkb: bytes) -> tuple[list[Floats], Geotransform]:
    """The bands as float32, with NaN for no data."""
    _, _, count, x_step, y_step, west, north, _, _, _, width, height = HEADER.unpack_from(wkb)
    bands, offset = [], HEADER.size
    for _ in range(count):
        kind = BYTE if wkb[offset] & 0x0F == BYTE.code else REAL
        stored = np.frombuffer(wkb, kind.dtype, 1 + width * height, offset + 1)
        values = stored[1:].reshape(height, width)
        bands.append(np.where(values == stored[0], np.float32("nan"), values))
        offset += 1 + stored.nbytes
    return bands, (west, x_step, 0.0, north, 0.0, y_step)


def tile_of(line: int, column: int) -> int:
    """Tiles count from 0, row by row from the north-west of the full disk."""
    return (line - 1) // TILE * TILES_ACROSS + (column - 1) // TILE


def tile_window(tile: int) -> Window:
    row, column = divmod(tile, TILES_ACROSS)
    return Window(row * TILE + 1, column * TILE + 1, TILE, TILE)


def tiles_over(area: Window) -> Iterator[int]:
    first = tile_window(tile_of(area.first_line, area.first_column))
    for line in range(first.first_line, area.last_line + 1, TILE):
        for column in range(first.first_column, area.last_column + 1, TILE):
            yield tile_of(line, column)


def insert_rasters(connection: Connection, table: Table, rows: Iterable[Sequence[Any]]) -> None:
    """Rows of all the table's columns, the raster last.

    COPY takes a raster only as hex text, and costs four times as much as these binary inserts.
    """
    statement = sql.SQL("INSERT INTO {} ({}) VALUES ({}, ST_RastFromWKB(%b))").format(
        sql.Identifier(SCHEMA, table.name),
        sql.SQL(", ").join(map(sql.Identifier, table.c.keys())),
        sql.SQL(", ").join([sql.Placeholder()] * (len(table.c) - 1)),
    )
    with driver(connection).cursor() as cursor:
        cursor.executemany(statement, rows)
