"""The imagers and their services, as values. Shared code knows them only through this list.

To add one, write a module like `seviri` and add a row here. See docs/development/extending.md.
"""

from lsafire.imagers import abi, ahi, fci, seviri

# A service's place among those with an `id_block` is a part of stored ids. So a row that is new,
# or that gains an `id_block`, goes to the end.
_ROWS = (
    seviri.ZERO_DEGREE,
    seviri.INDIAN_OCEAN,
    seviri.RAPID_SCAN,
    fci.HIGH_RESOLUTION,
    fci.NORMAL_RESOLUTION,
    ahi.FULL_DISK,
    abi.FULL_DISK,
)

# The services that the database can hold, by name.
SERVICES = {str(each): each for each in _ROWS if each.id_block is not None}
IMAGERS = {each.imager.name: each.imager for each in _ROWS}
# For a caller's own arrays: the first service whose imager the satellite carries.
SATELLITES = {
    name: next(each for each in _ROWS if name in each.imager.sensors)
    for imager in IMAGERS.values()
    for name in imager.sensors
}
# The first choice of a sum that names no service (store/slots/services.py). The tables of settings
# that name no imager are those of this service's imager.
DEFAULT_SERVICE = seviri.ZERO_DEGREE
