"""Tells SEVIRI imagery from other files, and groups it into slots."""

import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from lsafire.errors import InputError
from lsafire.formats.compression import BZIP2, InputFile
from lsafire.formats.seviri import hrit, native, netcdf
from lsafire.formats.seviri.header import CHANNELS
from lsafire.formats.seviri.read import HritFile, SlotFiles, WholeFile, first_prologue
from lsafire.model.slot import Slot

ENOUGH_TO_TELL = 1024  # bytes


def find_slots(files: Iterable[Path]) -> tuple[list[SlotFiles], list[InputError], list[Path]]:
    """The slots in time order, the faults of SEVIRI files, and the files of other kinds.

    Only headers are read. Epilogues and the segments of other channels are passed over.
    """
    errors, others = [], []
    whole_files: dict[tuple[Slot, str], list[WholeFile]] = defaultdict(list)
    hrit_files: dict[tuple[Slot, str], list[HritFile]] = defaultdict(list)
    for path in dict.fromkeys(files):
        parts, faults = _identify(path)
        errors += faults
        if not parts and not faults:
            others.append(path)
        for part in parts:
            if isinstance(part, WholeFile):
                whole_files[part.slot, part.satellite].append(part)
            elif part.label.part in (*CHANNELS, hrit.PROLOGUE):
                hrit_files[part.label.slot, part.label.satellite].append(part)

    views = {key: SlotFiles(*key, tuple(sorted(parts))) for key, parts in whole_files.items()}
    for labelled, segments in hrit_files.items():
        view = _hrit_slot(*labelled, tuple(sorted(segments)))
        key = view.slot, view.satellite
        views[key] = _joined(views[key], view) if key in views else view

    slots: dict[Slot, SlotFiles] = {}
    for each in sorted(views.values(), key=_preference):
        if (chosen := slots.setdefault(each.slot, each)) is not each:
            cause = f"is {each.satellite}'s view of {each.slot}, which {chosen.satellite} gives too"
            errors.append(InputError(each.paths[0], cause, "Keep one satellite for each service"))
    return [slots[slot] for slot in sorted(slots)], errors, others


def _preference(files: SlotFiles) -> tuple[int, int, str]:
    return len(files.missing_segments), -len(files.paths), files.satellite


def _identify(path: Path) -> tuple[list[HritFile | WholeFile], list[InputError]]:
    """One damaged member does not cost an archive the others."""
    try:
        members = InputFile(path).members()
    except InputError as error:
        return [], [error]
    parts, errors = [], []
    for file in members:
        try:
            if part := _identify_member(file):
                parts.append(part)
        except InputError as error:
            errors.append(error)
    return parts, errors


def _identify_member(file: InputFile) -> HritFile | WholeFile | None:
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


def _hrit_slot(labelled: Slot, satellite: str, files: tuple[HritFile, ...]) -> SlotFiles:
    header, _ = first_prologue(files)
    if not header:
        return SlotFiles(labelled, satellite, (), files, hrit.ALL_SEGMENTS)
    present = {(each.label.part, each.label.segment) for each in files}
    wanted = {(channel, n) for channel in CHANNELS for n in hrit.segments_of(header.scanned)}
    missing = frozenset(segment for _, segment in wanted - present)
    return SlotFiles(header.slot, satellite, (), files, missing)


def _joined(one: SlotFiles, other: SlotFiles) -> SlotFiles:
    """Two copies of one scan."""
    return replace(
        one,
        hrit_files=tuple(sorted(one.hrit_files + other.hrit_files)),
        missing_segments=one.missing_segments & other.missing_segments,
    )
