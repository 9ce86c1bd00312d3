"""FRP-PIXEL's quality product: a flag for every pixel."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lsafire.formats.lsasaf.flags import read_flags
from lsafire.formats.lsasaf.frp_list import ALGORITHM, LIST_FILE
from lsafire.formats.lsasaf.header import read_origin
from lsafire.formats.lsasaf.layout import Dataset
from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.formats.lsasaf.slot_files import flags_on, region_of
from lsafire.model.pixels import Quality
from lsafire.model.slot import Product
from lsafire.model.slot_parts import SlotPart

QUALITY = Dataset("QUALITYFLAG", dtype="<i4", missing=-1)
QUALITY_FILE = replace(LIST_FILE, title="FRP-PIXEL-QualityProduct")
COLOURS = {
    Quality.NO_FIRE: (189, 204, 150),
    Quality.FIRE: (255, 0, 0),
    Quality.SATURATED_FIRE: (204, 0, 0),
    Quality.CLOUD: (255, 255, 255),
    Quality.GLINT: (255, 255, 0),
    Quality.GLINT_RATIO: (255, 255, 153),
    Quality.NO_BACKGROUND: (204, 0, 204),
    Quality.NOT_ABOVE_BACKGROUND: (176, 120, 58),
    Quality.CLOUD_EDGE: (198, 236, 255),
    Quality.BAD_INPUT: (0, 102, 204),
    Quality.WATER: (0, 153, 205),
    Quality.WATER_EDGE: (100, 200, 255),
    Quality.OFF_DISK: (0, 51, 102),
}


def is_frp_quality(file: Hdf5File) -> bool:
    return QUALITY.name in file.names


def read_frp_quality(file: Hdf5File) -> SlotPart:
    flags, window = read_flags(file, QUALITY, Quality)
    origin = read_origin(file, ALGORITHM, window)
    return SlotPart(Product.FRP_PIXEL, origin, flags=flags)


def write_frp_quality(folder: Path, part: SlotPart) -> Path:
    assert part.flags is not None
    flags = flags_on(region_of(part)[1], part.flags).astype(QUALITY.dtype)
    palette = np.zeros((256, 3), np.uint8)
    palette[list(COLOURS)] = list(COLOURS.values())
    return QUALITY_FILE.write(folder, part, {QUALITY: flags}, palette)
