"""Reads the values that clients send. Each failure is a `RequestError` that names the parameter."""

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
_REST_OF_DAY = timedelta(days=1, microseconds=-1)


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
    """An instant, a date, or START/END, where ".." or nothing is an open end."""
    if text.count("/") != 1:
        return Period(*parse_time(name, text))
    first, _, last = text.partition("/")
    start = None if first in ("", "..") else parse_time(name, first)[0]
    end = None if last in ("", "..") else parse_time(name, last)[1]
    if start and end and start > end:
        raise RequestError(f"{name} ends before it starts. Write it as START/END.")
    return Period(start, end)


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
