"""The built-in layers, and the look-ups in them. lsafire/data/README.md gives their origins."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import shapely

from lsafire.model.arrays import Floats, Texts
from lsafire.model.grid import Grid
from lsafire.model.pixels import FrpPixels
from lsafire.paths import PACKAGE
from lsafire.science.energy.area import Region
from lsafire.science.surface.countries import Countries
from lsafire.science.surface.land_cover import MODIS_LEGEND, LandCoverMap, Volcanoes, translate
from lsafire.science.surface.terrain import Terrain
from lsafire.science.surface.towns import Towns

DATA = PACKAGE / "data"
LAND_COVER_NAME = "MODIS MCD12C1 2019"
VOLCANOES_NAME = "built-in"
PLACES_CREDIT = "Towns: GeoNames (CC BY 4.0). Provinces: Natural Earth."


def name_places(grid: Grid, lon: Floats, lat: Floats) -> tuple[Texts, Texts]:
    """A description and a province for each position that the satellite of this grid saw."""
    lon, lat = terrain().corrected(grid, lon, lat)
    known = provinces()
    names = [known[key].name if key else "" for key in province_ids(lon, lat).tolist()]
    return towns().describe(lon, lat), np.array(names, str)


def province_ids(lon: Floats, lat: Floats) -> Texts:
    return _province_outlines().at(lon, lat)


def with_terrain(grid: Grid, pixels: FrpPixels) -> FrpPixels:
    lon, lat = terrain().corrected(grid, *grid.lonlat(pixels.grid_line, pixels.grid_column))
    return replace(pixels, lon_terrain=lon, lat_terrain=lat)


@cache
def land_cover() -> LandCoverMap:
    import rasterio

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
def towns() -> Towns:
    table = _read_parquet("towns.parquet")
    lon, lat = (table.pop(f"millidegrees_{side}") / 1000 for side in ("east", "north"))
    return Towns(lon=lon, lat=lat, **table)


@cache
def provinces() -> dict[str, Region]:
    """By id: the country's code and the name in plain letters, as in PRT-evora."""
    table = _read_parquet("provinces.parquet")
    rows = zip(table["id"], table["name"], shapely.from_wkb(table["outline"]), strict=True)
    return {key: Region(key, name, outline) for key, name, outline in rows}


@cache
def terrain() -> Terrain:
    import rasterio

    with rasterio.open(DATA / "heights.tif") as raster:
        corner = raster.bounds.left, raster.bounds.top
        return Terrain(raster.read(1), raster.scales[0], *corner, raster.res[0])


@cache
def _countries() -> list[tuple[str, str, shapely.Geometry]]:
    table = _read_parquet("countries.parquet")
    return list(zip(table["code"], table["name"], shapely.from_wkb(table["outline"]), strict=True))


@cache
def _province_outlines() -> Countries:
    return Countries({key: each.outline for key, each in provinces().items()})


def _read_parquet(name: str) -> dict[str, Any]:
    from pyarrow.parquet import ParquetFile

    table = ParquetFile(DATA / name).read()
    # Arrow's own to_numpy would import pandas, which takes longer than all the rest.
    return {
        name: np.from_dlpack(column.combine_chunks())
        if column.type == "int32"
        else np.array(column.to_pylist(), object)
        for name, column in zip(table.column_names, table.columns, strict=True)
    }
