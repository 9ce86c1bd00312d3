"""The reference systems of coverages and pictures, under the names that clients give them."""

import re
from collections.abc import Sequence

from lsafire.service.call import Call
from lsafire.service.errors import RequestError, quoted

CRS84 = "http://www.opengis.net/def/crs/OGC/1.3/CRS84"
EPSG_4326 = "http://www.opengis.net/def/crs/EPSG/0/4326"
EPSG_3857 = "http://www.opengis.net/def/crs/EPSG/0/3857"
NATIVE = "native"  # the satellite's projection, which has no code
_SHORT = {CRS84: "CRS84", EPSG_4326: "EPSG:4326", EPSG_3857: "EPSG:3857", NATIVE: NATIVE}


def chosen_crs(call: Call, name: str, offered: Sequence[str]) -> str:
    """By its URI, URN or short name. The first of `offered` is the default."""
    if (text := call.text(name)) is None:
        return offered[0]
    for crs in offered:
        if _code(text) == _code(crs):
            return crs
    names = ", ".join(_SHORT[crs] for crs in offered)
    raise RequestError(f"{name} cannot be {quoted(text)}. Use one of: {names}.")


def _code(text: str) -> str:
    return re.split("[:/]", text.strip("[]<> "))[-1].lower()
