"""Tells the FRP records of flares, industry and volcanoes from those of vegetation fires."""

from sqlalchemy import BigInteger, ColumnElement, cast, false, func, or_, select

from lsafire.science import clusters
from lsafire.science.energy.steps import DAY_SECONDS, as_time
from lsafire.science.energy.sums import Ledger
from lsafire.store.events.pixel_days import place_in_view
from lsafire.store.tables.events import burns
from lsafire.store.tables.pixels import frp_pixels


def is_static_source(ledger: Ledger) -> ColumnElement[bool]:
    """A condition, never null, on the ledger's `frp_pixels`.

    It goes by place and day, since the records of a source that does not count have no event.
    """
    if not len(ledger):
        return false()
    pixel, service = frp_pixels.c, ledger.selection.service
    in_view = cast(pixel.grid_line, BigInteger) * clusters.SIDE + pixel.grid_column
    longitudes = {round(each.grid.longitude) for each in ledger.footprints}
    origins = (int(place_in_view(service, longitude, 0, 0)) for longitude in longitudes)
    return (
        select(burns.c.place)
        .where(
            burns.c.static,
            or_(*(burns.c.place == in_view + origin for origin in origins)),
            burns.c.time == func.date_trunc("day", pixel.time, "UTC"),
            # Lets the planner leave out the partitions of other months.
            burns.c.time.between(as_time(ledger.time[0] - DAY_SECONDS), as_time(ledger.time[-1])),
        )
        .exists()
    )
