"""Reads the values that clients send. Each failure is a `RequestError` that names the parameter."""

import calendar
import math
import re
from datetime import UTC, datetime, timedelta

import shapely

from lsafire.model.bounds import Box, Period
from lsafire.service.http.errors import RequestError, over_limit, quoted

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_INTEGER = re.compile(r"[-+]?\d{1,30}", re.ASCII)
# A "+" that the client did not escape arrives as a space.
_TIME = re.compile(
    r"(?P<date>\d{4}-\d\d-\d\d)"
    r"([T ](?P<clock>\d\d:\d\d(:\d\d(\.\d+)?)?)(?P<zone>Z|[-+ ]\d\d(:?[0-5]\d)?)?)?",
    re.ASCII | re.IGNORECASE,
)
_DURATION = re.compile(
    r"P(?=.)(?:{0}Y)?(?:{0}M)?(?:{0}W)?(?:{0}D)?(?:T(?=.)(?:{0}H)?(?:{0}M)?(?:{0}S)?)?".format(
        r"(\d{1,9}(?:[.,]\d{1,9})?)"
    ),
    re.ASCII | re.IGNORECASE,
)
_INSTANT = timedelta(microseconds=1)
_REST_OF_DAY = timedelta(days=1) - _INSTANT
_EARLIEST = datetime.min.replace(tzinfo=UTC)


def parse_number(name: str, text: str) -> float:
    if not _NUMBER.fullmatch(text.strip()) or not math.isfinite(float(text)):
        raise RequestError(f"{name} must be a number, not {quoted(text)}.")
    return float(text)


def parse_integer(name: str, text: str) -> int:
    if not _INTEGER.fullmatch(text.strip()):
        raise RequestError(f"{name} must be a whole number, not {quoted(text)}.")
    return int(text)


def parse_boolean(name: str, text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise RequestError(f"{name} must be true or false, not {quoted(text)}.")
    return text.lower() in ("true", "1")


def parse_time(name: str, text: str) -> tuple[datetime, datetime]:
    """The first and last instant, in UTC. They differ for a bare date, which is that whole day."""
    try:
        if not (match := _TIME.fullmatch(text.strip())):
            raise ValueError
        if match["date"].startswith("0000"):  # QGIS's open start; Python has no year 0
            return _EARLIEST, _EARLIEST
        # Python knows no leap second.
        clock = re.sub(r"^(\d\d:\d\d):60.*", r"\1:59.999999", match["clock"] or "00:00")
        zone = (match["zone"] or "Z").upper().replace(" ", "+")
        first = datetime.fromisoformat(f"{match['date']}T{clock}{zone}").astimezone(UTC)
    except (ValueError, OverflowError):
        raise RequestError(
            f"{name} has {quoted(text)}, which is not a date or a time."
            " Write 2016-06-01 or 2016-06-01T12:00:00Z."
        ) from None
    return first, first if match["clock"] else first + _REST_OF_DAY


def parse_period(name: str, text: str) -> Period:
    """An instant, a date, or START/END, where ".." or nothing is an open end.

    A duration can stand for either end. Alone, it is the time up to now.
    """
    if _is_duration(text) and "/" not in text:
        now = datetime.now(UTC)
        return Period(_moved(name, now, text, -1), now)
    if text.count("/") != 1:
        return Period(*parse_time(name, text))
    first, _, last = text.partition("/")
    # With a bare date, P2D is two whole days. The next midnight is then not a part of it.
    if _is_duration(last):
        earliest, latest = parse_time(name, first)
        end = _moved(name, earliest, last, 1)
        return Period(earliest, end and max(end - _INSTANT * (earliest != latest), earliest))
    if _is_duration(first):
        earliest, latest = parse_time(name, last)
        start = _moved(name, latest, first, -1, after=_INSTANT * (earliest != latest))
        return Period(start and min(start, latest), latest)
    start = None if first in ("", "..") else parse_time(name, first)[0]
    end = None if last in ("", "..") else parse_time(name, last)[1]
    if start == _EARLIEST:
        start = None
    if start and end and start > end:
        raise RequestError(f"{name} ends before it starts. Write it as START/END.")
    return Period(start, end)


def _is_duration(text: str) -> bool:
    return text.strip().upper().startswith("P")


def _moved(
    name: str, time: datetime, duration: str, sign: int, after: timedelta = timedelta(0)
) -> datetime | None:
    """`time` plus `after`, moved by a duration of ISO 8601. None is beyond the calendar's ends."""
    match = _DURATION.fullmatch(duration.strip())
    parts = [sign * float(each.replace(",", ".")) for each in match.groups("0")] if match else []
    if not parts or parts[0] % 1 or parts[1] % 1:
        raise RequestError(
            f"{name} has {quoted(duration)}, which is not a duration. Write PT6H, P2D or P1M."
        )
    years, months, weeks, days, hours, minutes, seconds = parts
    try:
        time += after
        year, month = divmod(int((time.year + years) * 12 + time.month - 1 + months), 12)
        day = min(time.day, calendar.monthrange(year, month + 1)[1])
        return time.replace(year, month + 1, day) + timedelta(
            weeks=weeks, days=days, hours=hours, minutes=minutes, seconds=seconds
        )
    except (ValueError, OverflowError):
        return None


def parse_corners(name: str, text: str) -> tuple[float, float, float, float]:
    """The lower and the upper corner of a box of four or six numbers. Heights are dropped."""
    parts = text.split(",")
    if len(parts) not in (4, 6):
        raise RequestError(
            f"{name} needs 4 numbers, or 6 with heights, not {len(parts)}."
            " Write it as WEST,SOUTH,EAST,NORTH."
        )
    numbers = [parse_number(f"Each part of {name}", part) for part in parts]
    lower, upper = numbers[: len(parts) // 2], numbers[len(parts) // 2 :]
    if lower[2:] > upper[2:]:
        raise RequestError(f"{name} has its lowest height above its highest.")
    return lower[0], lower[1], upper[0], upper[1]


def checked_box(name: str, west: float, south: float, east: float, north: float) -> Box:
    """Longitudes past 180 degrees wrap, since web maps send them."""
    if south > north:
        raise RequestError(f"{name} has its south, {south:g}, above its north, {north:g}.")
    if south < -90 or north > 90:
        raise RequestError(f"{name} has a latitude beyond 90 degrees. Check the order of its axes.")
    if east - west >= 360:
        return Box(-180, south, 180, north)
    west, east = (lon if abs(lon) <= 180 else (lon + 180) % 360 - 180 for lon in (west, east))
    return Box(west, south, east, north)


def parse_box(name: str, text: str) -> Box:
    return checked_box(name, *parse_corners(name, text))


def parse_wkt(name: str, text: str, max_vertices: int) -> shapely.Geometry:
    """A valid geometry in longitude and latitude."""
    geometry = read_wkt(name, text)
    return checked_geometry(name, geometry, max_vertices)


def read_wkt(name: str, text: str) -> shapely.Geometry:
    # GEOS reads nested collections by recursion, without a limit.
    if text.upper().count("COLLECTION") > 1:
        raise nested_collections(name)
    try:
        return shapely.from_wkt(text)
    except (shapely.errors.ShapelyError, NotImplementedError, ValueError) as error:
        cause = str(error).partition(": ")[2].strip()[:100] or "it is of no known type"
        raise RequestError(
            f"{name} is not a WKT geometry ({cause}). Write it as POINT(-7.9 38.4) or"
            " POLYGON((15 -10,20 -10,20 -5,15 -10))."
        ) from None


def nested_collections(name: str) -> RequestError:
    return RequestError(f"{name} nests geometry collections. List their parts in one.")


def checked_geometry(name: str, geometry: shapely.Geometry, max_vertices: int) -> shapely.Geometry:
    points = shapely.get_coordinates(geometry)
    if len(points) > max_vertices:
        raise over_limit(
            f"The vertices of {name}", len(points), max_vertices, "max_vertices", "Simplify it"
        )
    if not len(points):
        raise RequestError(f"{name} is an empty geometry.")
    if not (abs(points) <= (180, 90)).all():
        raise RequestError(f"{name} reaches beyond longitude 180 or latitude 90.")
    if not geometry.is_valid:
        raise RequestError(f"{name} is not a valid geometry: {shapely.is_valid_reason(geometry)}.")
    return shapely.force_2d(geometry)
