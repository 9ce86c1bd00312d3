"""Tells the FRP records of flares, industry and volcanoes from those of vegetation fires."""

from sqlalchemy import ColumnElement, select

from lsafire.store.tables.events import fire_events
from lsafire.store.tables.pixels import frp_pixels


def is_static_source() -> ColumnElement[bool]:
    """A condition on `frp_pixels`, never null: the record's event is flagged `static_source`."""
    return (
        select(fire_events.c.id)
        .where(fire_events.c.static_source, fire_events.c.id == frp_pixels.c.event_id)
        .exists()
    )
