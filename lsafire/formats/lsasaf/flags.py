"""Images that give each pixel a class."""

from collections.abc import Iterable

import numpy as np

from lsafire.formats.lsasaf.header import image_window
from lsafire.formats.lsasaf.layout import Dataset
from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.science.arrays import Codes
from lsafire.science.grid import Window
from lsafire.science.slot_parts import NO_FLAG


def read_flags(file: Hdf5File, dataset: Dataset, known: Iterable[int]) -> tuple[Codes, Window]:
    """The classes, with `NO_FLAG` where they are missing, and where they lie."""
    stored = file.stored(dataset.name)
    window = image_window(file, stored.shape)
    with np.errstate(invalid="ignore"):
        flags = stored.astype(np.uint8)
    is_known = np.isin(np.arange(256), list(known))[flags] & (flags == stored)
    others = stored[~is_known]
    if (wrong := others[others != file.missing(dataset)]).size:
        raise file.damaged(f"{dataset.name} holds the unknown class {wrong[0]}")
    flags[~is_known] = NO_FLAG
    return flags, window
