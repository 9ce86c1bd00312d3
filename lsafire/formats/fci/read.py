"""Puts a slot's chunks together as calibrated imagery, one strip at a time."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from lsafire.errors import InputError
from lsafire.formats.fci.counts import Counts, read_counts
from lsafire.formats.fci.header import FINER, Header, is_visible, read_header
from lsafire.formats.fci.names import ChunkFile
from lsafire.imagers.fci import CHUNKS
from lsafire.model.arrays import Floats
from lsafire.model.grid import Window
from lsafire.model.imagery import Imagery
from lsafire.model.slot import Slot
from lsafire.threads import THREADS

# Strips come from north to south, and neighbours share chunks. One takes up to 45 MB.
CHUNKS_KEPT = 2 * THREADS + 2
LINES_AT_ONCE = 4  # so that the intermediates stay in the processor's cache


class SlotChunks:
    """It reads the headers at once, and the pixels when they are asked for."""

    def __init__(self, slot: Slot, satellite: str, chunks: Sequence[ChunkFile]) -> None:
        self.slot, self.satellite, self.grid = slot, satellite, slot.service.grid
        self.damaged: list[InputError] = []
        self.notes: list[str] = []
        self._headers: dict[int, Header] = {}
        self._lost: set[int] = set()
        self._kept: dict[int, Counts] = {}  # the oldest is first
        self._reading = threading.Lock()
        for chunk in chunks:
            try:
                # Of several copies, the first sound one serves.
                if chunk.number not in self._headers:
                    self._headers[chunk.number] = read_header(chunk)
            except InputError as error:
                self.damaged.append(error)

    @property
    def window(self) -> Window:
        return Window.around([each.window for each in self._headers.values()])

    @property
    def complete(self) -> bool:
        return len(self._headers) == len(CHUNKS) and not self._lost

    def calibrate(self) -> Self:
        if not self._headers:
            raise self._refusal()
        return self

    def cut(self, window: Window) -> Imagery:
        chunks = [
            (header, counts)
            for _, header in sorted(self._headers.items(), reverse=True)
            if _reaches(header, window) and (counts := self._counts(header))
        ]
        times, saturated = self.slot.line_times(window), np.zeros(window.shape, bool)
        for header, counts in chunks:
            if (part := header.window.overlap(window)).lines:
                there, here = part.slices_in(header.window), part.slices_in(window)
                saturated[here] = counts.saturated[there]
                scanned = counts.line_times[there[0]]
                np.copyto(times[here[0]], scanned, where=~np.isnat(scanned))
        channels: dict[str, Any] = {"reflectance_08": None, "bt_120": None}
        for role in next(iter(self._headers.values())).channels:
            channels[role] = image = np.empty(window.shape, np.float32)
            for row in range(0, window.lines, LINES_AT_ONCE):
                part = replace(window, first_line=window.first_line + row, lines=LINES_AT_ONCE)
                image[row : row + LINES_AT_ONCE] = _calibrated(chunks, role, part.overlap(window))
        about = self.slot, self.satellite, self.grid, window, self.complete, times
        return Imagery(*about, saturated=saturated, **channels)

    def _counts(self, header: Header) -> Counts | None:
        number = header.chunk.number
        with self._reading:
            if number not in self._kept and number not in self._lost:
                if len(self._kept) == CHUNKS_KEPT:
                    del self._kept[next(iter(self._kept))]
                try:
                    self._kept[number] = read_counts(header)
                except InputError as error:
                    self.damaged.append(error)
                    self._lost.add(number)
            if self._lost == self._headers.keys():
                raise self._refusal()
            return self._kept.get(number)

    def _refusal(self) -> InputError:
        first, *others = self.damaged
        more = f" (and {len(others)} more of the slot's files failed)" if others else ""
        return InputError(first.path, first.cause + more, first.remedy)


def _finer(window: Window) -> Window:
    line, column = (FINER * (first - 1) + 1 for first in (window.first_line, window.first_column))
    return Window(line, column, FINER * window.lines, FINER * window.columns)


def _reaches(header: Header, window: Window) -> bool:
    visible = header.channels["reflectance_06"].window
    return bool(header.window.overlap(window).lines or visible.overlap(_finer(window)).lines)


def _calibrated(chunks: list[tuple[Header, Counts]], role: str, window: Window) -> Floats:
    """A visible channel gives the mean of its four pixels in each thermal one."""
    wanted = _finer(window) if is_visible(role) else window
    values = np.full(wanted.shape, np.nan, np.float32)
    for header, counts in chunks:
        channel = header.channels[role]
        if (part := channel.window.overlap(wanted)).lines:
            own = counts.channels[role][part.slices_in(channel.window)]
            channel.values.take(own, out=values[part.slices_in(wanted)], mode="clip")
    if not is_visible(role):
        return values
    pairs = values[0::2] + values[1::2]
    return np.asarray((pairs[:, 0::2] + pairs[:, 1::2]) / 4)
