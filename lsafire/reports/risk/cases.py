"""Pairs the stored Fire Risk Maps with the fires of their days."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from lsafire.errors import LsafireError
from lsafire.imagers.seviri import GRID, WINDOWS, ZERO_DEGREE
from lsafire.model.arrays import Mask
from lsafire.model.bounds import Box, Period
from lsafire.model.footprint import Footprint
from lsafire.model.grid import Geometry, Window
from lsafire.model.slot import Product, Source
from lsafire.pipeline.results import Progress
from lsafire.science.risk.cases import CalibrationSettings, Cases, cells
from lsafire.science.risk.classes import CLASS_AREA, ClassTable
from lsafire.store.postgres.database import Connection, Database
from lsafire.store.risk.reader import find_maps, read_fields
from lsafire.store.slots.reader import ListedSlot, count_fires, list_slots

LOAD_MORE = "Load weather and fires for more of the same days"


@dataclass(frozen=True)
class Choice:
    """Which of the stored days, places and fires to use."""

    period: Period
    box: Box | None = None
    product: Product | None = None  # None is FD&M, unless FRP-PIXEL has more days
    source: Source | None = None  # of the fires


@dataclass(frozen=True)
class Sample:
    cases: Cases
    product: Product
    slots_a_day: float  # the median


class _Area:
    """The pixels that have classes and lie in the box."""

    def __init__(self, box: Box | None, cell: float) -> None:
        euro = WINDOWS["Euro"]
        geometry = Geometry.of(GRID, euro)
        inside = _within(geometry, Box(*CLASS_AREA)) & _within(geometry, box or Box(*CLASS_AREA))
        if not inside.any():
            raise LsafireError("That box has no risk classes. Choose one in 34-48 N, 9.5 W-45 E.")
        rows, columns = np.nonzero(inside)
        self.lines, self.columns = rows + euro.first_line, columns + euro.first_column
        self.window = Window.holding(self.lines, self.columns)
        self.inside = inside[self.window.slices_in(euro)]
        self.cell = cells(geometry.lon[inside], geometry.lat[inside], cell)
        self._view_zenith = geometry.view_zenith[inside]
        self.seen = lru_cache(maxsize=64)(self._seen)

    def _seen(self, footprint: Footprint) -> Mask:
        in_view = self._view_zenith <= footprint.max_view_zenith
        return footprint.holds(self.lines, self.columns) & in_view


def gather_cases(
    database: Database,
    choice: Choice,
    table: ClassTable,
    settings: CalibrationSettings,
    show: Callable[[Progress], None],
    wanted: Callable[[date], bool] = lambda _: True,
) -> Sample:
    """A pixel counts on a day if it has a class, and enough of the day's slots observed it."""
    area, period = _Area(choice.box, table.cell), choice.period
    with database.read() as connection:
        first, last = (each and each.date() for each in (period.start, period.end))
        maps = find_maps(connection, first, last)
        products = [choice.product] if choice.product else list(Product)
        found = {each: _slots_by_day(connection, each, choice, area) for each in products}
        product = max(products, key=lambda each: len(found[each].keys() & maps.keys()))
        slots = found[product]
        shared = sorted(maps.keys() & slots.keys())
        days = list(filter(wanted, shared))
        if not days:
            raise LsafireError(
                f"Too little data: all {len(shared)} days with risk maps and fire slots were used"
                f" to fit the table. {LOAD_MORE}, or calibrate without --all-days."
                if shared
                else f"Too little data: of {len(maps)} days with risk maps and {len(slots)} with"
                f" fire slots over the area, none has both. {LOAD_MORE}."
            )

        usual, gathered = float(np.median([len(slots[day]) for day in shared])), []
        for done, day in enumerate(days):
            show(Progress(done, len(days)))
            footprints = Counter(each.footprint for each in slots[day])
            looks = sum(count * area.seen(each) for each, count in footprints.items())
            fields = read_fields(connection, maps[day], ["table_ref", "fwi"], area.window)
            vegetation, fwi = fields["table_ref"][area.inside], fields["fwi"][area.inside]
            valid = (looks >= settings.least_coverage * usual) & ~np.isnan(vegetation + fwi)
            if valid.any():
                fires = count_fires(
                    connection, product, [each.slot for each in slots[day]], area.window
                )
                pixels = area.cell[valid], vegetation[valid], fwi[valid], fires[area.inside][valid]
                gathered.append(Cases.of_day(np.datetime64(day), table, *pixels))
    if not gathered:
        raise LsafireError(f"Too little data: no observed pixel has a class of risk. {LOAD_MORE}.")
    return Sample(Cases.joined(gathered, settings.least_coverage), product, usual)


def _slots_by_day(
    connection: Connection, product: Product, choice: Choice, area: _Area
) -> dict[date, list[ListedSlot]]:
    days = defaultdict(list)
    sees_area = lru_cache(maxsize=None)(lambda footprint: area.seen(footprint).any())
    for each in list_slots(connection, product, choice.period, [ZERO_DEGREE], choice.source):
        if sees_area(each.footprint):
            days[each.slot.time.date()].append(each)
    return dict(days)


def _within(geometry: Geometry, box: Box) -> Mask:
    lon, lat = geometry.lon, geometry.lat
    across = np.any([(lon >= part.west) & (lon <= part.east) for part in box.parts()], axis=0)
    return np.asarray(across & (lat >= box.south) & (lat <= box.north))
