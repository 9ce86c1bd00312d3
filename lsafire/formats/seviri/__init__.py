"""SEVIRI Level 1.5 imagery: HRIT, native and netCDF.

satpy supplies the record layouts, the decompression and the calibration. Its Scene is not used: it
tells files by name, unpacks them to temporary files, and loses a slot to one damaged segment.
"""

from lsafire.formats.seviri.find import find_slots

__all__ = ["find_slots"]
