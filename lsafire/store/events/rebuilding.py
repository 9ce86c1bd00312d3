"""Makes events anew from their burns, and tells burns and pixels which event is theirs."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime

import numpy as np
from sqlalchemy import Connection, delete, text

from lsafire.model.slot import Service
from lsafire.science.events.outlines import areas_km2, event_outlines
from lsafire.science.events.pixel_days import label_events
from lsafire.science.events.summary import summarise
from lsafire.store import ids
from lsafire.store.events.pixel_days import (
    DAY,
    PixelDayRow,
    among,
    as_arrays,
    detections_of,
    insert_burns,
    read_burns,
)
from lsafire.store.postgres.arrays import copy_columns
from lsafire.store.postgres.database import lock, pixels_of_day
from lsafire.store.slots.footprints import read_footprints
from lsafire.store.tables.events import burns, fire_events

LABEL_PIXELS = text("""
    UPDATE lsafire.frp_pixels AS pixel SET event_id = label.event_id
    FROM unnest(CAST(:times AS timestamptz[]), CAST(:ids AS bigint[]), CAST(:events AS bigint[]))
        AS label (time, id, event_id)
    WHERE pixel.time = label.time AND pixel.id = label.id
        AND pixel.time >= :start AND pixel.time < :end
        AND pixel.event_id IS DISTINCT FROM label.event_id
""")
PIXEL_LABELS = text("""
    SELECT id, event_id FROM lsafire.frp_pixels
    WHERE service = :service AND time >= :start AND time < :end
""")


def rebuild_events(
    connection: Connection,
    service: Service,
    event_ids: Collection[int],
    fresh: Sequence[PixelDayRow] = (),
    flags: Mapping[tuple[int, datetime], bool] | None = None,
) -> None:
    """Replaces these events by those that their stored burns and the fresh ones now form.

    `flags` has new static flags, by place and day.
    """
    removed = delete(fire_events).where(among(fire_events.c.id, event_ids))
    spans = connection.execute(removed.returning(fire_events.c.start, fire_events.c.end)).all()
    rows = list(fresh)
    if spans:
        first, last = min(span.start for span in spans), max(span.end for span in spans)
        in_time = burns.c.time.between(first - DAY, last)
        rows += read_burns(connection, among(burns.c.event_id, event_ids), in_time)
    if not rows:
        return
    flagged = [
        row._replace(static=(flags or {}).get((row.place, row.time), row.static)) for row in rows
    ]
    owners = _write_events(connection, service, flagged)

    altered: dict[datetime, list[PixelDayRow]] = defaultdict(list)
    for old, new, owner in zip(rows, flagged, owners, strict=True):
        if (old.static, old.event_id) != (new.static, owner):
            altered[old.time].append(new._replace(event_id=owner))
    for day, of_day in altered.items():
        places = [row.place for row in of_day]
        connection.execute(delete(burns).where(burns.c.time == day, among(burns.c.place, places)))
        insert_burns(connection, service, of_day)
        if not fresh or day != fresh[0].time:
            _label_pixels(connection, day, _labels(of_day))


def label_day(connection: Connection, service: Service, day: datetime) -> int:
    """Gives each record that counts its burn's event, and the rest none. Counts the changes."""
    wanted = _labels(read_burns(connection, burns.c.service == service, burns.c.time == day))
    parameters = {"service": service, "start": day, "end": day + DAY}
    wrong = {
        pixel: wanted.get(pixel)
        for pixel, event in connection.execute(PIXEL_LABELS, parameters)
        if event != wanted.get(pixel)
    }
    _label_pixels(connection, day, wrong)
    return len(wrong)


def _write_events(
    connection: Connection, service: Service, rows: Sequence[PixelDayRow]
) -> list[int]:
    """Returns the id of each burn's event."""
    arrays = as_arrays(rows)
    event = label_events(arrays)
    columns = dict(vars(summarise(arrays, event, service.repeat_cycle)))
    keys = np.array([row.footprint_id for row in rows])
    footprints = read_footprints(connection, set(keys.tolist()))
    grids = {key: footprint.grid for key, footprint in footprints.items()}
    columns["id"] = ids.event_ids(columns.pop("first_pixel"))
    columns["source"] = ids.sources_of_pixels(columns.pop("last_pixel"))
    columns["service"] = np.full(len(columns["id"]), service)
    columns["geom"] = event_outlines(event, arrays.place, keys, grids)
    columns["area"] = areas_km2(columns["geom"])
    order = np.argsort(columns["id"])
    copy_columns(connection, fire_events, {name: each[order] for name, each in columns.items()})
    owners: list[int] = columns["id"][event].tolist()
    return owners


def _labels(rows: Sequence[PixelDayRow]) -> dict[int, int | None]:
    count, detections = detections_of(rows)
    events = np.repeat([row.event_id for row in rows], count)
    return dict(zip(detections["id"].tolist(), events.tolist(), strict=True))


def _label_pixels(connection: Connection, day: datetime, labels: Mapping[int, int | None]) -> None:
    lock(connection, pixels_of_day(day))
    pixels = sorted(labels)
    columns = {
        "times": [ids.time_of_pixel(pixel) for pixel in pixels],
        "ids": pixels,
        "events": [labels[pixel] for pixel in pixels],
    }
    connection.execute(LABEL_PIXELS, columns | {"start": day, "end": day + DAY})
