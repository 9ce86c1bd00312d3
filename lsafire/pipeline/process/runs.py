"""Cuts a period into runs of slots, for a detector that must take its slots in order.

A run begins with the slots within the detector's reach, which are computed but not stored. So its
results do not depend on where the period was cut.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

from lsafire.formats.readers import SlotFiles
from lsafire.model.slot import Service, Slot
from lsafire.pipeline.process.states import StateFolder
from lsafire.settings import Settings

# A longer run wastes less on its beginning, but reports nothing until its end.
LONGEST_RUN = timedelta(days=2)


@dataclass(frozen=True)
class Run:
    slots: Sequence[SlotFiles]  # in time order
    wanted: frozenset[Slot]  # those to store
    first: frozenset[Slot]  # those with no given slot shortly before; they take the kept states
    is_last: bool  # its states are kept for the next command

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(path for each in self.slots if each.slot in self.wanted for path in each.paths)


def cut_into_runs(
    given: Sequence[SlotFiles],
    todo: Sequence[SlotFiles],
    kept: StateFolder,
    settings: Settings,
    workers: int | None,
) -> list[Run]:
    """`todo` is a part of `given`; both are in time order. With no `workers`, there is one run."""
    series: dict[Service, list[SlotFiles]] = defaultdict(list)
    for files in given:
        series[files.slot.service].append(files)
    for first in {files.slot.service: files.slot for files in reversed(todo)}.values():
        before = [each for each in series[first.service] if each.slot < first]
        # An earlier command ended here, and its states save computing those slots again.
        if before and before[-1].slot.time in kept.earlier(first):
            del series[first.service][: len(before)]
    reach = {service: kept.lookback.reach(settings.of(service.imager)) for service in series}

    start, span = todo[0].slot.time, timedelta.max
    if workers:
        share = (todo[-1].slot.time - start + timedelta(seconds=1)) / workers
        span = max(min(share, LONGEST_RUN), *reach.values())
    parts: dict[int, list[Slot]] = defaultdict(list)
    for files in todo:
        parts[(files.slot.time - start) // span].append(files.slot)

    firsts = frozenset(own[0].slot for own in series.values()) | {
        files.slot
        for own in series.values()
        for before, files in pairwise(own)
        if files.slot.time - before.slot.time > kept.lookback.oldest
    }

    def run(number: int) -> Run:
        needed: dict[Slot, SlotFiles] = {}
        for slot in parts[number]:
            own, since = series[slot.service], slot.time - reach[slot.service]
            first = bisect_left(own, since, key=lambda each: each.slot.time)
            last = bisect_left(own, slot, key=lambda each: each.slot)
            needed |= {each.slot: each for each in own[first : last + 1]}
        slots = [needed[slot] for slot in sorted(needed)]
        return Run(slots, frozenset(parts[number]), firsts, number == max(parts))

    return [run(number) for number in parts]
