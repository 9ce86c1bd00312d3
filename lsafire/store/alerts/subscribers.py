"""What each subscription sees in a slot, and the fires that it remembers."""

from dataclasses import fields
from datetime import datetime
from functools import cache

import numpy as np
import shapely
from sqlalchemy import (
    ColumnElement,
    Connection,
    Text,
    any_,
    bindparam,
    delete,
    func,
    insert,
    literal,
    select,
)
from sqlalchemy.dialects.postgresql import ARRAY

from lsafire.builtin import terrain
from lsafire.imagers import SERVICES
from lsafire.science.alerts import (
    MOST_VIEW_ZENITH,
    SAME_FIRE_PAUSE,
    Kind,
    KnownFire,
    Sighting,
    Subscriber,
)
from lsafire.store.alerts.writer import Values, in_last_hour
from lsafire.store.events.reading import with_events
from lsafire.store.postgres.arrays import among
from lsafire.store.tables.alerts import (
    alerts,
    known_fires,
    subscriptions,
)
from lsafire.store.tables.events import fire_events
from lsafire.store.tables.pixels import frp_pixels

# An event can go on after a longer pause than a day, if the data have a gap.
FORGET_AFTER = 3 * SAME_FIRE_PAUSE
_OF_SIGHTING = [each.name for each in fields(Sighting) if each.name != "outline"]
_OF_FIRE = [each.name for each in fields(KnownFire) if each.name != "last"]
subscribed, alerted = subscriptions.c, alerts.c


def read_subscribers(
    connection: Connection,
    concerned: ColumnElement[bool],
    time: datetime,
    service: str,
    exercise: bool,
) -> dict[str, Subscriber]:
    found = {
        name: Subscriber(min_frp)
        for name, min_frp in connection.execute(
            select(subscribed.name, subscribed.min_frp).where(concerned)
        )
    }
    if not found:
        return found
    names = literal(list(found), ARRAY(Text))
    for seen, touched in _read_sightings(connection, time, service):
        for name in found.keys() & touched:
            found[name].sightings.append(seen)

    known = known_fires.c
    # Subscriptions that share a fire share its sighting, and what is looked up for it.
    sighting = cache(lambda outline, **row: Sighting(outline=shapely.from_wkb(outline), **row))
    for row in connection.execute(
        select(*(each for each in known if each.name != "geom"))
        .add_columns(func.ST_AsBinary(known.geom).label("outline"), fire_events.c.end)
        .outerjoin_from(known_fires, fire_events, fire_events.c.id == known.event_id)
        .where(known.subscription == any_(names), known.exercise == exercise)
        .order_by(known.id)
    ).mappings():
        last = sighting(row["outline"], **{name: row[name] for name in _OF_SIGHTING})
        fire = KnownFire(last=last, **{name: row[name] for name in _OF_FIRE})
        found[row["subscription"]].known.append(fire)
        if row["end"]:
            found[row["subscription"]].event_ends[last.event_id] = row["end"]

    for name, frp in connection.execute(
        select(alerted.subscription, alerted.frp).where(
            in_last_hour(time, exercise),
            alerted.subscription == any_(names),
            alerted.kind.in_([Kind.NEW.value, Kind.GROWING.value]),
            ~alerted.in_digest,
        )
    ):
        found[name].told_frp.append(frp)
    return found


def _read_sightings(
    connection: Connection, time: datetime, service: str
) -> list[tuple[Sighting, list[str]]]:
    """The slot's fires in subscribed areas, each with the names of its subscriptions."""
    pixel, event = with_events(frp_pixels).c, fire_events.c
    trusted = (
        select(pixel.event_id, pixel.frp, pixel.geom)
        .where(pixel.time == time, pixel.service == service, ~pixel.provisional)
        .where(func.coalesce(pixel.view_zenith, 0) <= MOST_VIEW_ZENITH)
        .offset(0)  # so that each pixel's event is looked up once
        .subquery()
    )
    weight = func.greatest(trusted.c.frp, 0.001)
    sums = (
        select(
            trusted.c.event_id,
            func.coalesce(func.sum(trusted.c.frp), 0.0).label("frp"),
            (func.sum(func.ST_X(trusted.c.geom) * weight) / func.sum(weight)).label("lon"),
            (func.sum(func.ST_Y(trusted.c.geom) * weight) / func.sum(weight)).label("lat"),
        )
        .group_by(trusted.c.event_id)
        .subquery()
    )
    touched = select(subscribed.name).where(func.ST_Intersects(subscribed.geom, event.geom))
    rows = connection.execute(
        select(
            sums, event.start, event.end, event.place, event.province, event.country, event.trend
        )
        .add_columns(func.ST_AsBinary(event.geom).label("outline"))
        .add_columns(func.array(touched.scalar_subquery()).label("names"))
        .join(fire_events, event.id == sums.c.event_id)
        .where(~event.static_source)
    ).mappings()
    found = []
    for row in (row for row in rows if row["names"]):
        nominal = np.array([row["lon"]]), np.array([row["lat"]])
        lon, lat = (
            round(each.item(), 4) for each in terrain().corrected(SERVICES[service].grid, *nominal)
        )
        own: Values = {name: row[name] for name in _OF_SIGHTING} | {"lon": lon, "lat": lat}
        if row["end"] != time:  # an event's trend is that of its last slot
            own["trend"] = None
        found.append((Sighting(outline=shapely.from_wkb(row["outline"]), **own), row["names"]))
    return found


def write_known(
    connection: Connection, subscribers: dict[str, Subscriber], time: datetime, exercise: bool
) -> None:
    rows = [
        {"subscription": name, "exercise": exercise, "outline": fire.last.outline.wkb}
        | {key: getattr(fire.last, key) for key in _OF_SIGHTING}
        | {key: getattr(fire, key) for key in _OF_FIRE}
        for name, subscriber in subscribers.items()
        for fire in subscriber.known
    ]
    known, replaced = known_fires.c, [row.pop("id") for row in rows]
    is_old = (known.last_seen < time - FORGET_AFTER) & (known.exercise == exercise)
    is_replaced = among(known.id, list(filter(None, replaced)))
    connection.execute(delete(known_fires).where(is_replaced | is_old))
    if rows:
        outline = func.ST_GeomFromWKB(bindparam("outline"), 4326)
        connection.execute(insert(known_fires).values(geom=outline), rows)
