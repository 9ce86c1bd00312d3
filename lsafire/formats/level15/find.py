"""Tells imagery from other files, and groups it into slots."""

import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from lsafire.errors import InputError
from lsafire.formats.level15 import hrit, native, netcdf
from lsafire.formats.level15.header import CHANNELS, Header
from lsafire.formats.packing import BZIP2, Packed
from lsafire.science.grid import FULL_DISK
from lsafire.science.slot import Slot, Source

# The Data Store packs these beside each image.
DELIVERY_NOTES = ("EOPMetadata.xml", "manifest.xml")
NOT_IMAGERY = "is not SEVIRI Level 1.5 imagery"
ENOUGH_TO_TELL = 1024  # bytes


@dataclass(frozen=True, order=True)
class HritFile:
    label: hrit.Label
    file: Packed


@dataclass(frozen=True, order=True)
class WholeFile:
    """A native or netCDF file, which holds every channel of its slot."""

    slot: Slot
    satellite: str
    is_netcdf: bool
    file: Packed


@dataclass(frozen=True)
class SlotFiles:
    """The files that hold one slot's five channels."""

    slot: Slot
    satellite: str
    whole_files: tuple[WholeFile, ...]
    hrit_files: tuple[HritFile, ...]
    # The numbers of the segments that some channel lacks; all eight while there is no prologue.
    missing_segments: frozenset[int]

    @property
    def paths(self) -> tuple[Path, ...]:
        parts: tuple[WholeFile | HritFile, ...] = self.whole_files + self.hrit_files
        return tuple(dict.fromkeys(part.file.path for part in parts))


def is_imagery(path: Path) -> bool:
    """Whether a file is SEVIRI Level 1.5, of any channel, as far as its start shows."""
    try:
        return bool(_identify(path))
    except InputError:
        return False


def find_slots(files: Iterable[Path]) -> tuple[list[SlotFiles], list[InputError]]:
    """The slots in time order, and an error for each file that belongs to none.

    Only headers are read. Epilogues and the segments of other channels are passed over.
    """
    errors = []
    scans: dict[tuple[datetime, str], list[HritFile | WholeFile]] = defaultdict(list)
    for path in dict.fromkeys(files):
        try:
            parts = _identify(path)
        except InputError as error:
            errors.append(error)
            continue
        if not parts and path.name not in DELIVERY_NOTES:
            remedy = "Give HRIT, native or uncompressed netCDF files, and unpack any tar archive"
            errors.append(InputError(path, NOT_IMAGERY, remedy))
        for part in parts:
            if isinstance(part, WholeFile):
                scans[part.slot.time, part.satellite].append(part)
            elif part.label.part in (*CHANNELS, hrit.PROLOGUE):
                scans[part.label.time, part.label.satellite].append(part)

    slots: dict[Slot, SlotFiles] = {}
    found = (_slot_files(*scan, parts) for scan, parts in scans.items())
    for each in sorted(found, key=_preference):
        if (chosen := slots.setdefault(each.slot, each)) is not each:
            cause = f"is {each.satellite}'s view of {each.slot}, which {chosen.satellite} gives too"
            errors.append(InputError(each.paths[0], cause, "Keep one satellite for each service"))
    return [slots[slot] for slot in sorted(slots)], errors


def _preference(files: SlotFiles) -> tuple[int, int, str]:
    return len(files.missing_segments), -len(files.paths), files.satellite


def _identify(path: Path) -> list[HritFile | WholeFile]:
    return [part for file in Packed(path).members() if (part := _identify_member(file))]


def _identify_member(file: Packed) -> HritFile | WholeFile | None:
    signature = file.signature()
    named = hrit.find_label(os.fsencode(file.name))
    # To see the start of a bzip2 segment costs half as much as to read it all. So here a standard
    # name is believed, and checked against the content when the segment is read.
    if named and signature.startswith(BZIP2):
        return HritFile(named, file)
    with file.open() as stream:
        start = stream.read(ENOUGH_TO_TELL)
    if start.startswith(hrit.SIGNATURE) and (label := hrit.find_label(start)):
        return HritFile(label, file)
    if native.is_native(start):
        header = native.read_header(file)
        return WholeFile(header.slot, header.satellite, False, file)
    if signature == netcdf.SIGNATURE and not file.member and netcdf.is_level15(file):
        header = netcdf.read_header(file)
        return WholeFile(header.slot, header.satellite, True, file)
    # What is left of a segment is reported with its slot.
    return HritFile(named, file) if named else None


def _slot_files(time: datetime, satellite: str, parts: list[HritFile | WholeFile]) -> SlotFiles:
    whole_files = tuple(sorted(part for part in parts if isinstance(part, WholeFile)))
    hrit_files = tuple(sorted(part for part in parts if isinstance(part, HritFile)))
    if whole_files:
        return SlotFiles(whole_files[0].slot, satellite, whole_files, hrit_files, frozenset())
    header, _ = first_prologue(hrit_files)
    if not header:
        slot = Slot(time, Source.LSAFIRE, hrit_files[0].label.service)
        return SlotFiles(slot, satellite, (), hrit_files, frozenset(hrit.segments_of(FULL_DISK)))
    present = {(each.label.part, each.label.segment) for each in hrit_files}
    wanted = {(channel, n) for channel in CHANNELS for n in hrit.segments_of(header.scanned)}
    missing = frozenset(segment for _, segment in wanted - present)
    return SlotFiles(header.slot, satellite, (), hrit_files, missing)


def first_prologue(files: Iterable[HritFile]) -> tuple[Header | None, list[InputError]]:
    """The header from the first sound prologue, and the faults of those before it."""
    errors: list[InputError] = []
    for each in files:
        if each.label.part == hrit.PROLOGUE:
            try:
                return hrit.read_prologue(each.file, each.label), errors
            except InputError as error:
                errors.append(error)
    return None, errors
