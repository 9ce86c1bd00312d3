"""The Kincade fire by day, seen by GOES-17's ABI, dressed as SEVIRI imagery for the detectors."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pyproj
import xarray as xr

from lsafire import builtin
from lsafire.imagers.seviri import GRID, ZERO_DEGREE
from lsafire.model.grid import Geometry, Window
from lsafire.model.imagery import Imagery
from lsafire.model.slot import Slot, Source
from lsafire.science.surface.land_cover import Surface
from tests.support.real_data import real

FIRE_LON, FIRE_LAT = -122.75, 38.7


@dataclass(frozen=True)
class Kincade:
    imagery: Imagery
    geometry: Geometry
    surface: Surface
    noaa_lon: np.ndarray  # the fire pixels of NOAA's own product, over all of its larger scene
    noaa_lat: np.ndarray


def _open(pattern):
    return xr.load_dataset(next(real("abi-kincade").glob(f"*{pattern}*")))


def _lonlat(dataset, x, y):
    view = dataset.goes_imager_projection.attrs
    height = view["perspective_point_height"]
    projection = pyproj.Proj(pyproj.CRS.from_cf(view))
    return projection(x.astype(float) * height, y.astype(float) * height, inverse=True)


def _temperature(band):
    effective = band.planck_fk2 / np.log(band.planck_fk1 / band.Rad + 1)
    return ((effective - band.planck_bc1) / band.planck_bc2).values.astype(np.float32)


def _reflectance(band):
    """Averaged from 1 km to the thermal bands' 2 km."""
    return (band.Rad * band.kappa0).coarsen(x=2, y=2).mean().values.astype(np.float32)


@cache
def kincade():
    mir, noaa = _open("M6C07"), _open("FDCC")
    lon, lat = np.float32(_lonlat(mir, *np.meshgrid(mir.x, mir.y)))
    grid = GRID.at(float(mir.nominal_satellite_subpoint_lon))
    imagery = Imagery(
        Slot(datetime(2019, 10, 27, 20, tzinfo=UTC), Source.LSAFIRE, ZERO_DEGREE),
        "Meteosat-11",
        grid,
        Window(1, 1, *lon.shape),
        True,
        np.full(len(lon), mir.t.values),
        _reflectance(_open("M6C01")),  # 0.47 um stands in for 0.6 um
        _reflectance(_open("M6C03")),
        _temperature(mir),
        _temperature(_open("M6C14")),
        _temperature(_open("M6C15")),
    )
    rows, columns = np.nonzero(noaa.DQF.values == 0)
    return Kincade(
        imagery,
        Geometry(lon, lat, grid.view_zenith(lon, lat)),
        Surface(builtin.land_cover().at(lon, lat), np.zeros(lon.shape, bool)),
        *_lonlat(noaa, noaa.x.values[columns], noaa.y.values[rows]),
    )
