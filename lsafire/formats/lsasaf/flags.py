"""Images that give each pixel a class."""

import re
from collections.abc import Iterable

import numpy as np

from lsafire.formats.lsasaf.header import OWN_WINDOW, image_window
from lsafire.formats.lsasaf.layout import Dataset
from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.model.grid import Window
from lsafire.model.product import SlotArray
from lsafire.model.slot_parts import NO_FLAG


def read_flags(file: Hdf5File, dataset: Dataset, known: Iterable[int]) -> tuple[SlotArray, Window]:
    """The classes, with `NO_FLAG` where they are missing, and the window of the file's image."""
    stored = file.stored(dataset.name)
    window = image_window(file, stored.shape)
    with np.errstate(invalid="ignore"):
        flags = stored.astype(np.uint8)
    is_known = np.isin(np.arange(256), list(known))[flags] & (flags == stored)
    others = stored[~is_known]
    if (wrong := others[others != file.missing(dataset)]).size:
        raise file.damaged(f"{dataset.name} holds the unknown class {wrong[0]}")
    flags[~is_known] = NO_FLAG
    own = own_window(file, window)
    return SlotArray(flags[own.slices_in(window)], own), window


def own_window(file: Hdf5File, image: Window) -> Window:
    text = file.text(OWN_WINDOW)
    if not text:
        return image
    if re.fullmatch(r"\d+( \d+){3}", text, re.ASCII):
        window = Window(*map(int, text.split()))
        if window.overlap(image) == window:
            return window
    raise file.damaged(f"the attribute {OWN_WINDOW} contradicts the others")
