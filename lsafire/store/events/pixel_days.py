"""Burns as they are stored, and as a day's FRP records give them."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import BigInteger, ColumnElement, Connection, any_, literal, select, text
from sqlalchemy.dialects.postgresql import ARRAY

from lsafire.model.arrays import Integers
from lsafire.model.slot import Service
from lsafire.science import clusters
from lsafire.science.events.pixel_days import PixelDays
from lsafire.store import ids
from lsafire.store.postgres.arrays import copy_columns
from lsafire.store.tables.events import burns

DAY = timedelta(days=1)
# As PostgreSQL sends a bigint and a double.
DETECTION = np.dtype([("id", ">i8"), ("frp", ">f8")])
# Pixels touch only within one view: one service's, from one longitude to the nearest degree.
VIEWS_PER_SERVICE = 360

BURNS_OF_A_DAY = text("""
    SELECT
        pixel.grid_line,
        pixel.grid_column,
        slot.longitude,
        (array_agg(slot.footprint_id ORDER BY pixel.id))[1],
        min(pixel.country),
        min(pixel.land_cover),
        string_agg(int8send(pixel.id) || float8send(coalesce(pixel.frp, 0)), '' ORDER BY pixel.id)
    FROM (
        SELECT time, source, footprint_id, round((grid -> 'longitude')::float8)::int AS longitude
        FROM lsafire.counted_slots JOIN lsafire.footprints ON footprints.id = footprint_id
        WHERE product = 'frp-pixel' AND service = :service AND time >= :start AND time < :end
    ) AS slot
    JOIN lsafire.frp_pixels AS pixel USING (time, source)
    WHERE pixel.service = :service AND pixel.time >= :start AND pixel.time < :end
    GROUP BY 1, 2, 3
""")


class PixelDayRow(NamedTuple):
    place: int
    time: datetime
    footprint_id: int
    country: str | None
    land_cover: str | None
    detections: bytes
    # What follows comes from the other burns.
    static: bool = False
    event_id: int = -1

    def shows_the_same(self, other: "PixelDayRow | None") -> bool:
        return other is not None and self[:-2] == other[:-2]


def among(column: ColumnElement[Any], values: Collection[int]) -> ColumnElement[bool]:
    """Unlike IN, one parameter for any number of values."""
    return column == any_(literal(list(values), ARRAY(BigInteger)))


def place_in_view(service: Service, longitude: Any, line: Any, column: Any) -> Integers:
    view = ids.service_number(service) * VIEWS_PER_SERVICE + longitude % VIEWS_PER_SERVICE
    return clusters.places(view, line, column)


def burns_from_pixels(connection: Connection, service: Service, day: datetime) -> list[PixelDayRow]:
    parameters = {"service": service, "start": day, "end": day + DAY}
    rows = connection.execute(BURNS_OF_A_DAY, parameters).all()
    line, column, longitude = np.array([row[:3] for row in rows], np.int64).reshape(-1, 3).T
    found = place_in_view(service, longitude, line, column).tolist()
    return [PixelDayRow(place, day, *row[3:]) for place, row in zip(found, rows, strict=True)]


def read_burns(connection: Connection, *conditions: ColumnElement[bool]) -> list[PixelDayRow]:
    query = select(*(burns.c[name] for name in PixelDayRow._fields)).where(*conditions)
    return [PixelDayRow(*row) for row in connection.execute(query)]


def insert_burns(connection: Connection, service: Service, rows: Sequence[PixelDayRow]) -> None:
    columns = {
        name: np.array([getattr(row, name) for row in rows], object) for name in PixelDayRow._fields
    }
    copy_columns(connection, burns, columns | {"service": np.full(len(rows), service)})


def detections_of(rows: Sequence[PixelDayRow]) -> tuple[Integers, NDArray[Any]]:
    """How many each burn has, and all of them."""
    count = np.array([len(row.detections) for row in rows], np.int64) // DETECTION.itemsize
    return count, np.frombuffer(b"".join(row.detections for row in rows), DETECTION)


def as_arrays(rows: Sequence[PixelDayRow]) -> PixelDays:
    count, detections = detections_of(rows)
    pixel_id = detections["id"].astype(np.int64)
    return PixelDays(
        place=np.array([row.place for row in rows], np.int64),
        static=np.array([row.static for row in rows], bool),
        country=np.array([row.country or "" for row in rows], str),
        land_cover=np.array([row.land_cover or "" for row in rows], str),
        count=count,
        pixel_id=pixel_id,
        time=ids.times_of_pixels(pixel_id),
        frp=detections["frp"].astype(np.float64),
    )
