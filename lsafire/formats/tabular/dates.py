"""Dates in the spellings that spreadsheets give them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from enum import StrEnum

MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
# A spreadsheet's day 0, and the days from 1954 to 2119.
SERIAL_EPOCH = date(1899, 12, 30)
SERIALS = range(20_000, 80_000)
CLOCK = re.compile(
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?\s*(?P<half>[ap]m)?"
    r"\s*(?:z|utc|gmt|(?P<sign>[+-])(?P<hours>\d\d):?(?P<minutes>\d\d)?)?$"
)
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*")


class DateOrder(StrEnum):
    DMY = "dmy"
    MDY = "mdy"


class AmbiguousDateError(Exception):
    def __init__(self, cell: str) -> None:
        super().__init__(cell)
        self.cell = cell


def read_dates(
    cells: Sequence[str], order: DateOrder | None, as_typed: bool = False
) -> dict[str, datetime]:
    """The time of each cell that is a date: in UTC, or `as_typed` in whatever zone it names.

    Together, the cells may settle the order.
    """
    if order is None and all(re.match(r"\d\d?\. ?\d\d?\.|\d{4}", cell) for cell in cells):
        order = DateOrder.DMY  # nobody writes the month first with dots
    readings = []
    for each in [order] if order else DateOrder:
        found = {}
        for cell in cells:
            with suppress(ValueError, OverflowError):
                found[cell] = _moment(cell.lower(), each, as_typed)
        readings.append(found)
    best, *others = sorted(readings, key=len, reverse=True)
    if others and len(others[0]) == len(cells):
        for cell in cells:
            if best[cell] != others[0][cell]:
                raise AmbiguousDateError(cell)
    return best


def time_of_day(cell: str) -> timedelta:
    """From 0853, 853, 8:53, 08:53:00 or 8:53 AM."""
    if found := re.fullmatch(r"'?(\d{1,4})(?:[.,]0)?", cell):
        cell = "{}:{:02}".format(*divmod(int(found[1]), 100))
    clock = CLOCK.match(cell.lower())
    if clock is None or clock["sign"]:
        raise ValueError(cell)
    return _since_midnight(clock)


def _moment(text: str, order: DateOrder, as_typed: bool) -> datetime:
    since_midnight = timedelta()
    if clock := CLOCK.search(text):
        text, since_midnight = text[: clock.start()].removesuffix("t"), _since_midnight(clock)
        since_midnight -= timedelta() if as_typed else _zone(clock)
    moment = datetime.combine(_day(text.strip(), order), time(), UTC) + since_midnight
    return moment.replace(tzinfo=None)


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute, second = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
    if hour > (12 if clock["half"] else 23) or minute > 59 or second > 59:
        raise ValueError(clock[0])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "pm")
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _zone(clock: re.Match[str]) -> timedelta:
    ahead = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
    return -ahead if clock["sign"] == "-" else ahead


def _day(text: str, order: DateOrder) -> date:
    if re.fullmatch(r"\d{8}", text):
        return date.fromisoformat(text)
    if re.fullmatch(r"\d{5}", text) and int(text) in SERIALS:
        return SERIAL_EPOCH + timedelta(days=int(text))
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", WEEKDAY.sub("", text))
    first, second, third = re.findall(r"\d+|[^\W\d]+", text)
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif second.isalpha() or (order is DateOrder.DMY and not first.isalpha()):
        day, month, year = first, second, third
    else:
        month, day, year = first, second, third
    if len(year) not in (2, 4):
        raise ValueError(text)
    # Of two digits, the latest year that an observation or a forecast can have.
    latest = datetime.now(UTC).year + 1
    full_year = int(year) if len(year) == 4 else latest - (latest - int(year)) % 100
    return date(full_year, _month(month), int(day))


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    [number] = [number for number, name in enumerate(MONTHS, 1) if name.startswith(text)]
    return number
