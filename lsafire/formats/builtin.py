"""The static layers that come with lsafire. lsafire/data/README.md says where each is from."""

import gzip
from functools import cache

import numpy as np
import rasterio
import shapely

from lsafire.paths import PACKAGE
from lsafire.science.surface.countries import Countries
from lsafire.science.surface.land_cover import MODIS_LEGEND, LandCoverMap, Volcanoes, translate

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
    _, *lines = gzip.decompress((DATA / "countries.tsv.gz").read_bytes()).decode().splitlines()
    rows = (line.split("\t") for line in lines)
    return [(code, name, shapely.from_wkt(outline)) for code, name, outline in rows]
