"""SEVIRI Level 1.5 imagery: HRIT, native and netCDF.

satpy's Scene is not used: it tells files by name, unpacks them to temporary files, and loses a slot
to one damaged segment. Importing satpy takes longer than reading a slot, so only the native format
does that, for its long header. The tests compare each format with satpy's reader.
"""

from lsafire.formats.seviri.find import find_slots

__all__ = ["find_slots"]
