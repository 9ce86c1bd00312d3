"""Small files in the official layout, written with h5py alone and not by the code under test."""

import h5py
import numpy as np
import pyproj

# COFF, LOFF, columns, lines
REGIONS = {
    "MSG-Disk": (1857, 1857, 3712, 3712),
    "IODC-Disk": (1857, 1857, 3712, 3712),
    "Euro": (308, 1808, 1701, 651),
    "NAfr": (618, 1158, 2211, 1151),
    "SAfr": (-282, 8, 1211, 1191),
    "SAme": (1818, 398, 701, 1511),
}
# Each dataset's scale, and a stored value.
LIST = {
    "ACQTIME": (1, 1205),
    "BT_MIR": (10, 3204),
    "BT_TIR": (10, 2981),
    "BW_BTD": (100, 263),
    "BW_BT_MIR": (10, 3016),
    "BW_NUMPIX": (1, 16),
    "BW_SIZE": (1, 5),
    "ERR_ATM_TRANS": (100_000, 2000),
    "ERR_BACKGROUND": (10_000, 400),
    "ERR_FRP_COEFF": (10_000, 1000),
    "ERR_RADIOMETRIC": (10_000, 1400),
    "ERR_VERT_COMP": (100_000, 586),
    "FIRE_CONFIDENCE": (100, 85),
    "FRP": (10, 500),
    "FRP_UNCERTAINTY": (100, 889),
    "PIXEL_ATM_TRANS": (10_000, 6472),
    "PIXEL_SIZE": (100, 1148),
    "PIXEL_VZA": (100, 2543),
    "RAD_BCK": (10_000, 6425),
    "RAD_PIX": (1000, 1760),
    "STD_BCK": (10_000, 81),
}
ANGOLA, SUDAN, SPAIN, BRAZIL = (2200, 2450), (1500, 2900), (520, 1750), (2250, 400)


def write_file(path, datasets, region="MSG-Disk", time="201606011200", longitude=0, **attributes):
    """`datasets` maps each name to (stored values, scale, missing value)."""
    coff, loff, columns, lines = REGIONS[region]
    general = {
        "PRODUCT": "FRPPixel",
        "IMAGE_ACQUISITION_TIME": f"{time}00",
        "NOMINAL_PRODUCT_TIME": "20200101000000",
        "PRODUCT_ALGORITHM_VERSION": "2.2",
        "PROJECTION_NAME": f"GEOS({longitude:+06.1f})",
        "REGION_NAME": region,
        "SATELLITE": np.array(["MSG3", "-", "-"], "S80"),
        "COFF": coff,
        "LOFF": loff,
        "NC": columns,
        "NL": lines,
    }
    with h5py.File(path, "w") as file:
        for name, value in (general | attributes).items():
            file.attrs[name] = np.bytes_(value) if isinstance(value, str) else value
        for name, (stored, scale, missing) in datasets.items():
            dataset = file.create_dataset(name, data=stored, compression="gzip")
            dataset.attrs.update(SCALING_FACTOR=float(scale), OFFSET=0.0, MISSING_VALUE=missing)
    return path


def write_list(path, pixels, stored=None, seen_from=None, **options):
    """`pixels` lists (line, column) on the full disk. `stored` replaces the typical values."""
    line, column = np.array(pixels, int).reshape(-1, 2).T
    lon_0 = options.get("longitude", 0) if seen_from is None else seen_from
    view = pyproj.Proj(proj="geos", h=35785831, a=6378169, b=6356583.8, lon_0=lon_0)
    lon, lat = view((column - 1857) * 3000.4032786, (1857 - line) * 3000.4032786, inverse=True)
    table = LIST | {
        "ABS_LINE": (1, line),
        "ABS_PIXEL": (1, column),
        "LATITUDE": (100, np.nan_to_num(lat * 100, posinf=0)),
        "LONGITUDE": (100, np.nan_to_num(lon * 100, posinf=0)),
    }
    datasets = {
        name: (
            np.full(len(line), (stored or {}).get(name, value), "i4" if name == "FRP" else "i2"),
            scale,
            19000 if name.endswith("ITUDE") else -999,
        )
        for name, (scale, value) in table.items()
    }
    return write_file(path, datasets if len(line) else {}, NL=len(line), NC=1, **options)


def image(region, fill, dtype, marks=None):
    """`marks` maps (line, column) on the full disk to a value."""
    coff, loff, columns, lines = REGIONS[region]
    values = np.full((lines, columns), fill, dtype)
    for (line, column), value in (marks or {}).items():
        values[line - 1858 + loff, column - 1858 + coff] = value
    return values


def write_quality(path, region, fill=0, marks=None, **options):
    flags = image(region, fill, "i4", marks)
    return write_file(path, {"QUALITYFLAG": (flags, 1, -1)}, region, **options)


def stored_values(path):
    with h5py.File(path) as file:
        return {name: dataset[()] for name, dataset in file.items()}
