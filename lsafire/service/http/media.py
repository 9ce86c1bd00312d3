"""The formats of responses, and the choice between them by `f` or `Accept`."""

from collections.abc import Sequence
from dataclasses import dataclass

from werkzeug.datastructures import MIMEAccept

from lsafire.service.http.errors import RequestError, quoted


@dataclass(frozen=True)
class Format:
    name: str  # the value of `f`, in any case
    media_type: str
    title: str
    extension: str = ""
    aliases: tuple[str, ...] = ()  # other values of `f`, and other media types


JSON = Format("json", "application/json", "JSON", "json")
HTML = Format("html", "text/html", "HTML", "html")
CSV = Format("csv", "text/csv", "CSV", "csv")
GEOJSON = Format(
    "json", "application/geo+json", "GeoJSON", "geojson", ("geojson", "application/json")
)
JSON_SCHEMA = Format("json", "application/schema+json", "JSON", "json", ("application/json",))
COVERAGE_JSON = Format(
    "json",
    "application/vnd.cov+json",
    "CoverageJSON",
    "covjson",
    ("covjson", "coveragejson", "application/prs.coverage+json", "application/json"),
)
NETCDF = Format("netcdf", "application/x-netcdf", "netCDF", "nc", ("nc", "application/netcdf"))
GEOTIFF = Format(
    "GTiff", "image/tiff; application=geotiff", "GeoTIFF", "tif", ("geotiff", "tiff", "tif")
)
PNG = Format("png", "image/png", "PNG", "png")


def choose_format(offered: Sequence[Format], asked: str | None, accept: MIMEAccept) -> Format:
    """The first of `offered` is the default."""
    names = ", ".join(each.name for each in offered)
    if asked is not None:
        # A "+" that the client did not escape arrives as a space.
        wanted = _bare(asked).replace(" ", "+")
        for each in offered:
            if wanted in (each.name.lower(), _bare(each.media_type), *each.aliases):
                return each
        raise RequestError(f"f cannot be {quoted(asked)} here. Use one of: {names}.")
    if not accept:
        return offered[0]
    qualities = {_bare(media_type): quality for media_type, quality in reversed(accept)}
    best = max(offered, key=lambda each: _preference(each, qualities))
    if not _preference(best, qualities)[0]:
        types = ", ".join(each.media_type for each in offered)
        raise RequestError(f"Accept allows none of the media types here: {types}.", 406)
    return best


def _preference(offer: Format, qualities: dict[str, float]) -> tuple[float, int]:
    """The quality of the most specific range that matches, and how specific that is."""
    own = _bare(offer.media_type)
    for rank, media_range in enumerate((own, *offer.aliases, f"{own.split('/')[0]}/*", "*/*")):
        if media_range in qualities:
            return qualities[media_range], -100 if "*" in media_range else -rank
    return 0, 0


def _bare(media_type: str) -> str:
    return media_type.partition(";")[0].strip().lower()
