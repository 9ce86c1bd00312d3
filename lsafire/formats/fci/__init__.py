"""FCI Level 1c imagery: the 40 chunks of a repeat cycle, loose or in the Data Store's ZIP.

satpy's reader supplies the layout, the position and the calibration. Its Scene is not used: it
pads a few chunks to a whole disk, and loses a slot to one damaged chunk.
"""

from lsafire.formats.fci.find import find_slots

__all__ = ["find_slots"]
