"""Checks the lines and columns that a file lists."""

import numpy as np

from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.science.arrays import Floats, Integers
from lsafire.science.footprint import Footprint
from lsafire.science.slot_parts import pixel_keys


def checked_positions(
    file: Hdf5File, footprint: Footprint, line: Floats, column: Floats
) -> tuple[Integers, Integers]:
    """As integers, if each names a pixel of its own on the Earth and within the footprint."""
    with np.errstate(invalid="ignore"):
        lines, columns = line.astype(np.int64), column.astype(np.int64)
    is_pixel = (lines == line) & (columns == column) & footprint.holds(lines, columns)
    if (wrong := ~is_pixel | np.isnan(footprint.grid.lonlat(line, column)[0])).any():
        place = f"line {line[wrong][0]:g}, column {column[wrong][0]:g}"
        raise file.damaged(f"it lists {place}, which is not a pixel of its region")
    if len(np.unique(pixel_keys(lines, columns))) < len(lines):
        raise file.damaged("it lists a pixel twice")
    return lines, columns
