"""SEVIRI Level 1.5 imagery: HRIT, native and netCDF.

satpy supplies the record layouts, the decompression and the calibration. Its Scene is not used: it
tells files by name, unpacks them to temporary files, and loses a slot to one damaged segment.
"""

from lsafire.formats.seviri.find import NOT_IMAGERY, SlotFiles, find_slots
from lsafire.formats.seviri.read import SlotCounts, read_counts, read_slot

__all__ = ["NOT_IMAGERY", "SlotCounts", "SlotFiles", "find_slots", "read_counts", "read_slot"]
