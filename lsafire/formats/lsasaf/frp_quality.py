"""FRP-PIXEL's quality product: a flag for every pixel."""

from lsafire.formats.lsasaf.flags import read_flags
from lsafire.formats.lsasaf.frp_list import ALGORITHM
from lsafire.formats.lsasaf.header import read_origin
from lsafire.formats.lsasaf.layout import Dataset
from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.science.pixels import Quality
from lsafire.science.slot import Product
from lsafire.science.slot_parts import SlotPart
from lsafire.science.slot_product import SlotArray

QUALITY = Dataset("QUALITYFLAG", dtype="<i4", missing=-1)


def is_frp_quality(file: Hdf5File) -> bool:
    return QUALITY.name in file.names


def read_frp_quality(file: Hdf5File) -> SlotPart:
    flags, window = read_flags(file, QUALITY, Quality)
    origin = read_origin(file, ALGORITHM, window)
    return SlotPart(Product.FRP_PIXEL, origin, flags=SlotArray(flags, window))
