"""Reads an area's detections a batch of slots at a time."""

from typing import Any

import numpy as np
from sqlalchemy import (
    BigInteger,
    Boolean,
    ColumnElement,
    Connection,
    Double,
    LargeBinary,
    SmallInteger,
    Text,
    case,
    cast,
    false,
    func,
    literal_column,
    select,
)
from sqlalchemy.sql.util import ClauseAdapter

from lsafire.science.energy.area import Area
from lsafire.science.energy.settings import EmissionSettings
from lsafire.science.energy.sums import Ledger
from lsafire.science.regime.counts import Detections
from lsafire.science.surface.land_cover import LandCover
from lsafire.store.energy.emissions import biome_of_pixel
from lsafire.store.energy.ledger import during, in_ledger, is_of
from lsafire.store.energy.pixel_sums import within
from lsafire.store.postgres.arrays import seconds
from lsafire.store.tables.pixels import PIXEL_TABLES
from lsafire.store.tables.slots import slots

# For each of NumPy's types, the function that gives its bytes, and the type that this takes.
_SENDERS: dict[str, tuple[Any, Any]] = {
    ">i2": (func.int2send, SmallInteger),
    ">i8": (func.int8send, BigInteger),
    ">f8": (func.float8send, Double),
    "?": (func.boolsend, Boolean),
    "S3": (func.textsend, Text),
}


def read_detectors(connection: Connection, ledger: Ledger) -> list[str]:
    """Who made the ledger's slots, and with what, as in "lsafire (FTA)"."""
    column = slots.c
    made = connection.execute(
        select(column.source, column.algorithm, func.array_agg(seconds(column.time)))
        .where(is_of(slots, ledger.selection), during(slots, ledger))
        .group_by(column.source, column.algorithm)
    )
    return sorted(
        f"{source} ({algorithm})"
        for source, algorithm, times in made
        if np.isin(ledger.time[ledger.source == source], times).any()
    )


def read_detections(
    connection: Connection, ledger: Ledger, area: Area | None, biomes: EmissionSettings
) -> Detections:
    """Those of the ledger's slots, whatever its filters; with no area, all of them."""
    table = PIXEL_TABLES[ledger.selection.product]
    row, same_columns = table.c, ClauseAdapter(table, adapt_on_names=True)

    def real(name: str) -> tuple[ColumnElement[Any], str]:
        return func.coalesce(row.get(name), literal_column("'NaN'::real")), ">f8"

    covers = {each.name.lower(): each.value for each in LandCover}
    columns = {
        "time": (seconds(row.time), ">i8"),
        "line": (row.grid_line, ">i2"),
        "column": (row.grid_column, ">i2"),
        "lon": (func.ST_X(row.geom), ">f8"),
        "lat": (func.ST_Y(row.geom), ">f8"),
        **{name: real(name) for name in ("view_zenith", "frp", "frp_uncertainty")},
        "error_coefficient": real("error_coefficient"),
        "saturated": (row.get("saturated", false()), "?"),
        "land_cover": (case(covers, value=row.land_cover, else_=LandCover.UNKNOWN.value), ">i2"),
        "biome": (same_columns.traverse(biome_of_pixel(biomes).element), ">i2"),
        "country": (func.rpad(func.coalesce(row.country, ""), 3), "S3"),
    }
    query = select(*(_packed(*each) for each in columns.values())).where(in_ledger(table, ledger))
    if area:
        query = query.where(same_columns.traverse(within(area, ledger.selection.service)))
    found: dict[str, Any] = {
        name: np.frombuffer(packed or b"", kind).astype(kind.replace(">", "="))
        for (name, (_, kind)), packed in zip(
            columns.items(), connection.execute(query).one(), strict=True
        )
    }
    found["country"] = np.char.strip(found["country"]).astype("U3")
    views = np.array([round(each.grid.longitude) % 360 for each in ledger.footprints])
    slot = np.searchsorted(ledger.time, found["time"])
    return Detections(view=views[ledger.footprint[slot]], **found)


def _packed(value: ColumnElement[Any], kind: str) -> ColumnElement[bytes]:
    """All its values as the bytes of one array, which need no parsing. None may be null."""
    send, sql_type = _SENDERS[kind]
    return func.string_agg(send(cast(value, sql_type)), literal_column("''"), type_=LargeBinary)
