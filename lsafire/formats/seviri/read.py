"""Puts a slot's files together as calibrated imagery."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.seviri import hrit, native, netcdf
from lsafire.formats.seviri.header import CHANNELS, Header
from lsafire.formats.seviri.strips import Strip, is_calibrated
from lsafire.imagers.seviri import FULL_DISK, SEVIRI
from lsafire.model.arrays import Floats, Times
from lsafire.model.grid import Window
from lsafire.model.imagery import Imagery
from lsafire.model.slot import Slot
from lsafire.threads import thread_map

Reading = tuple[list[Strip], list[InputError]]

MARKED_BAD = "EUMETSAT marks its quality as not OK (QQOV is NOK), so its fires may be false"


@dataclass(frozen=True, order=True)
class HritFile:
    label: hrit.Label
    file: InputFile


@dataclass(frozen=True, order=True)
class WholeFile:
    """A native or netCDF file, which holds every channel of its slot."""

    slot: Slot
    satellite: str
    is_netcdf: bool
    file: InputFile


@dataclass(frozen=True)
class SlotFiles:
    """The files that hold one slot's five channels."""

    slot: Slot
    satellite: str
    whole_files: tuple[WholeFile, ...]
    hrit_files: tuple[HritFile, ...] = ()
    # The numbers of the segments that some channel lacks; all eight while there is no prologue.
    missing_segments: frozenset[int] = frozenset()

    @property
    def paths(self) -> tuple[Path, ...]:
        parts: tuple[WholeFile | HritFile, ...] = self.whole_files + self.hrit_files
        return tuple(dict.fromkeys(part.file.path for part in parts))

    @property
    def has_image(self) -> bool:
        return bool(self.whole_files) or any(each.label.segment for each in self.hrit_files)

    def lacks(self, eighths: frozenset[int]) -> bool:
        """An HRIT segment is an eighth of the disk."""
        # Southern segments, chosen for the whole disk, say nothing of a rapid scan.
        is_beyond = eighths.isdisjoint(hrit.segments_of(self.slot.service.scanned))
        return bool(self.missing_segments & (hrit.ALL_SEGMENTS if is_beyond else eighths))

    def read(self) -> "SlotCounts":
        """Of several copies of a slot, it reads no more than it needs."""
        strips: list[Strip] = []
        errors: list[InputError] = []
        readers = [partial(_read_whole, each) for each in self.whole_files]
        if self.hrit_files:
            readers.append(partial(_read_hrit, self))
        for read in readers:
            if _is_complete(strips):
                break
            more, failures = read()
            strips += [strip for strip in more if is_calibrated(strip.header, strip.channel)]
            errors += failures
        is_marked_bad = any(each.header.is_marked_bad for each in strips)
        return SlotCounts(self, strips, errors, [MARKED_BAD] * is_marked_bad)


@dataclass(frozen=True)
class SlotCounts:
    """What could be read of a slot. It takes half the memory of the imagery."""

    files: SlotFiles
    strips: list[Strip]
    damaged: list[InputError]
    notes: list[str]

    def calibrate(self) -> Imagery:
        """Uses the counts up. Raises `InputError` if no part of the slot can be used."""
        files, strips = self.files, self.strips
        channels = {name: [each for each in strips if each.channel == name] for name in CHANNELS}
        if lacking := [name for name in CHANNELS if not channels[name]]:
            if len(self.damaged) == 1 and not strips:
                raise self.damaged[0]
            remedy = f"Supply all of {', '.join(CHANNELS)}"
            raise _refusal(files, ", ".join(lacking), remedy, self.damaged)
        # No fire can be found without these two, by day or by night.
        mir, tir = (Window.around([s.window for s in channels[n]]) for n in ("IR_039", "IR_108"))
        window = mir.overlap(tir)
        if 0 in window.shape:
            lack = "a segment with both IR_039 and IR_108"
            raise _refusal(files, lack, "Add the missing segments", self.damaged)
        grid, complete = strips[0].header.grid, _is_complete(strips)
        times = _line_times(files, channels["IR_039"], window)
        strips.clear()
        values = thread_map(lambda name: _mosaic(channels.pop(name), window), CHANNELS)
        arrays: dict[str, Any] = dict(zip(SEVIRI.channels, values, strict=True))
        return Imagery(files.slot, files.satellite, grid, window, complete, times, **arrays)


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


def _read_whole(whole: WholeFile) -> Reading:
    try:
        strips = (netcdf if whole.is_netcdf else native).read_strips(whole.file)
        return [strip.set_aside() for strip in strips], []
    except InputError as error:
        return [], [error]


def _read_hrit(files: SlotFiles) -> Reading:
    header, errors = first_prologue(files.hrit_files)
    if not header:
        cause = f"belongs to {files.slot}, which has no prologue"
        remedy = "Add the slot's PRO file, which holds its calibration"
        return [], errors or [InputError(files.hrit_files[0].file.path, cause, remedy)]
    segments = [each for each in files.hrit_files if each.label.part in CHANNELS]
    copies = [list(same) for _, same in groupby(segments, lambda each: each.label)]
    # bzip2 takes most of the time, and runs outside Python's lock.
    readings = thread_map(partial(_read_segment, header), copies)
    errors += [error for _, failures in readings for error in failures]
    return [strip for strips, _ in readings for strip in strips], errors


def _read_segment(header: Header, copies: list[HritFile]) -> Reading:
    errors: list[InputError] = []
    for copy in copies:
        try:
            return [hrit.read_segment(copy.file, copy.label, header).set_aside()], errors
        except InputError as error:
            errors.append(error)
    return [], errors


def _refusal(files: SlotFiles, lack: str, remedy: str, errors: list[InputError]) -> InputError:
    if not errors:
        return InputError(files.paths[0], f"belongs to {files.slot}, which lacks {lack}", remedy)
    first = errors[0]
    others = f" (and {len(errors) - 1} more of the slot's files failed)" if errors[1:] else ""
    cause = f"{first.cause}{others}, and {files.slot} lacks {lack}"
    return InputError(first.path, cause, first.remedy)


def _is_complete(strips: list[Strip]) -> bool:
    if not strips:
        return False
    for channel in CHANNELS:
        covered = np.zeros(FULL_DISK.shape, bool)
        for strip in strips:
            if strip.channel == channel:
                covered[strip.window.slices_in(FULL_DISK)] = True
        if not covered[strips[0].header.scanned.slices_in(FULL_DISK)].all():
            return False
    return True


def _mosaic(strips: Iterable[Strip], window: Window) -> Floats:
    values = np.full(window.shape, np.nan, np.float32)
    for strip in strips:
        part = strip.window.overlap(window)
        if 0 not in part.shape:
            values[part.slices_in(window)] = strip.calibrated(part)
    return values


def _line_times(files: SlotFiles, strips: list[Strip], window: Window) -> Times:
    """The recorded times. Lines in space and in missing segments keep the scan's pace."""
    nominal = files.slot.line_times(window)
    times = np.full_like(nominal, np.datetime64("NaT", "s"))
    for strip in strips:
        part = strip.window.overlap(window)
        if 0 not in part.shape:
            times[part.slices_in(window)[0]] = strip.line_times[part.slices_in(strip.window)[0]]
    header = strips[0].header
    start, end = (np.datetime64(each.replace(tzinfo=None)) for each in (header.start, header.end))
    known = (times >= start) & (times <= end)
    if not known.any():
        return nominal
    delay = np.median((times - nominal)[known])
    return np.where(known, times, nominal + delay)
