"""EUMETView's WFS: the official MTG fires, with no account. It cannot sort, and cuts answers."""

import json
from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

from lsafire.errors import SourceError
from lsafire.formats.eumetview import Feature, slot_time, write_extract
from lsafire.imagers.fci import GRID, HIGH_RESOLUTION
from lsafire.model.bounds import Box
from lsafire.model.footprint import Footprint
from lsafire.model.slot import Slot, Source
from lsafire.sources.http import JSON, TRY_LATER, AbsentError, Call, Client
from lsafire.sources.source import (
    DISK,
    Content,
    DataSource,
    Feed,
    Item,
    Selection,
    slot_start,
    steps_back,
)

CYCLE = HIGH_RESOLUTION.repeat_cycle
SEARCHED = timedelta(days=366)  # for the newest slot
MOST_FEATURES = 50_000  # in one answer
MOST_REQUESTS = 1000  # for one slot
# The service gives positions on the terrain, and a pixel's own centre can be this far from them.
PARALLAX_DEGREES = 0.25
QUERY = {
    "service": "WFS",
    "version": "2.0.0",
    "request": "GetFeature",
    "typeNames": "mtg_fd:frp",
    "outputFormat": "application/json",
}

_Key = tuple[datetime, float, float]  # a fire's slot and place


@dataclass(frozen=True)
class _Answer:
    features: dict[_Key, Feature]
    matched: int | None  # the service may not count
    is_cut: bool


def _slots(client: Client, selection: Selection) -> Iterator[Item]:
    box = selection.box
    footprint = Footprint.of_box(GRID, box or DISK)
    if not footprint.windows:
        raise SourceError("MTG cannot see that box. Give it as WEST,SOUTH,EAST,NORTH.")
    last = slot_start(selection.end, CYCLE)
    first = selection.start or last - SEARCHED
    area = "".join(f" {edge:g}" for edge in astuple(box)) if box else ""
    if newest := _newest_slot(client, first, last):
        for time in steps_back(newest, first, CYCLE):
            yield Item(
                f"mtg {time:%Y%m%d%H%M}{area}",
                time,
                Content.EXTRACT,
                partial(_download, client, time, box, footprint),
                Slot(time, Source.LSASAF, HIGH_RESOLUTION),
                footprint.windows,
            )


def _newest_slot(client: Client, first: datetime, last: datetime) -> datetime | None:
    """Steps back further and further until it meets a slot, and then halves what lies after it."""
    span, found = 4 * CYCLE, None
    while found is None:
        if last < first:
            return None
        if (found := _any_slot(client, max(last - span, first), last)) is None:
            last, span = last - span - CYCLE, 4 * span
    while found < last:
        middle = last - (last - found) // CYCLE // 2 * CYCLE
        if later := _any_slot(client, middle, last):
            found = later
        else:
            last = middle - CYCLE
    return found


def _any_slot(client: Client, first: datetime, last: datetime) -> datetime | None:
    """Somewhere on the disk there is always a fire. So a slot that has none is not there."""
    return max((time for time, _, _ in _ask(client, first, last, DISK, 1).features), default=None)


def _download(
    client: Client, time: datetime, box: Box | None, footprint: Footprint, folder: Path
) -> list[Path]:
    path = folder / f"EUMETView_MTG_FRP_{time:%Y%m%d%H%M}.geojson"
    if not path.exists():
        features = _all_features(client, time, _around(footprint) if box else DISK)
        if not features:
            if not box or not _any_slot(client, time, time):
                raise AbsentError(f"EUMETView lacks the slot {time:%Y-%m-%d %H:%M}.")
            # The slot may have arrived only after the first answer.
            features = _all_features(client, time, _around(footprint))
        write_extract(partial_file := folder / ".part", time, box, features)
        partial_file.replace(path)
    return [path]


def _around(footprint: Footprint) -> Box:
    west, south, east, north = (round(edge, 2) for edge in footprint.outline().bounds)
    margin = PARALLAX_DEGREES
    return Box(west - margin, south - margin, east + margin, north + margin)


def _all_features(client: Client, time: datetime, box: Box) -> list[Feature]:
    """A box whose answer is cut is asked for again, in halves."""
    features: dict[_Key, Feature] = {}
    boxes, matched = [box], None
    for _ in range(MOST_REQUESTS):
        part = boxes.pop()
        answer = _ask(client, time, time, part, MOST_FEATURES)
        features |= answer.features
        matched = answer.matched if part is box else matched
        if answer.is_cut:
            if part.east - part.west < 0.001:  # much smaller than a pixel
                break
            boxes += _halves(part)
        if len(features) >= matched if matched is not None else not boxes:
            return list(features.values())
        if not boxes:
            break
    cause = f"gives only a part of the fires of {time:%Y-%m-%d %H:%M}"
    raise SourceError(client.explain(Call(""), cause, TRY_LATER))


def _halves(box: Box) -> tuple[Box, Box]:
    if box.east - box.west > box.north - box.south:
        middle = (box.west + box.east) / 2
        return replace(box, east=middle), replace(box, west=middle)
    middle = (box.south + box.north) / 2
    return replace(box, north=middle), replace(box, south=middle)


def _ask(client: Client, first: datetime, last: datetime, box: Box, count: int) -> _Answer:
    def parse(body: bytes) -> _Answer:
        content, features = json.loads(body), {}
        for feature in content["features"]:
            row = feature["properties"]
            time, lon, lat = slot_time(row), float(row["Lon"]), float(row["Lat"])
            if not first <= time <= last or time != slot_start(time, CYCLE):
                raise ValueError("the filter was not applied")
            features[time, lon, lat] = feature
        matched, given = content.get("numberMatched"), len(content["features"])
        if isinstance(matched, int):
            # Less any fire that it gives twice.
            return _Answer(features, matched - (given - len(features)), given < matched)
        # The service's own limit is not known, but it would be a round number.
        return _Answer(features, None, given >= count or (given > 0 and given % 100 == 0))

    # DURING leaves out both its ends. BBOX is avoided, as the order of its axes is in doubt.
    second = timedelta(seconds=1)
    where = (
        f"Lat BETWEEN {box.south:.6f} AND {box.north:.6f}"
        f" AND Lon BETWEEN {box.west:.6f} AND {box.east:.6f}"
        f" AND time DURING {first - second:%Y-%m-%dT%H:%M:%SZ}/{last + second:%Y-%m-%dT%H:%M:%SZ}"
    )
    query: dict[str, str | int] = {**QUERY, "count": count, "CQL_FILTER": where}
    return client.read(Call("", query, also_passing=(400,)), JSON, parse)


SOURCE = DataSource(
    name="eumetview",
    title="MTG fires (EUMETView)",
    url="https://view.eumetsat.int/geoserver/ows",
    credit="Data from the EUMETSAT LSA SAF, through EUMETView, under CC BY 4.0.",
    feeds=(Feed("mtg", _slots),),
    interval=timedelta(minutes=1),
    history=timedelta(days=1),
    late_after=timedelta(minutes=90),
)
