"""Fire events, and their records, as the service shows them."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

import numpy as np
from sqlalchemy import (
    ARRAY,
    BigInteger,
    ColumnElement,
    Connection,
    Double,
    FromClause,
    Row,
    ScalarSelect,
    Select,
    Subquery,
    and_,
    any_,
    case,
    cast,
    func,
    literal,
    select,
    text,
    true,
)

from lsafire.imagers import SERVICES
from lsafire.model.slot import Product
from lsafire.science import clusters
from lsafire.science.events.linking import DAYS_BACK, reach_in_pixels
from lsafire.store import ids
from lsafire.store.events.pixel_days import DAY, first_key, is_static, stored
from lsafire.store.postgres.arrays import among, as_array
from lsafire.store.tables.events import fire_events, pixel_days
from lsafire.store.tables.pixels import pixel_day_key
from lsafire.store.tables.slots import slots


def event_rows(dry_matter_kg_per_mj: float, active_within: timedelta) -> Subquery:
    column = fire_events.c
    newest = {
        service: select(func.max(slots.c.time))
        .where(slots.c.product == Product.FRP_PIXEL.value, slots.c.service == service)
        .scalar_subquery()
        for service in SERVICES.values()
    }
    return select(
        fire_events,
        (column.end + active_within >= case(newest, value=column.service)).label("active"),
        (column.fre * literal(dry_matter_kg_per_mj, Double)).label("biomass"),
    ).subquery("events")


def successor(connection: Connection, former_id: int) -> int | None:
    """The event that now holds the pixel and day on which one began, or else the nearest."""
    origin = ids.origin_of_event(former_id)
    if origin is None:
        return None
    time, service, line, column = origin
    day = time.replace(hour=0, minute=0)
    # A replaced slot can take the first detection away, and leave those that followed from it.
    steps = np.arange(-2 * reach_in_pixels(service), 2 * reach_in_pixels(service) + 1)
    later, down, across = np.meshgrid(np.arange(DAYS_BACK + 1), steps, steps, indexing="ij")
    keys = first_key(day) + clusters.places(later, line + down, column + across)
    nearest_first = keys.ravel()[np.lexsort(((down**2 + across**2).ravel(), later.ravel()))]
    found: int | None = connection.scalar(
        select(stored.event_id)
        .where(
            among(stored.key, nearest_first),
            stored.service == service,
            stored.event_id.is_not(None),
        )
        .order_by(func.array_position(as_array(nearest_first), stored.key), stored.first_pixel)
        .limit(1)
    )
    return found


def find_event(connection: Connection, key: int) -> Row[*tuple[Any, ...]] | None:
    """The `id`, `service`, `start` and `end` of the event with that id, or of its successor."""
    event = fire_events.c
    query = select(event.id, event.service, event.start, event.end)
    return (
        connection.execute(query.where(event.id == key)).first()
        or connection.execute(query.where(event.id == successor(connection, key))).first()
    )


def current_event_id(connection: Connection, key: int) -> int:
    """That of its successor, if the id is a former one."""
    event = find_event(connection, key)
    return event.id if event else key


def with_events(pixels: FromClause) -> Subquery:
    """FRP records with `event_id` and `static_source`, which cost nothing until they are used."""
    return select(
        pixels, event_of(pixels).label("event_id"), is_static_source(pixels).label("static_source")
    ).subquery("pixels")


def joined_to_events(pixels: FromClause) -> Select[*tuple[Any, ...]]:
    """The columns of `with_events`, by one look-up for both. No index serves a filter on them."""
    event_id = case((_is_held(pixels), stored.event_id)).label("event_id")
    # The limit keeps it a look-up for each record, so that their order holds.
    day = _of_pixel_day(pixels, event_id, is_static.label("is_static")).limit(1).lateral("day")
    static_source = day.c.is_static.is_(true()).label("static_source")
    return select(text("*"), static_source).select_from(pixels.outerjoin(day, true()))


def event_of(pixels: FromClause) -> ColumnElement[int]:
    """Null for a record that does not count, or is not yet tracked."""
    return _of_pixel_day(pixels, stored.event_id).where(_is_held(pixels)).scalar_subquery()


def is_static_source(pixels: FromClause) -> ColumnElement[bool]:
    """Never null. It goes by place and day, and so holds for records that do not count, too."""
    return _of_pixel_day(pixels, stored.key).where(is_static).exists()


def _is_held(pixels: FromClause) -> ColumnElement[bool]:
    return func.pg_catalog.position(stored.pixel_ids, func.int8send(pixels.c.id)) > 0


def _of_pixel_day(pixels: FromClause, *values: ColumnElement[Any]) -> Select[Any]:
    return (
        select(*values)
        .where(
            stored.key == pixel_day_key(pixels),
            stored.service == pixels.c.service,
            stored.satellite == pixels.c.satellite,
        )
        .correlate_except(pixel_days)
    )


def near_events(
    pixels: FromClause, event_ids: Sequence[int] | ColumnElement[Any]
) -> ColumnElement[bool]:
    """Lets an index find the records of these events. `event_of` then decides."""

    def of_theirs(value: ColumnElement[Any]) -> ScalarSelect[Any]:
        query = select(value).where(stored.event_id == any_(cast(event_ids, ARRAY(BigInteger))))
        return query.correlate(None).scalar_subquery()

    return and_(
        pixel_day_key(pixels) == any_(func.array(of_theirs(stored.key))),
        # Leaves out the partitions of other months.
        pixels.c.time >= of_theirs(func.min(stored.time)),
        pixels.c.time < of_theirs(func.max(stored.time) + DAY),
    )
