"""Where and when a polar orbiter looked. FIRMS lists say neither, so its detections must tell."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from lsafire.model.arrays import Floats, Integers, Mask, Times, select
from lsafire.model.grid import Grid
from lsafire.model.reference_fires import ReferenceFires
from lsafire.science.clusters import AROUND, lines_and_columns, places
from lsafire.science.surface.countries import Countries

# An orbit takes 100 minutes, under half of them in Meteosat's view.
LONGEST_GAP = np.timedelta64(30, "m")
# Over this stretch a swath is nearly straight, so all between its detections was seen.
STRETCH = np.timedelta64(5, "m")
# Keeps the imager's pixels of a fire at the edge together with it.
MARGIN_PIXELS = 3.0
# Borders differ between maps. Only a detection this far inside shows that a country is listed.
INLAND_DEGREES = 0.1
# Reprocessing with the final orbit can move a detection by a few pixels.
MOVED_KM = 5.0

EARTH_RADIUS_KM = 6378.0


@dataclass(frozen=True)
class Coverage:
    """What is known of the ground that the lists cover, and the part of it to be scored."""

    countries: Countries
    # Lists are often cut by country. One without any detection is taken to be left out.
    listed: frozenset[str]
    region: shapely.Geometry | None = None  # the user's word for where the sensor looked
    within: shapely.Geometry | None = None


def listed_countries(fires: ReferenceFires, countries: Countries) -> frozenset[str]:
    own = countries.at(fires.lon, fires.lat)
    inland = own != ""
    for east, north in INLAND_DEGREES * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)]):
        beside = countries.at(fires.lon + east, fires.lat + north)
        inland &= (beside == own) | (beside == "")
    return frozenset(own[inland].tolist())


def split_overpasses(fires: ReferenceFires) -> Iterator[ReferenceFires]:
    """`fires` are in time order."""
    for satellite in np.unique(fires.satellite):
        own = np.flatnonzero(fires.satellite == satellite)
        for rows in np.split(own, np.flatnonzero(np.diff(fires.time[own]) > LONGEST_GAP) + 1):
            yield _each_once(select(fires, rows))


def _each_once(fires: ReferenceFires) -> ReferenceFires:
    """Without the provisional rows that the archive repeats, perhaps with another minute."""
    points, provisional = _in_space(fires.lon, fires.lat), fires.near_real_time
    repeated = np.zeros(len(fires), bool)
    repeated[provisional] = KDTree(points[~provisional]).query(points[provisional])[0] < MOVED_KM
    return select(fires, ~repeated)


@dataclass(frozen=True, eq=False)
class Overpass:
    """One satellite's detections on the imager's grid, from one orbit."""

    grid: Grid
    coverage: Coverage
    time: Times
    line: Integers
    column: Integers
    frp: Floats  # MW
    central: Mask  # within the limit of the scan angle
    reach_km: float  # the swath holds all that lies this near to a central detection

    @classmethod
    def of(
        cls, fires: ReferenceFires, grid: Grid, coverage: Coverage, max_scan_angle: float
    ) -> "Overpass":
        """Of the detections that the grid has in view."""
        swath = SWATHS[fires.instrument[0]]
        line, column = np.rint(grid.line_column(fires.lon, fires.lat))
        seen = np.isfinite(grid.lonlat(line, column)[0])
        return cls(
            grid,
            coverage,
            fires.time[seen],
            line[seen].astype(np.int64),
            column[seen].astype(np.int64),
            np.nan_to_num(fires.frp[seen]),
            ~(swath.scan_angles(fires)[seen] > max_scan_angle),
            swath.km_to_edge(max_scan_angle),
        )

    def time_at(self, line: Integers, column: Integers) -> Times:
        """That of the nearest detection."""
        nearest: Integers = self._detections.query(np.column_stack([line, column]))[1]
        return self.time[nearest]

    def covers(self, line: Integers, column: Integers) -> Mask:
        """Whether a fire in each pixel, or in one beside it, would be in the lists."""
        lon, lat = self.grid.lonlat(line, column)
        covered = np.isfinite(lon)
        for outline in (self.coverage.region, self.coverage.within):
            if outline is not None:
                covered &= shapely.intersects_xy(outline, lon, lat)
        looked = shapely.intersects_xy(self._hull, column, line)
        if self.coverage.region is not None:
            distance = self._central.query(_in_space(lon[covered], lat[covered]))[0]
            looked[covered] |= distance <= self.reach_km
        covered &= looked
        around = places(0, line[covered], column[covered])[:, None] + AROUND
        lon, lat = self.grid.lonlat(*lines_and_columns(around.ravel()))
        country = self.coverage.countries.at(np.nan_to_num(lon), np.nan_to_num(lat))
        is_listed = np.isin(country, ["", *self.coverage.listed])
        covered[covered] = is_listed.reshape(around.shape).all(axis=1)
        return covered

    @cached_property
    def _detections(self) -> KDTree:
        return KDTree(np.column_stack([self.line, self.column]))

    @cached_property
    def _central(self) -> KDTree:
        lon, lat = self.grid.lonlat(self.line[self.central], self.column[self.central])
        return KDTree(_in_space(lon, lat))

    @cached_property
    def _hull(self) -> shapely.Geometry:
        time = self.time[self.central]
        points = np.column_stack([self.column, self.line])[self.central]
        hulls = [
            shapely.MultiPoint(points[(time >= start) & (time <= start + STRETCH)]).convex_hull
            for start in np.unique(time)
        ]
        hull = shapely.union_all(shapely.buffer(hulls, MARGIN_PIXELS))
        shapely.prepare(hull)
        return hull


def _in_space(lon: Floats, lat: Floats) -> Floats:
    """In km, so that distances hold near the limb too."""
    lon, lat = np.radians(lon), np.radians(lat)
    unit = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
    return np.asarray(EARTH_RADIUS_KM * np.column_stack(unit))


@dataclass(frozen=True)
class Swath:
    height_km: float
    widest_scan_angle: float
    nadir_pixel_km: float
    # VIIRS joins fewer samples into a pixel as it looks further out, so that a pixel's width does
    # not tell the angle. Its length does.
    by_length: bool

    def view_zenith(self, scan_angle: Floats | float) -> Floats:
        sine = self._orbit_ratio * np.sin(np.radians(scan_angle))
        return np.asarray(np.degrees(np.arcsin(sine)))

    def scan_angle(self, view_zenith: float) -> float:
        return float(np.degrees(np.arcsin(np.sin(np.radians(view_zenith)) / self._orbit_ratio)))

    def scan_angles(self, fires: ReferenceFires) -> Floats:
        """From the size of each pixel; NaN where that is unknown."""
        angles = np.linspace(0, self.widest_scan_angle, 200)
        zenith = np.radians(self.view_zenith(angles))
        slant = (EARTH_RADIUS_KM + self.height_km) * np.cos(np.radians(angles))
        length = self.nadir_pixel_km * (slant - EARTH_RADIUS_KM * np.cos(zenith)) / self.height_km
        if self.by_length:
            return np.interp(fires.track, length, angles)
        return np.interp(fires.scan, length / np.cos(zenith), angles)

    def km_to_edge(self, scan_angle: float) -> float:
        """How far the swath reaches beyond a pixel at that angle."""
        angles = np.array([min(scan_angle, self.widest_scan_angle), self.widest_scan_angle])
        inner, edge = EARTH_RADIUS_KM * np.radians(self.view_zenith(angles) - angles)
        return float(edge - inner)

    @property
    def _orbit_ratio(self) -> float:
        return 1 + self.height_km / EARTH_RADIUS_KM


SWATHS = {"MODIS": Swath(705, 55, 1.0, False), "VIIRS": Swath(833, 56.06, 0.36, True)}
