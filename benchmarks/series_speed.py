"""A month of the season: an area's hourly FRP against h5py and Shapely, and tiles against a day's.

    python -m benchmarks.series_speed FOLDER

benchmarks.ingest_speed loads FOLDER. h5py reads only the datasets that it needs, from files in the
page cache, and Shapely clips with a prepared polygon. lsafire answers over HTTP, as CSV,
and keeps nothing of one answer for the next.
"""

import csv
import io
from functools import partial
from pathlib import Path
from urllib.parse import quote

import h5py
import numpy as np
import shapely

from benchmarks.feature_servers import lsafire
from benchmarks.timing import (
    fetch,
    header,
    median_ms,
    row,
    season_database,
    season_days,
    season_parser,
)
from lsafire import builtin

DAYS = 30
CONFIDENCE = 0.65
# The datasets that the peer reads, the last only to filter. It is spared reading their scales.
SCALES = {"LONGITUDE": 100, "LATITUDE": 100, "FRP": 10, "FIRE_CONFIDENCE": 100}
POLYGONS = {
    "most of the disk": "POLYGON((-60 -35,50 -35,60 20,30 60,-20 60,-60 0,-60 -35))",
    "a polygon through the densest fires": "POLYGON((14 -12,22 -11,24 -6,19 -8,16 -4,14 -12))",
    "0.9 x 0.9 degrees among them": "POLYGON((18 -8,18.9 -8,18.9 -7.1,18 -7.1,18 -8))",
}
# Zoom, row and column: each holds northern Angola.
TILES = ("0/0/0", "3/4/4", "5/16/17", "6/33/35", "7/66/70", "9/267/281")


def with_h5py(days: list[Path], outline: shapely.Geometry, confidence: float | None) -> float:
    """Sums each slot, and returns the total in MW."""
    power, names = [], list(SCALES)[: 4 if confidence else 3]
    for path in (path for day in days for path in day.iterdir()):
        with h5py.File(path) as file:
            lon, lat, frp, *trust = (file[name][:] / SCALES[name] for name in names)
        kept = trust[0] >= confidence if confidence else slice(None)
        power.append(frp[kept][shapely.contains_xy(outline, lon[kept], lat[kept])].sum())
    return float(np.sum(power))


def with_lsafire(port: int, path: str) -> float:
    rows = csv.DictReader(io.StringIO(fetch(port, path).decode()))
    return sum(float(each["fre"] or 0) for each in rows) / 900


def compare_series(port: int, days: list[Path]) -> None:
    areas = {"Angola, by name": ("locations/AGO?", builtin.countries().outlines["AGO"])}
    for name, wkt in POLYGONS.items():
        areas[name] = f"area?coords={quote(wkt)}&", shapely.from_wkt(wkt)
    when = f"datetime={days[0].name}/{days[-1].name}&step=PT1H&f=csv"
    # The files give places to 0.01 degree, which moves a few pixels across the border.
    header(
        "median ms",
        "min_confidence",
        "FRP",
        "all fields",
        "h5py",
        "times faster",
        "totals differ by",
    )
    for confidence in (None, CONFIDENCE):
        more = f"&min_confidence={confidence}" if confidence else ""
        for name, (area, outline) in areas.items():
            shapely.prepare(outline)
            path, totals = f"/collections/frp-series/{area}{when}{more}", []

            def peer(outline=outline, confidence=confidence, totals=totals) -> None:
                totals.append(with_h5py(days, outline, confidence))

            total = with_lsafire(port, path)
            own = [partial(fetch, port, path + each) for each in ("&parameter-name=frp", "")]
            *ours, theirs = median_ms([*own, peer], 0)
            times = [f"{ms:,.0f}" for ms in (*ours, theirs)]
            ratios = ", ".join(f"{theirs / ms:.0f}" for ms in ours)
            row(name, confidence or "", *times, ratios, f"{abs(total / totals[0] - 1):.2%}")


def compare_tiles(port: int, days: list[Path]) -> None:
    header("tile, median ms", "a day", "a month", "times slower")
    periods = days[9].name, f"{days[0].name}/{days[-1].name}"
    for tile in TILES:
        path = f"/collections/frp-pixels/tiles/WebMercatorQuad/{tile}?properties=frp&datetime="
        day, month = median_ms([partial(fetch, port, path + each) for each in periods], 3)
        row(tile, f"{day:.0f}", f"{month:.0f}", f"{month / day:.1f}")


def main() -> None:
    folder = season_parser(__doc__).parse_args().folder
    days = season_days(folder)[:DAYS]
    with season_database(folder) as database, lsafire(database.url, folder, 1) as server:
        compare_tiles(server.port, days)
        compare_series(server.port, days)


if __name__ == "__main__":
    main()
