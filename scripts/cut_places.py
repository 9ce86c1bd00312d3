"""Makes the built-in towns, provinces and heights. lsafire/data/README.md names the inputs.

python scripts/cut_places.py cities500.json countries.json world_map.gpkg Altitude.h5
"""

import json
import re
import sys
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import rasterio
import shapely

from lsafire import builtin
from lsafire.imagers import SERVICES
from lsafire.science.surface.towns import search_key

MOST_VIEW_ZENITH = 78  # degrees
WEST, SOUTH, EAST, NORTH = -80, -60, 120, 75
# Larger towns keep their other names, so that a search finds Lisboa as well as Lisbon.
OTHER_NAMES_FROM = 50_000  # people


def in_view(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    angles = [each.grid.view_zenith(lon, lat) for each in SERVICES.values()]
    return np.min(angles, axis=0) <= MOST_VIEW_ZENITH


def write(name: str, columns: dict, **options: object) -> None:
    table = pa.table(columns)
    pq.write_table(table, builtin.DATA / name, compression="zstd", compression_level=22, **options)


def cut_towns(cities: Path, countries: Path) -> None:
    code = {key: each["iso3"] for key, each in json.loads(countries.read_text()).items()}
    towns = list(json.loads(cities.read_text()).values())
    lon, lat = (np.array([each[name] for each in towns]) for name in ("longitude", "latitude"))
    towns = [each for each, seen in zip(towns, in_view(lon, lat), strict=True) if seen]
    # Neighbours have like values, which packs well.
    towns.sort(
        key=lambda each: (each["countrycode"], round(each["latitude"], 1), each["longitude"])
    )

    def other_names(town: dict) -> str:
        if town["population"] < OTHER_NAMES_FROM:
            return ""
        keys = {search_key(name) for name in town["alternatenames"] if len(name) > 3}
        return "|".join(sorted(keys - {search_key(town["name"]), ""}))

    def thousandths(name: str) -> pa.Array:
        return pa.array([round(each[name] * 1000) for each in towns], pa.int32())

    write(
        "towns.parquet",
        {
            "name": [each["name"] for each in towns],
            "country": [code[each["countrycode"]] for each in towns],
            "millidegrees_east": thousandths("longitude"),
            "millidegrees_north": thousandths("latitude"),
            "population": pa.array([float(f"{t['population']:.2g}") for t in towns], pa.int32()),
            "other_names": [other_names(each) for each in towns],
        },
        use_dictionary=["country", "population"],
        column_encoding=dict.fromkeys(
            ("millidegrees_east", "millidegrees_north"), "DELTA_BINARY_PACKED"
        ),
    )


def cut_provinces(world: Path) -> None:
    _, _, shapes, (names,) = pyogrio.raw.read(world, layer="states_provinces", columns=["name"])
    outlines = shapely.set_precision(shapely.make_valid(shapely.from_wkb(shapes)), 0.001)
    lon, lat = shapely.get_coordinates(
        shapely.point_on_surface(outlines[kept := ~shapely.is_empty(outlines)])
    ).T
    # By place, so that the codes are those of the built-in countries.
    rows = zip(builtin.countries().at(lon, lat), names[kept], outlines[kept], strict=True)
    found: dict[str, tuple[str, bytes]] = {}
    counts: Counter[str] = Counter()
    for (country, name, outline), seen in zip(rows, in_view(lon, lat), strict=True):
        if seen and country and name:
            key = f"{country}-{re.sub('[^a-z0-9]+', '-', search_key(name)).strip('-')}"
            counts[key] += 1
            found[key if counts[key] == 1 else f"{key}-{counts[key]}"] = name, outline.wkb
    keys = sorted(found)
    columns = {"name": [found[key][0] for key in keys], "outline": [found[key][1] for key in keys]}
    write("provinces.parquet", {"id": keys, **columns}, use_dictionary=False)


def cut_heights(altitude: Path) -> None:
    with h5py.File(altitude) as file:
        rows = slice((90 - NORTH) * 12, (90 - SOUTH) * 12)
        steps = file["Altitude"][rows, (180 + WEST) * 12 : (180 + EAST) * 12]
    # The source counts steps of 28 m from -450 m, and has 255 for the sea.
    above_sea = np.where(steps == 255, 0, np.maximum(steps, 16) - 16).astype(np.uint8)
    with rasterio.open(
        builtin.DATA / "heights.tif",
        "w",
        driver="GTiff",
        width=above_sea.shape[1],
        height=above_sea.shape[0],
        count=1,
        dtype="uint8",
        crs="EPSG:4326",
        transform=rasterio.transform.from_origin(WEST, NORTH, 1 / 12, 1 / 12),
        compress="deflate",
        predictor=2,
        tiled=True,
    ) as raster:
        raster.write(above_sea, 1)
        raster.scales, raster.units = (28.0,), ("m",)


if __name__ == "__main__":
    cities, countries, world, altitude = map(Path, sys.argv[1:])
    cut_towns(cities, countries)
    cut_provinces(world)
    cut_heights(altitude)
