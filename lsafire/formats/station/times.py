"""The day and the hour of each row. Both are the station's own, whatever zone they name."""

import re
from contextlib import suppress
from datetime import date, timedelta

import numpy as np

from lsafire.formats.tabular import DateOrder, Table
from lsafire.formats.tabular.dates import time_of_day
from lsafire.model.arrays import Integers, Times

DATES = ("date", "datetime", "time", "timestamp", "date_utc", "time_utc", "day")
MONTHS, YEARS = ("month", "mon", "mth"), ("year", "yr")
CLOCKS = re.compile(
    r"((obs|observation|local|utc)_)?(time|hour|hr|hh|hhmm|hora|heure|ora|uhrzeit|zeit|stunde)"
    r"(_(of_day|local|[a-z]{1,2}t|utc|cest|h|hh_?mm))?"
)
HOUR = np.timedelta64(1, "h")
NEAR_NOON = 2 * HOUR


def read_times(table: Table, order: DateOrder | None, notes: list[str]) -> tuple[Times, bool]:
    """Each row's time, which is noon if the file has none, and whether the file gives years."""
    name, month, year = (table.first(names) for names in (DATES, MONTHS, YEARS))
    if month and "day" in table.columns and "date" not in table.columns:
        name, times, has_years = None, _from_parts(table, year, month), bool(year)
    elif name is None:
        raise table.lacks("date", "year, month and day will do too")
    else:
        times, has_years = table.dates(name, order, as_typed=True), True
        if not re.search(r"\d{4}", cell := table.columns[name][0].partition(":")[0]):
            notes.append(f"has no century in {cell!r}, which is read as {times[0].astype('M8[D]')}")
    days = times.astype("M8[D]")
    noons = (days + 12 * HOUR).astype("M8[s]")
    if name and (times != days).any():
        return np.where(np.strings.find(table.columns[name], ":") < 0, noons, times), has_years
    if clock := next((n for n in table.columns if n != name and CLOCKS.fullmatch(n)), None):
        with suppress(ValueError, OverflowError):
            since_midnight = _clock_times(table, clock)
            if (since_midnight == 24 * HOUR).all():  # each day's end, which must stay in that day
                since_midnight -= np.timedelta64(1, "s")
            return days + since_midnight, has_years
        notes.append(f"has no time of day in {table.headings[clock]!r}: each row is taken for noon")
    return noons, has_years


def is_off_noon(times: Times) -> bool:
    return bool((abs(times - times.astype("M8[D]") - 12 * HOUR) > NEAR_NOON).any())


def whole_days(times: Times) -> Integers:
    """Of rising times, the places of the noons that end 24 rows, each an hour after the last."""
    steps = np.append(0, np.cumsum(np.diff(times) == HOUR))
    noons = np.flatnonzero(times - times.astype("M8[D]") == 12 * HOUR)
    noons = noons[noons >= 23]
    return np.asarray(noons[steps[noons] - steps[noons - 23] == 23])


def _clock_times(table: Table, name: str) -> Times:
    """Bare numbers are a spreadsheet's fractions of a day, hours or HHMM, as the largest shows."""
    cells, index = np.unique(table.columns[name], return_inverse=True)
    try:
        numbers = np.array([table.number(cell) for cell in cells.tolist()])
    except ValueError:
        numbers = np.array([np.inf])
    if numbers.max() <= 24:
        seconds = np.rint(numbers * (86_400 if numbers.max() < 1 else 3600))
        found = [timedelta(seconds=each) for each in seconds.tolist()]
    else:
        found = [time_of_day(cell) for cell in cells.tolist()]
    return np.array(found, "m8[s]")[index]


def _from_parts(table: Table, year: str | None, month: str) -> Times:
    months, days = table.numbers(month, 1, 12), table.numbers("day", 1, 31)
    if year:
        years = table.numbers(year, 1800, 2200)
    else:
        # Rows are then in order, and the year is a leap year only if it has to be.
        years = np.append(0, np.cumsum(np.diff(months) < -6))
        leap = years[(months == 2) & (days == 29)]
        years = years + (2004 - leap[0] if leap.size else 2001)
    found = np.full(len(table), "NaT", "M8[D]")
    for row, parts in enumerate(zip(years, months, days, strict=True)):
        with suppress(ValueError):
            if all(part == int(part) for part in parts):
                found[row] = date(*map(int, parts))
    table.refuse(np.isnat(found), "day", "is not a day of that month")
    return found
