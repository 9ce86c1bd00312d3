"""What the name of a Level 1c file says. satpy, too, knows these files by their names."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from lsafire.formats.compression import InputFile
from lsafire.imagers.fci import CHUNKS, HIGH_RESOLUTION, NORMAL_RESOLUTION
from lsafire.model.slot import Slot, Source

LEVEL_1C = "FCI-1C-RRAD-"
SERVICES = {"HRFI": HIGH_RESOLUTION, "FDHSI": NORMAL_RESOLUTION}
SATELLITES = {"MTI1": "Meteosat-12"}
# By so much, a time may lie outside its repeat cycle.
TIME_TOLERANCE = timedelta(minutes=1)

# Some download tools replace the plus sign.
_BODY = re.compile(
    r"(?P<platform>MTI\d)(?:.|%2B)FCI-1C-RRAD-(?P<kind>\w+)-(?P<coverage>\w+)-.*"
    r"_(?P<start>\d{14})_\d{14}_\w*_(?P<cycle>\d{4})_(?P<number>\d{4})\b"
)
# The trailer and the quick-look pictures.
_NOT_NEEDED = re.compile(rf"{LEVEL_1C}.*-(TRAIL|QCK)-")
RESTORE_NAME = "Give it the name that it had from EUMETSAT"


@dataclass(frozen=True, order=True)
class ChunkFile:
    slot: Slot
    platform: str  # as in the files
    number: int  # from 1 (south) to 40
    file: InputFile


def chunk_named(file: InputFile) -> ChunkFile | None:
    """For a file with `LEVEL_1C` in its name. None if the detectors do not need it."""
    if _NOT_NEEDED.search(file.name):
        return None
    if not (name := _BODY.search(file.name)):
        raise file.error("has only a part of an FCI Level 1c name", RESTORE_NAME)
    if name["kind"] not in SERVICES or name["coverage"] != "FD":
        raise file.error(
            f"is FCI Level 1c of a kind that is not read ({name['kind']}-{name['coverage']})",
            "Give chunks of the full disk scan: HRFI-FD or FDHSI-FD",
        )
    if name["platform"] not in SATELLITES:
        raise file.error(
            f"is from {name['platform']}, whose constants are not known",
            f"Give files of {', '.join(SATELLITES.values())}, or use a newer lsafire",
        )
    service, number = SERVICES[name["kind"]], int(name["number"])
    try:
        start = datetime.strptime(name["start"], "%Y%m%d%H%M%S").replace(tzinfo=UTC)
    except ValueError:
        raise file.error("has an impossible time in its name", RESTORE_NAME) from None
    since_midnight = (int(name["cycle"]) - 1) * service.repeat_cycle
    # Noon of the cycle's day, even if the scan began a moment before midnight.
    day = start - since_midnight + timedelta(hours=12)
    slot = Slot(day.replace(hour=0, minute=0, second=0) + since_midnight, Source.LSAFIRE, service)
    if number not in CHUNKS or since_midnight.days or not is_during(slot, start):
        raise file.error("has a time, cycle and chunk in its name that do not fit", RESTORE_NAME)
    return ChunkFile(slot, name["platform"], number, file)


def is_during(slot: Slot, time: datetime) -> bool:
    return -TIME_TOLERANCE <= time - slot.time <= slot.service.repeat_cycle + TIME_TOLERANCE
