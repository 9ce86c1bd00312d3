"""Finds the cold start that still lowers a map's indices. Its flag marks only the first run."""

from collections.abc import Sequence
from datetime import date, timedelta

from sqlalchemy import Connection

from lsafire.model.grid import Window
from lsafire.science.risk.fwi import WARM_UP_DAYS
from lsafire.science.risk.maps import Flag, Run
from lsafire.store.risk.reader import RiskMap, noon, pixel_values, select_maps
from lsafire.store.tables.risk import risk_maps

WARM_UP = timedelta(days=WARM_UP_DAYS)


def recent_cold_start(
    connection: Connection, maps: Sequence[RiskMap], pixel: Window | None = None
) -> date | None:
    """The day of the last cold start within `WARM_UP` before any of the maps, in its own series.

    It may have been anywhere on the map, unless a pixel is given.
    """
    days = [each.day for each in maps]
    # A run's first day, which dates its start, can lie some days before its other cold maps.
    period = risk_maps.c.time.between(noon(min(days) - 2 * WARM_UP), noon(max(days)))
    cold = select_maps(connection, period, risk_maps.c.cold_start)
    if pixel:
        flags = pixel_values(connection, cold, ["flag"], pixel.first_line, pixel.first_column)
        cold = [each for each in cold if flags.get((each.id, "flag")) == Flag.COLD_START]
    starts: dict[Run, RiskMap] = {}
    for each in cold:
        starts.setdefault(each.run, each)
    felt = (start.day for start in starts.values() if any(_follows(each, start) for each in maps))
    return max(felt, default=None)


def _follows(later: RiskMap, start: RiskMap) -> bool:
    return (
        (later.run.source, later.run.window) == (start.run.source, start.run.window)
        and timedelta(0) <= later.day - start.day < WARM_UP
        and all(later.area.overlap(start.area).shape)
    )
