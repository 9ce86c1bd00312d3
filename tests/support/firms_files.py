"""Small FIRMS lists."""

import numpy as np
import pyogrio.raw
import shapely

HEADER = (
    "latitude,longitude,brightness,scan,track,acq_date,acq_time,satellite,instrument,"
    "confidence,version,bright_t31,frp,daynight,type"
)
ARCHIVE = f"""{HEADER}
-9.3125,16.5,330.5,1.1,1,2016-06-13,0853,Terra,MODIS,80,6.2,300.25,45.5,D,0
31.8315,5.975,318,1,1,2016-06-13,0005,Aqua,MODIS,29,6.2,293.4,16.4,N,2
"""
FEED = """latitude,longitude,brightness,scan,track,acq_date,acq_time,satellite,confidence,version,\
bright_t31,frp,daynight
-9.31252,16.49998,330.5,1.1,1,2016-06-13,08:53,T,80,6.1NRT,300.25,44.44,D
"""


def write_shapefile(path):
    """The feed's one fire, written by GDAL."""
    names, first = (line.split(",") for line in FEED.splitlines())
    cells = dict(zip(map(str.upper, names), first, strict=True)) | {"ACQ_TIME": "0853"}
    kinds = dict.fromkeys(("ACQ_TIME", "SATELLITE", "VERSION", "DAYNIGHT"), object)
    kinds["ACQ_DATE"] = "M8[D]"
    columns = [np.array([cell], kinds.get(name, float)) for name, cell in cells.items()]
    point = shapely.to_wkb([shapely.Point(16.5, -9.3)])
    pyogrio.raw.write(
        str(path), point, columns, list(cells), geometry_type="Point", crs="EPSG:4326"
    )
    return path


def write_firms(path, fires, satellite="Aqua"):
    """`fires` lists (time, lon, lat, frp), or those and the pixel's size across the swath."""
    lines = [HEADER]
    for time, lon, lat, frp, *scan in fires:
        when = f"{time[:10]},{time[11:13]}{time[14:16]}"
        confidence, track = (80, 1) if satellite in ("Aqua", "Terra") else ("n", 0.37)
        lines.append(
            f"{lat:.5f},{lon:.5f},330,{scan[0] if scan else 1},{track},{when},{satellite},-,"
            f"{confidence},6.2,300,{frp},D,0"
        )
    path.write_text("\n".join(lines) + "\n")
    return path
