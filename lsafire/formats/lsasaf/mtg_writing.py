"""Writes an MTG slot as FRP-PIXEL's netCDF file. The CSV form cannot say whose slot it is."""

from dataclasses import astuple
from pathlib import Path

import netCDF4
import numpy as np

from lsafire.formats.lsasaf.header import OWN_ATTRIBUTE, OWN_WINDOW
from lsafire.formats.lsasaf.mtg_list import COLUMNS, TIME
from lsafire.formats.lsasaf.mtg_netcdf import FLAG, LIST_GROUP, QUALITY_GROUP
from lsafire.formats.lsasaf.slot_files import origin_as_json
from lsafire.formats.lsasaf.writing import CENTRE, save
from lsafire.imagers.fci import GRID
from lsafire.model.pixels import FrpPixels, Quality
from lsafire.model.product import SlotArray
from lsafire.model.slot_parts import NO_FLAG, SlotPart

CHUNK = (464, 464)
UNITS = {name: column.unit for name, column in FrpPixels.columns().items()} | {
    "lon": "degrees_east",
    "lat": "degrees_north",
}


def write_mtg_netcdf(folder: Path, part: SlotPart) -> Path:
    origin, time = part.origin, part.origin.slot.time
    name = f"LSA-509_MTG_MTFRPPIXEL_MTG-FD_{time:%Y%m%d%H%M}.nc"
    file = netCDF4.Dataset(name, "w", memory=1)
    file.setncatts(
        {
            "platform": "MTI1",
            "sensor": "FCI",
            "product_frequency": "10-min",
            "image_reference_time": f"{time:%Y-%m-%dT%H:%M:%S}Z",
            "CENTRE": CENTRE,
            OWN_ATTRIBUTE: origin_as_json(origin),
        }
    )
    _write_list(file.createGroup(LIST_GROUP), part)
    if part.flags:
        _write_flags(file.createGroup(QUALITY_GROUP), part.flags)
    return save(folder / name, bytes(file.close()))


def _write_list(group: netCDF4.Group, part: SlotPart) -> None:
    pixels = part.pixels
    assert isinstance(pixels, FrpPixels)
    lon, lat = GRID.lonlat(pixels.grid_line, pixels.grid_column)
    place = {"lon": lon, "lat": lat, "line": pixels.grid_line - 1, "column": pixels.grid_column - 1}
    values = vars(pixels) | place
    after = pixels.observed - np.datetime64(part.origin.slot.time.replace(tzinfo=None))
    columns = {name: (values[own], UNITS.get(own)) for name, (own, _) in COLUMNS.items()}
    columns[TIME] = after / np.timedelta64(1, "s"), "s"
    group.createDimension("fire", len(pixels))
    for name, (each, unit) in columns.items():
        kind, fill = ("f8", np.nan) if each.dtype.kind == "f" else ("i2", None)
        variable = group.createVariable(name.upper(), kind, ("fire",), "zlib", fill_value=fill)
        variable.units = unit or "1"
        variable[:] = each


def _write_flags(group: netCDF4.Group, flags: SlotArray) -> None:
    axes = tuple(group.createDimension(name, GRID.size) for name in ("line", "sample"))
    variable = group.createVariable(FLAG, "u1", axes, "zlib", chunksizes=CHUNK, fill_value=NO_FLAG)
    variable.flag_values = np.array(list(Quality), np.uint8)
    variable.flag_meanings = " ".join(each.name.lower() for each in Quality)
    variable[flags.extent.slices_in(GRID.full_disk)] = flags.values
    group.setncattr(OWN_WINDOW, " ".join(map(str, astuple(flags.extent))))
