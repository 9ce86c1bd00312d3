"""MTG FRP-PIXEL files (LSA-509), in the layout that their users report. No code of lsafire's."""

import csv
import gzip
from datetime import datetime, timedelta
from pathlib import Path

import netCDF4
import numpy as np
import pyproj

from tests.support.real_data import real

VIEW = pyproj.Proj("+proj=geos +h=35786400 +ellps=WGS84 +lon_0=0 +sweep=y")
SIDE = 11136
HEADER = (
    *("BW_SIZE", "BW_NUMPIX", "BW_BT_MIR", "BW_BTD", "RAD_BCK", "STD_BCK", "FIRE_CONFIDENCE"),
    *("BT_MIR", "BT_TIR", "RAD_PIX", "PIXEL_VZA", "PIXEL_SZA", "PIXEL_SIZE", "ACQTIME"),
    *("ABS_LINE", "ABS_SAMP", "LONGITUDE", "LATITUDE", "LONGITUDE_PARALLAX", "LATITUDE_PARALLAX"),
    *("FRP", "ERR_FRP_COEFF", "ERR_ATM_TRANS", "ERR_RADIOMETRIC", "ERR_BACKGROUND"),
    *("ERR_VERT_COMP", "FRP_UNCERTAINTY", "PIXEL_ATM_TRANS"),
)
# Plausible values for what a test does not give. The four errors add in quadrature to 0.2.
USUAL = {
    **{"BW_SIZE": 5, "BW_NUMPIX": 16, "BW_BT_MIR": 300.0, "BW_BTD": 2.0, "RAD_BCK": 0.697},
    **{"STD_BCK": 0.02, "FIRE_CONFIDENCE": 0.8, "BT_MIR": 330.0, "BT_TIR": 301.0},
    **{"RAD_PIX": 2.19, "PIXEL_VZA": 47.0, "PIXEL_SZA": 30.0, "PIXEL_SIZE": 1.47},
    **{"ERR_FRP_COEFF": 0.1, "ERR_ATM_TRANS": 0.1, "ERR_RADIOMETRIC": 0.1, "ERR_BACKGROUND": 0.1},
    **{"ERR_VERT_COMP": 0.01, "PIXEL_ATM_TRANS": 0.7, "ACQTIME": 500},
}
# Lines and columns from 1, as lsafire counts them.
PORTUGAL, ANGOLA = (1629, 4903), (6900, 7500)


def pixel_of(lon, lat):
    """The line and column, from 1."""
    x, y = VIEW(lon, lat)
    return round(5568.5 - y / 1000), round(5568.5 + x / 1000)


def fire(line, column, frp=50.0, **values):
    """One row, by the file's names. Line and column count from 1; ACQTIME is in seconds."""
    lon, lat = VIEW((column - 5568.5) * 1000, (5568.5 - line) * 1000, inverse=True)
    place = {"ABS_LINE": line - 1, "ABS_SAMP": column - 1, "LONGITUDE": lon, "LATITUDE": lat}
    # High ground is nearer to the satellite than it seems.
    terrain = {"LONGITUDE_PARALLAX": lon * 0.9999, "LATITUDE_PARALLAX": lat * 0.9999}
    return USUAL | place | terrain | {"FRP": frp, "FRP_UNCERTAINTY": 0.2 * frp} | values


def write_csv(folder, time, fires, header=HEADER, packed=True):
    """Under its official name. `time` is the slot's, in ISO 8601."""
    start = datetime.fromisoformat(time)
    lines = [",".join(header)]
    for each in fires:
        row = each | {"ACQTIME": f"{start + timedelta(seconds=each['ACQTIME']):%Y%m%d%H%M%S}"}
        lines.append(",".join(str(row[name.upper()]) for name in header))
    content = "\n".join([*lines, ""]).encode()
    name = f"LSA-509_MTG_MTFRPPIXEL-ListProduct_MTG-FD_{start:%Y%m%d%H%M}.csv"
    path = Path(folder, name + ".gz" * packed)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(gzip.compress(content, mtime=0) if packed else content)
    return path


def write_netcdf(folder, time, fires, patches=None, has_list=True, flag_type="u1", fill=255):
    """`patches` maps a first line and column, from 1, to an image of flags; all else is missing.

    By default each fire is flagged, on clear land. An older file, with no list, has no groups.
    """
    start = datetime.fromisoformat(time)
    if patches is None:
        places = [(each["ABS_LINE"] + 1, each["ABS_SAMP"] + 1) for each in fires]
        around = {(line - 2, column - 2): np.zeros((5, 5)) for line, column in places}
        patches = {key: patch for key, patch in around.items() if key not in places}
        patches |= {place: [[1]] for place in places}
    path = Path(folder, f"LSA-509_MTG_MTFRPPIXEL_MTG-FD_{start:%Y%m%d%H%M}.nc")
    path.parent.mkdir(parents=True, exist_ok=True)
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({"platform": "MTI1", "sensor": "FCI", "product_frequency": "10-min"})
        file.image_reference_time = f"{start:%Y-%m-%dT%H:%M:%S}Z"
        if has_list:
            group = file.createGroup("ListProduct")
            group.createDimension("fire", len(fires))
            for name in HEADER:
                kind = "i2" if name in ("ABS_LINE", "ABS_SAMP", "ACQTIME") else "f4"
                variable = group.createVariable(name, kind, ("fire",), fill_value=-999)
                variable[:] = np.array([each[name] for each in fires])
        group = file.createGroup("QualityProduct") if has_list else file
        axes = [group.createDimension(name, SIDE) for name in ("line", "sample")]
        flags = group.createVariable(
            "qualityflag", flag_type, axes, zlib=True, chunksizes=(464, 464), fill_value=fill
        )
        for (line, column), patch in patches.items():
            rows, columns = np.shape(patch)
            flags[line - 1 : line - 1 + rows, column - 1 : column - 1 + columns] = patch
    return path


def portuguese_slots():
    """The rows of 401 real lists of 2026, by slot. Only place, power and confidence are real."""
    with real("mtg/portugal_slots.csv").open() as file:
        slots = {row["slot"]: [] for row in csv.DictReader(file)}
    with real("mtg/portugal_pixels.csv").open() as file:
        for row in csv.DictReader(file):
            lon, lat, frp = (float(row[name]) for name in ("lon", "lat", "frp_mw"))
            values = {"LONGITUDE": lon, "LATITUDE": lat, "FIRE_CONFIDENCE": row["confidence"]}
            slots[row["slot"]].append(fire(*pixel_of(lon, lat), frp, **values))
    return slots


def write_portuguese_lists(folder, prefix=""):
    """Those slots as official CSV files; `prefix`, such as "2026-07-05", chooses some of them."""
    slots = portuguese_slots().items()
    return [write_csv(folder, time, fires) for time, fires in slots if time.startswith(prefix)]
