"""Fire events as the service shows them."""

from datetime import timedelta

from sqlalchemy import Connection, Double, Subquery, case, func, literal, select

from lsafire.imagers import SERVICES
from lsafire.model.slot import Product
from lsafire.science import clusters
from lsafire.store import ids
from lsafire.store.tables.events import burns, fire_events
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
    """The event that now holds the pixel and day, or else a neighbour, on which one began."""
    origin = ids.origin_of_event(former_id)
    if origin is None:
        return None
    time, service, line, column = origin
    within_view = burns.c.place % clusters.SIDE**2
    own = int(clusters.places(0, line, column))
    found: int | None = connection.scalar(
        select(burns.c.event_id)
        .where(
            burns.c.time == time.replace(hour=0, minute=0),
            burns.c.service == service,
            within_view.in_((own + clusters.AROUND).tolist()),
        )
        .order_by(func.abs(within_view - own), burns.c.place)
        .limit(1)
    )
    return found
