"""What the files of a slot share when they are written."""

import json
from collections.abc import Mapping
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsafire.formats.lsasaf.header import DISKS, ORIGIN, OWN_ATTRIBUTE, OWN_WINDOW
from lsafire.formats.lsasaf.layout import Dataset
from lsafire.formats.lsasaf.writing import Heading, write_hdf5
from lsafire.imagers.seviri import FULL_DISK, WINDOWS, ZERO_DEGREE
from lsafire.model.arrays import Codes
from lsafire.model.grid import Window
from lsafire.model.product import SlotArray
from lsafire.model.slot_parts import NO_FLAG, Origin, SlotPart


@dataclass(frozen=True)
class SlotFormat:
    title: str  # in the file's name
    product: str  # the attribute PRODUCT
    product_type: str

    def write(
        self,
        folder: Path,
        part: SlotPart,
        datasets: Mapping[Dataset, NDArray[Any]],
        palette: Codes | None = None,
    ) -> Path:
        origin = part.origin
        heading = Heading(
            self.title,
            self.product,
            self.product_type,
            origin.slot.time,
            *region_of(part),
            origin.footprint.grid.longitude,
            origin.satellite,
        )
        attributes = {
            "PRODUCT_ALGORITHM_VERSION": origin.provenance.version,
            OWN_ATTRIBUTE: origin_as_json(origin),
        }
        if part.flags and part.flags.window:
            attributes[OWN_WINDOW] = " ".join(map(str, astuple(part.flags.window)))
        return write_hdf5(folder, heading, datasets, attributes, palette)


def region_of(part: SlotPart) -> tuple[str, Window]:
    """A slot that is just one of the four regions is written as that region."""
    service, windows = part.origin.slot.service, set(part.origin.footprint.windows)
    if part.flags:
        windows.add(part.flags.extent)
    for name, window in WINDOWS.items():
        if service == ZERO_DEGREE and windows == {window}:
            return name, window
    return DISKS[service], FULL_DISK


def flags_on(window: Window, flags: SlotArray) -> Codes:
    """The flags on a window that holds them, with `NO_FLAG` around them."""
    image = np.full(window.shape, NO_FLAG, np.uint8)
    image[flags.extent.slices_in(window)] = flags.values
    return image


def origin_as_json(origin: Origin) -> str:
    bare = replace(origin, provenance=replace(origin.provenance, inputs=()))
    return json.dumps(ORIGIN.dump_python(bare, mode="json"))
