"""Cuts a period into runs of slots, for a detector that must take its slots in order.

A run begins with the slots within the detector's reach, which are computed but not stored. So its
results do not depend on where the period was cut. A stored slot whose state is kept is never
computed again: that state may know of fires that began before the given files.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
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
    is_last: bool  # its states are kept for the next command
    spared: frozenset[datetime] = frozenset()  # kept states that other runs may still need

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
    wanted = {files.slot for files in todo}
    series: dict[Service, list[SlotFiles]] = {}
    reach: dict[Service, timedelta] = {}
    for service, slot in {each.service: each for each in wanted}.items():
        reach[service] = kept.lookback.reach(settings.of(service.imager))
        own = [files for files in given if files.slot.service == service]
        ready = [time for time in kept.times(slot) if replace(slot, time=time) not in wanted]
        series[service] = _to_compute(own, wanted, sorted(ready))

    start, span = todo[0].slot.time, timedelta.max
    if workers:
        share = (todo[-1].slot.time - start + timedelta(seconds=1)) / workers
        span = max(min(share, LONGEST_RUN), *reach.values())
    parts: dict[int, list[Slot]] = defaultdict(list)
    for files in todo:
        parts[(files.slot.time - start) // span].append(files.slot)

    def run(number: int) -> Run:
        needed: dict[Slot, SlotFiles] = {}
        for slot in parts[number]:
            own, since = series[slot.service], slot.time - reach[slot.service]
            first = bisect_left(own, since, key=lambda each: each.slot.time)
            last = bisect_left(own, slot, key=lambda each: each.slot)
            needed |= {each.slot: each for each in own[first : last + 1]}
        slots = [needed[slot] for slot in sorted(needed)]
        return Run(slots, frozenset(parts[number]), number == max(parts))

    *others, last = map(run, parts)
    spared = {time for each in others for files in each.slots for time in kept.earlier(files.slot)}
    return [*others, replace(last, spared=frozenset(spared))]


def _to_compute(
    given: Sequence[SlotFiles], wanted: set[Slot], ready: Sequence[datetime]
) -> list[SlotFiles]:
    """The wanted slots of one service, and those that lead to them since the last ready state."""
    chosen: list[SlotFiles] = []
    since = None
    for files in reversed(given):
        if files.slot in wanted:
            since = bisect_right(ready, files.slot.time)
        if bisect_left(ready, files.slot.time) == since:
            chosen.append(files)
    return chosen[::-1]
