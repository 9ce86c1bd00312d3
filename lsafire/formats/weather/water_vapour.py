"""Total column water vapour, for the atmospheric correction of fire radiative power."""

import threading
from bisect import bisect_left
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from lsafire.errors import InputError
from lsafire.formats.weather.fields import Field, Variable
from lsafire.formats.weather.files import scan, scratch_folder
from lsafire.model.arrays import Floats
from lsafire.science.interpolation import Bilinear

# A field says little about times further from it than this.
REACH = timedelta(hours=12)
_READING = threading.Lock()  # the netCDF library serves one thread at a time


@dataclass(frozen=True)
class WaterVapour:
    """Holds no values and no open file, so it is cheap to send to another process."""

    path: Path
    fields: tuple[Field, ...]  # in order of time

    def at(self, time: datetime, lon: Floats, lat: Floats) -> Floats:
        """In kg m-2, linear in space and time; NaN outside the file's area."""
        later = bisect_left(self.fields, time, key=lambda field: field.time)
        near = self.fields[max(later - 1, 0) : later + 1]
        if min(abs(field.time - time) for field in near) > REACH:
            raise InputError(
                self.path,
                f"has no water vapour within 12 hours of {time:%Y-%m-%d %H:%M} UTC",
                "Give a file that covers the imagery's period",
            )
        if near[-1].time - near[0].time > 2 * REACH:
            near = (min(near, key=lambda field: abs(field.time - time)),)
        with _READING, scratch_folder():
            values = [Bilinear(field.grid, lon, lat)(field.values()) for field in near]
        share = (time - near[0].time) / (near[-1].time - near[0].time) if len(near) > 1 else 0
        return np.maximum(values[0] + share * (values[-1] - values[0]), 0)


def read_water_vapour(path: Path) -> WaterVapour:
    """Opens a GRIB or netCDF file that holds `tcwv`. Of two forecasts, the shorter one holds."""
    with scratch_folder() as scratch:
        found = [each for each in scan(path, scratch) if each.variable is Variable.WATER_VAPOUR]
        if any(scratch.iterdir()):
            raise InputError(path, "is a ZIP file", "Unpack it, and give the file with tcwv")
    if not found:
        raise InputError(
            path, f"has no {Variable.WATER_VAPOUR}", "Download total_column_water_vapour"
        )
    by_time = {each.time: each for each in sorted(found, key=lambda each: -each.step)}
    return WaterVapour(path, tuple(by_time[time] for time in sorted(by_time)))
