"""Tells what a file in a watched folder is, and which files must be read together."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta
from enum import IntEnum
from pathlib import Path

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.readers import NOT_IMAGERY, find_slots
from lsafire.formats.weather.fields import Field
from lsafire.formats.weather.files import GRIB, scan, scratch_folder
from lsafire.model.slot import Slot

CLASSIC_NETCDF = b"CDF"
HALF_DAY = timedelta(hours=12)


class Kind(IntEnum):
    """In the order of urgency."""

    IMAGERY = 0
    PRODUCT = 1
    WEATHER = 2
    PASSED_OVER = 3  # other channels, epilogues and delivery notes


@dataclass(frozen=True)
class Content:
    kind: Kind
    # Files that share a topic belong together. Within a kind, topics sort by time.
    topics: tuple[str, ...] = ()


def classify(path: Path) -> Content:
    """Whatever is neither imagery nor weather is left for `ingest` to read, or to refuse."""
    slots, errors = find_slots([path])
    if not slots and not errors:
        return Content(Kind.PASSED_OVER)
    if not errors or errors[0].cause != NOT_IMAGERY:
        return Content(
            Kind.IMAGERY, tuple(_slot_topic(each.slot, each.satellite) for each in slots)
        )
    try:
        with scratch_folder() as scratch:
            topics = {topic for field in scan(path, scratch) for topic in _weather_topics(field)}
    except InputError:
        is_weather = InputFile(path).signature().startswith((GRIB, CLASSIC_NETCDF))
        return Content(Kind.WEATHER if is_weather else Kind.PRODUCT)
    return Content(Kind.WEATHER, tuple(sorted(topics))) if topics else Content(Kind.PRODUCT)


def _slot_topic(slot: Slot, satellite: str) -> str:
    """Not by service, which a segment alone may not tell."""
    return f"slot {slot.time:%Y-%m-%d %H:%M} {satellite}"


def group_by_topic(topics: Iterable[tuple[Path, tuple[str, ...]]]) -> list[list[Path]]:
    """Joins the files that share a topic, directly or through others."""
    topics_of = dict(topics)
    files_on = defaultdict(list)
    for path, own in topics_of.items():
        for topic in own:
            files_on[topic].append(path)
    groups, placed = [], set()
    for first in topics_of:
        if first in placed:
            continue
        group = [first]
        placed.add(first)
        for path in group:
            for topic in topics_of[path]:
                others = [other for other in files_on.pop(topic, []) if other not in placed]
                placed.update(others)
                group += others
        groups.append(group)
    return groups


def _weather_topics(field: Field) -> list[str]:
    if field.run and not field.is_reanalysis:
        return [f"weather {field.run:%Y-%m-%d %H:%M}"]
    # A day's rain is counted from the noon before.
    return [f"weather {time:%Y-%m-%d}" for time in (field.time, field.time + HALF_DAY)]
