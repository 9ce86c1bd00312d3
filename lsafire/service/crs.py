"""The coordinate reference systems. A box in any of them is also a box in degrees."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from lsafire.model.arrays import Floats
from lsafire.model.bounds import Box
from lsafire.service.http.errors import RequestError, quoted
from lsafire.service.http.parsing import checked_box, parse_corners

MERCATOR_RADIUS_M = 6_378_137


@dataclass(frozen=True)
class Crs:
    uri: str
    short_name: str
    srid: int = 4326
    latitude_first: bool = False

    def box(self, name: str, text: str) -> Box:
        corners = np.array(parse_corners(name, text)).reshape(2, 2)
        return checked_box(name, *self.lonlat(corners).ravel().tolist())

    def to_lonlat(self, geometry: shapely.Geometry) -> shapely.Geometry:
        """Transforms only the vertices, so the edges are straight in longitude and latitude."""
        try:
            return shapely.transform(geometry, self.lonlat)
        except shapely.errors.ShapelyError:
            raise RequestError("A geometry has a coordinate that is not a number.") from None

    def lonlat(self, points: Floats) -> Floats:
        if self.srid == 4326:
            return points[:, ::-1] if self.latitude_first else points
        x, y = points.T / MERCATOR_RADIUS_M
        return np.column_stack([np.degrees(x), np.degrees(2 * np.arctan(np.tanh(y / 2)))])


CRS84 = Crs("http://www.opengis.net/def/crs/OGC/1.3/CRS84", "OGC:CRS84")
WEB_MERCATOR = Crs("http://www.opengis.net/def/crs/EPSG/0/3857", "EPSG:3857", srid=3857)
EPSG_4326 = Crs("http://www.opengis.net/def/crs/EPSG/0/4326", "EPSG:4326", latitude_first=True)
SUPPORTED = (CRS84, EPSG_4326, WEB_MERCATOR)


def parse_crs(name: str, text: str | None, offered: Sequence[Crs] = SUPPORTED) -> Crs:
    """A URI, or a short name such as EPSG:3857 or CRS84, with or without brackets."""
    if text is None:
        return CRS84
    for crs in offered:
        spellings = crs.uri, crs.short_name, crs.short_name.removeprefix("OGC:")
        if text.strip("[]").replace("https:", "http:") in spellings:
            return crs
    known = ", ".join(crs.uri for crs in offered)
    raise RequestError(f"{name} cannot be {quoted(text)}. Use one of: {known}.")
