"""Pairs each stored overpass of the reference with the slots around it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, time, timedelta
from functools import cache, partial
from itertools import groupby

import numpy as np
import shapely

from lsafire import builtin
from lsafire.errors import LsafireError
from lsafire.imagers import DEFAULT_SERVICE
from lsafire.model.arrays import Integers, Mask, select
from lsafire.model.bounds import Period
from lsafire.model.footprint import Footprint
from lsafire.model.grid import Window
from lsafire.model.reference_fires import ReferenceFires
from lsafire.model.slot import Product, Service, Source
from lsafire.pipeline.results import Progress
from lsafire.science.energy.zones import region_windows
from lsafire.science.validation.comparison import SlotFires
from lsafire.science.validation.overpass import (
    Coverage,
    Overpass,
    listed_countries,
    split_overpasses,
)
from lsafire.store.postgres.database import Database
from lsafire.store.reference_fires import read_reference_fires
from lsafire.store.slots.reader import ListedSlot, list_slots, read_slot_fires

DAY = timedelta(days=1)
# Holds an overpass that runs over midnight, and the slots around it.
MARGIN = timedelta(hours=2)
NEAR = np.timedelta64(45, "m")
ALL = "All"


@dataclass(frozen=True)
class Question:
    """What is to be scored, and against what."""

    product: Product
    period: Period
    instrument: str
    service: Service = DEFAULT_SERVICE
    source: Source | None = None
    within: shapely.Geometry | None = None
    region: shapely.Geometry | None = None
    country: str | None = None  # if the region is one


@dataclass(frozen=True)
class Sample:
    """What the scores rest on."""

    product: Product
    sources: tuple[str, ...]
    service: Service
    instrument: str
    start: datetime
    end: datetime
    overpasses: int
    coverage: str  # "detections" or "region"


class Overpasses:
    def __init__(self, database: Database, question: Question, transmittance: float) -> None:
        self._database, self._question, self._transmittance = database, question, transmittance
        self._used: list[tuple[datetime, set[str]]] = []
        with database.read() as connection:
            self._slots = list_slots(
                connection, question.product, question.period, [question.service], question.source
            )
        if not self._slots:
            raise LsafireError(
                f"No {question.product} slot of that period, source and service is stored."
                " `lsafire status` shows what there is."
            )

    def each(
        self, max_scan_angle: float, show: Callable[[Progress], None]
    ) -> Iterator[tuple[Overpass, list[SlotFires]]]:
        """A day at a time, so that an archive of any length fits in memory."""
        by_day = groupby(self._slots, lambda each: each.slot.time.date())
        slots = {datetime.combine(day, time(), UTC): list(own) for day, own in by_day}
        days = sorted({day + step * DAY for day in slots for step in (-1, 0, 1)})
        for done, day in enumerate(days):
            show(Progress(done, len(days)))
            around = [each for step in (-1, 0, 1) for each in slots.get(day + step * DAY, [])]
            yield from self._of_day(day, around, max_scan_angle)

    def note(self, overpass: Overpass, slots: Sequence[SlotFires]) -> None:
        """Counts an overpass that gave something to score."""
        start = overpass.time[0].item().replace(tzinfo=UTC)
        self._used.append((start, {each.slot.source.value for each in slots}))

    def sample(self) -> Sample:
        question = self._question
        if not self._used:
            raise LsafireError(
                f"No stored {question.instrument} overpass saw a fire where and when the"
                f" {question.product} slots observed, within the limits of angle and time."
                " Load FIRMS lists of the same days and area with `lsafire ingest`."
            )
        times, sources = zip(*self._used, strict=True)
        return Sample(
            question.product,
            tuple(sorted(set().union(*sources))),
            question.service,
            question.instrument,
            min(times),
            max(times),
            len(times),
            "detections" if question.region is None else "region",
        )

    def _of_day(
        self, day: datetime, slots: Sequence[ListedSlot], max_scan_angle: float
    ) -> Iterator[tuple[Overpass, list[SlotFires]]]:
        question = self._question
        with self._database.read() as connection:
            period = Period(day - MARGIN, day + DAY + MARGIN)
            fires = read_reference_fires(connection, period, question.instrument)
        in_view = np.isfinite(slots[0].footprint.grid.line_column(fires.lon, fires.lat)[0])
        fires = select(replace(fires, frp=fires.frp / self._transmittance), in_view)
        starts = np.array([each.slot.time.replace(tzinfo=None) for each in slots], "M8[us]")
        coverage, read = cache(partial(self._coverage, fires)), cache(self._read)
        for seen in split_overpasses(fires):
            near = np.flatnonzero((starts > seen.time[0] - NEAR) & (starts < seen.time[-1] + NEAR))
            if near.size and seen.time[0].item().date() == day.date():
                grid = slots[near[0]].footprint.grid
                overpass = Overpass.of(seen, grid, coverage(), max_scan_angle)
                if overpass.central.any():
                    yield overpass, [read(slots[index]) for index in near.tolist()]

    def _coverage(self, fires: ReferenceFires) -> Coverage:
        question, countries = self._question, builtin.countries()
        listed = listed_countries(fires, countries) | {question.country or ""}
        return Coverage(countries, listed, question.region, question.within)

    def _read(self, listed: ListedSlot) -> SlotFires:
        with self._database.read() as connection:
            return read_slot_fires(connection, self._question.product, listed)


def by_window(
    windows: dict[str, Window], service: Service, line: Integers, column: Integers
) -> dict[str, Mask]:
    """Which pixels lie in each window. The windows are defined on the 0 degree disk only."""
    known = windows if region_windows(service) else {}
    inside = {
        name: Footprint(service.grid, (each,)).holds(line, column) for name, each in known.items()
    }
    return inside | {ALL: np.ones(len(line), bool)}
