"""What every format says of a scan: its satellite, time, place and calibration."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lsafire.formats.compression import InputFile
from lsafire.imagers.seviri import FULL_DISK, GRID, INDIAN_OCEAN, RAPID_SCAN, ZERO_DEGREE
from lsafire.model.arrays import Times
from lsafire.model.grid import Grid, Window
from lsafire.model.slot import Slot, Source

# The place of each among SEVIRI's twelve.
CHANNEL_INDEX = {"VIS006": 0, "VIS008": 1, "IR_039": 3, "IR_108": 8, "IR_120": 9}
CHANNELS = tuple(CHANNEL_INDEX)
SATELLITES = {321: "Meteosat-8", 322: "Meteosat-9", 323: "Meteosat-10", 324: "Meteosat-11"}
SHIFT_BY_EARTH_MODEL = {1: 0.5, 2: 0.0}
SOUTH_EAST_ORIGIN = 2
EPOCH = np.datetime64("1958-01-01", "ms")
FIRST_IMAGE = datetime(2002, 1, 1, tzinfo=UTC)
# Rapid scan is at 9.5 E, and the Indian Ocean service at 41.5 or 45.5 E.
RAPID_SCAN_LONGITUDES = (5.0, 20.0)

DAY_TIME = np.dtype([("days", ">u2"), ("milliseconds", ">u4")])
# The fields of the Level 1.5 header that are used: each one's type, and its offset in bytes.
_FIELDS: dict[str, tuple[DTypeLike, int]] = {
    "satellite": (">u2", 0),
    "start": (DAY_TIME, 60_134),
    "end": (DAY_TIME, 60_154),
    "longitude": (">f4", 386_893),
    "grid_origin": ("u1", 386_913),
    "planned": (">4i4", 386_931),
    "radiance_types": ("12u1", 386_981),
    "gains_and_offsets": (">(12,2)f8", 387_065),
    "earth_model": ("u1", 408_144),
}
HEADER_SIZE = 425_461


@dataclass(frozen=True)
class Calibration:
    """Radiance = gain * count + offset."""

    gain: float
    offset: float
    radiance_type: int  # 0 not processed, 1 spectral (until May 2008), 2 effective


@dataclass(frozen=True)
class Header:
    satellite_id: int
    start: datetime  # of the repeat cycle, some seconds after the slot's time
    end: datetime
    longitude: float
    earth_model: int
    grid_origin: int
    planned: Window
    calibrations: dict[str, Calibration]
    is_marked_bad: bool = False  # by the archive's check of the whole image

    @property
    def satellite(self) -> str:
        return SATELLITES[self.satellite_id]

    @property
    def grid(self) -> Grid:
        return GRID.at(round(self.longitude, 2), SHIFT_BY_EARTH_MODEL[self.earth_model])

    @property
    def is_rapid(self) -> bool:
        return self.end - self.start < timedelta(minutes=10)

    @property
    def scanned(self) -> Window:
        """What a complete slot covers."""
        return self.planned.overlap(RAPID_SCAN.scanned if self.is_rapid else FULL_DISK)

    @property
    def slot(self) -> Slot:
        west, east = RAPID_SCAN_LONGITUDES
        if self.is_rapid or west < self.longitude < east:
            service = RAPID_SCAN
        else:
            service = INDIAN_OCEAN if self.longitude >= east else ZERO_DEGREE
        cycles = round((self.start - FIRST_IMAGE) / service.repeat_cycle)
        return Slot(FIRST_IMAGE + cycles * service.repeat_cycle, Source.LSAFIRE, service)

    def checked(self, file: InputFile) -> "Header":
        """Refuses values that no SEVIRI image has, which would put fires in the wrong place."""
        faults = {
            "satellite": self.satellite_id not in SATELLITES,
            "time": not FIRST_IMAGE < self.start < self.end,
            "longitude": not -180 <= self.longitude <= 180,
            "earth model": self.earth_model not in SHIFT_BY_EARTH_MODEL,
            "grid origin": self.grid_origin != SOUTH_EAST_ORIGIN,
            "coverage": 0 in self.scanned.shape,
        }
        if wrong := [name for name, is_wrong in faults.items() if is_wrong]:
            raise file.error(f"has a damaged header (impossible {', '.join(wrong)})")
        return self


def parse_header(data: bytes, file: InputFile) -> Header:
    """Reads the binary header that an HRIT prologue and a native file share."""
    record = {
        name: np.frombuffer(data, layout, 1, offset)[0].tolist()
        for name, (layout, offset) in _FIELDS.items()
    }
    coefficients, radiance_types = record["gains_and_offsets"], record["radiance_types"]
    return Header(
        satellite_id=record["satellite"],
        start=moment(*record["start"]),
        end=moment(*record["end"]),
        longitude=record["longitude"],
        earth_model=record["earth_model"],
        grid_origin=record["grid_origin"],
        planned=window_between(*record["planned"]),
        calibrations={
            name: Calibration(coefficients[index][0], coefficients[index][1], radiance_types[index])
            for name, index in CHANNEL_INDEX.items()
        },
    ).checked(file)


def window_between(south: int, north: int, east: int, west: int) -> Window:
    """The window within Level 1.5's line and column numbers, which count from the south-east."""
    beyond = FULL_DISK.lines + 1
    return Window(beyond - north, beyond - west, north - south + 1, west - east + 1)


def day_times(days: ArrayLike, milliseconds: ArrayLike) -> Times:
    """Times given as days since 1958 and milliseconds of the day."""
    elapsed = np.asarray(days, np.int64) * 86_400_000 + np.asarray(milliseconds, np.int64)
    return np.asarray(EPOCH + elapsed.astype("timedelta64[ms]"))


def moment(days: int, milliseconds: int) -> datetime:
    return datetime.fromtimestamp(day_times(days, milliseconds).astype(float) / 1000, UTC)
