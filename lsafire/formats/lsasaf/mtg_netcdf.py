"""The netCDF file of MTG's FRP-PIXEL product (LSA-509): the list, and a flag for every pixel."""

import re
from dataclasses import replace
from datetime import datetime

import numpy as np

from lsafire.formats.lsasaf.flags import own_window
from lsafire.formats.lsasaf.header import OWN_ATTRIBUTE, own_origin
from lsafire.formats.lsasaf.mtg_list import (
    AS_ISSUED,
    COLUMNS,
    ESSENTIAL,
    TIME,
    list_part,
    time_in_name,
)
from lsafire.formats.lsasaf.netcdf import is_fill, iso_time, time_units, unpacked
from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.imagers.fci import GRID, HIGH_RESOLUTION
from lsafire.model.arrays import Times
from lsafire.model.pixels import Quality
from lsafire.model.product import SlotArray
from lsafire.model.slot_parts import NO_FLAG, SlotPart, unflagged_fires

LIST_GROUP, QUALITY_GROUP, FLAG = "ListProduct", "QualityProduct", "qualityflag"
PLATFORM = re.compile(r"MTI-?1|MTG(-?I-?1?)?|Meteosat-?12|", re.IGNORECASE)
UNITS = {"frp": "MW", "frp_uncertainty": "MW"}


def is_mtg_netcdf(file: Hdf5File) -> bool:
    return not file.names.isdisjoint({LIST_GROUP, QUALITY_GROUP, FLAG})


def read_mtg_netcdf(file: Hdf5File) -> SlotPart:
    """Older files have only the flags, which then wait for the CSV file's list."""
    if not PLATFORM.fullmatch(platform := file.text("platform")):
        raise file.source.error(
            f"is from the satellite {platform!r}", "Give a product of Meteosat-12 (MTI1)"
        )
    part = _read_list(file, _reference_time(file))
    if file.text(OWN_ATTRIBUTE):
        origin = own_origin(file, part.origin.slot.time, [HIGH_RESOLUTION])
        provenance = replace(origin.provenance, inputs=(file.source.name,))
        part = replace(part, origin=replace(origin, provenance=provenance))
    images = file.group(QUALITY_GROUP) if QUALITY_GROUP in file.names else file
    if images is file and FLAG not in file.names:
        return part
    part = replace(part, flags=_read_flags(images))
    if part.pixels is not None and unflagged_fires(part) > len(part.pixels) / 2:
        raise file.source.error(
            "has flags that show no fire at most of its listed fires", "Give the CSV file instead"
        )
    return part


def _reference_time(file: Hdf5File) -> datetime:
    named = time_in_name(file.source)
    if named and not file.text("image_reference_time"):
        return named
    return iso_time(file, "image_reference_time")


def _read_list(file: Hdf5File, reference: datetime) -> SlotPart:
    # The scan, whose start the reference may be, begins some seconds after its slot.
    time = reference.replace(second=0, microsecond=0)
    version = file.text("product_algorithm_version") or file.text("algorithm_version")
    fires = file.group(LIST_GROUP) if LIST_GROUP in file.names else None
    if fires is None or not fires.names:
        if file.names.isdisjoint({QUALITY_GROUP, FLAG}):
            raise file.damaged("it has neither a list nor flags")
        none = dict.fromkeys(ESSENTIAL, np.empty(0))
        return replace(list_part(file.source, time, none, np.empty(0, "M8[s]")), pixels=None)
    names = {name: name.upper() for name in ESSENTIAL} | {n.lower(): n for n in fires.names}
    for name, unit in UNITS.items():
        if names.get(name) in fires.names and fires.text("units", names[name]) not in (unit, ""):
            found = fires.text("units", names[name])
            raise file.source.error(f"has {name.upper()} in {found!r}, not in {unit}", AS_ISSUED)
    columns = {name: unpacked(fires, names[name]).ravel() for name in COLUMNS if name in names}
    unknown = np.full(len(columns["frp"]), "NaT", "M8[s]")
    observed = _observed(fires, names[TIME], reference) if TIME in names else unknown
    if len({len(values) for values in (*columns.values(), observed)}) > 1:
        raise file.damaged("its variables differ in length")
    return list_part(file.source, time, columns, observed, version)


def _observed(fires: Hdf5File, name: str, reference: datetime) -> Times:
    """Seconds after the reference time, unless the units say otherwise."""
    seconds_each, start = time_units(fires, name) or (1.0, reference)
    seconds = unpacked(fires, name).ravel() * seconds_each
    fires.check_range(name, seconds, (-1e10, 1e10))
    return np.asarray(np.datetime64(start.replace(tzinfo=None)) + seconds.round().astype("m8[s]"))


def _read_flags(images: Hdf5File) -> SlotArray:
    """A strip at a time: as 32-bit numbers the whole image would take 500 MB."""
    flags = np.empty(GRID.full_disk.shape, np.uint8)
    for rows, stored in images.strips(FLAG, flags.shape):
        with np.errstate(invalid="ignore"):
            strip = stored.astype(np.uint8)
        is_missing = is_fill(images, FLAG, stored)
        strip[is_missing] = NO_FLAG
        # A signed byte can only hold the classes 254 and 255 as -2 and -1.
        is_odd = (strip != stored) & (stored.itemsize > 1) & ~is_missing
        is_odd |= (strip > Quality.WATER_EDGE.value) & (strip < Quality.NOT_PROCESSED.value)
        if is_odd.any():
            raise images.source.error(
                f"has the unknown quality flag {stored[is_odd][0]}", "Give the CSV file instead"
            )
        flags[rows] = strip
    window = own_window(images, GRID.full_disk)
    return SlotArray(flags[window.slices_in(GRID.full_disk)], window)
