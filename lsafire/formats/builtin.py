"""The static layers that come with lsafire. lsafire/data/README.md says where each is from."""

import gzip
import json
from functools import cache
from typing import Any

import numpy as np
import rasterio
import shapely

from lsafire.paths import PACKAGE
from lsafire.science.countries import Countries
from lsafire.science.surface import MODIS_LEGEND, LandCoverMap, Volcanoes, translate

DATA = PACKAGE / "data"
LAND_COVER_NAME = "MODIS MCD12C1 2019"
VOLCANOES_NAME = "built-in"


@cache
def land_cover() -> LandCoverMap:
    with rasterio.open(DATA / "modis_land_cover_2019.tif") as raster:
        codes = translate(raster.read(1), MODIS_LEGEND)
        return LandCoverMap(codes, raster.bounds.left, raster.bounds.top, raster.res[0])


@cache
def volcanoes() -> Volcanoes:
    lon, lat = np.loadtxt(DATA / "volcanoes.csv", delimiter=",", skiprows=1, usecols=(1, 2)).T
    return Volcanoes(lon, lat)


@cache
def countries() -> Countries:
    return Countries({code: outline for code, _, outline in _countries()})


@cache
def country_names() -> dict[str, str]:
    return {code: name for code, name, _ in _countries()}


@cache
def _countries() -> list[tuple[str, str, shapely.Geometry]]:
    text = gzip.decompress((DATA / "countries.geojson.gz").read_bytes())
    features = json.loads(text, object_hook=_as_geometry)["features"]
    return [(each["id"], each["properties"]["name"], each["geometry"]) for each in features]


def _as_geometry(value: dict[str, Any]) -> Any:
    """Converts each outline as it is parsed: as Python lists, all would take 80 MB."""
    if "coordinates" not in value:
        return value
    parts = value["coordinates"] if value["type"] == "MultiPolygon" else [value["coordinates"]]
    rings = ([shapely.linearrings(ring) for ring in part] for part in parts)
    polygons = [shapely.Polygon(shell, holes) for shell, *holes in rings]
    return shapely.MultiPolygon(polygons) if value["type"] == "MultiPolygon" else polygons[0]
