"""SEVIRI Level 1.5 imagery: HRIT, native and netCDF.

satpy supplies the record layouts, the decompression and the calibration. Its Scene is not used: it
tells files by name, unpacks them to temporary files, and loses a slot to one damaged segment.
"""

from lsafire.formats.level15.find import SlotFiles, find_slots, is_imagery
from lsafire.formats.level15.read import read_slot

__all__ = ["SlotFiles", "find_slots", "is_imagery", "read_slot"]
