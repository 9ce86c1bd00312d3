"""The native format: one file a slot, with a header and then a record for each line and channel."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from lsafire.formats.compression import InputFile
from lsafire.formats.seviri.header import (
    CHANNEL_INDEX,
    DAY_TIME,
    SATELLITES,
    Header,
    day_times,
    parse_header,
    window_between,
)
from lsafire.formats.seviri.strips import Strip, is_unusable, unpack_counts
from lsafire.imagers.seviri import FULL_DISK
from lsafire.model.arrays import Integers
from lsafire.model.grid import Window

TEXT_START = b"FormatName                  : NATIVE"
# Without the archive's text header, a file opens with a packet that names its satellite twice.
SATELLITE_OFFSETS = (36, 39)
LINES_AT_ONCE = 232
HRV, HRV_LINES_PER_LINE = 11, 3


@dataclass(frozen=True)
class _Layout:
    """The rectangle and the channels that were ordered."""

    window: Window
    channels: list[int]  # their places among the twelve; without HRV, which follows them
    hrv_columns: int

    @property
    def line(self) -> np.dtype[np.void]:
        fields = [("channels", _line_record(self.window.columns), (len(self.channels),))]
        if self.hrv_columns:
            fields.append(("hrv", _line_record(self.hrv_columns), (HRV_LINES_PER_LINE,)))
        return np.dtype(fields)


def is_native(start: bytes) -> bool:
    first, second = (int.from_bytes(start[at : at + 2]) for at in SATELLITE_OFFSETS)
    return start.startswith(TEXT_START) or (first == second and first in SATELLITES)


def read_header(file: InputFile) -> Header:
    with file.open() as stream:
        return _read_head(file, stream)[0]


def read_strips(file: InputFile) -> Iterator[Strip]:
    """The five channels, from the south, in one pass over the file."""
    with file.open() as stream:
        header, layout = _read_head(file, stream)
        whole = layout.window
        for done in range(0, whole.lines, LINES_AT_ONCE):
            lines = min(LINES_AT_ONCE, whole.lines - done)
            first_line = whole.last_line - done - lines + 1
            window = Window(first_line, whole.first_column, lines, whole.columns)
            block = np.frombuffer(file.take(stream, lines * layout.line.itemsize), layout.line)
            for channel, place in CHANNEL_INDEX.items():
                if place in layout.channels:
                    records = block["channels"][::-1, layout.channels.index(place)]
                    _check_line_numbers(file, records["number"], window)
                    yield _strip(records, channel, header, window)
        # An archive's checksum is tested only at its end.
        stream.read()


def _check_line_numbers(file: InputFile, numbers: Integers, window: Window) -> None:
    """Bytes out of step would pass for thousands of fires. An empty line may have no number."""
    from_the_south = FULL_DISK.lines + 1 - np.arange(window.first_line, window.last_line + 1)
    if ((numbers != from_the_south) & (numbers != 0)).any():
        raise file.error("is damaged (its lines are not those that its header states)")


def _strip(records: Any, channel: str, header: Header, window: Window) -> Strip:
    counts = unpack_counts(records["counts"].tobytes()).reshape(window.lines, -1)
    counts = counts[:, : window.columns][:, ::-1]
    counts[is_unusable(*records["quality"].T)] = 0
    times = day_times(records["time"]["days"], records["time"]["milliseconds"])
    return Strip(channel, header, window, counts, times)


def _line_record(columns: int) -> np.dtype[np.void]:
    """Counts have 10 bits, and are padded in the west to a multiple of four."""
    size = -(-columns // 4) * 5
    return np.dtype(
        [
            ("packet", "V51"),
            ("number", ">u4"),
            ("channel", "u1"),
            ("time", DAY_TIME),
            ("quality", "u1", 3),
            ("counts", "u1", size),
        ]
    )


def _read_head(file: InputFile, stream: IO[bytes]) -> tuple[Header, _Layout]:
    from satpy.readers.seviri_l1b_native_hdr import (
        DEFAULT_15_SECONDARY_PRODUCT_HEADER,
        get_native_header,
    )

    start = file.take(stream, len(TEXT_START))
    has_text_header = start == TEXT_START
    layout = get_native_header(has_text_header)
    record = np.frombuffer(start + file.take(stream, layout.itemsize - len(start)), layout)[0]
    header = parse_header(record["15_DATA_HEADER"].tobytes()[1:], file)  # after a version byte
    order = {
        name: str(field["Value"]) for name, field in DEFAULT_15_SECONDARY_PRODUCT_HEADER.items()
    }
    try:
        if has_text_header:
            quality = record["15_MAIN_PRODUCT_HEADER"]["QQOV"]["Value"]
            header = replace(header, is_marked_bad=quality.strip().startswith(b"NOK"))
            texts = record["15_SECONDARY_PRODUCT_HEADER"]
            order = {name: texts[name]["Value"].decode().split(":")[0].strip() for name in order}
        return header, _layout(order)
    except ValueError as error:
        raise file.error("has a damaged header (impossible rectangle)") from error


def _layout(order: dict[str, str]) -> _Layout:
    sides = ("SouthLine", "NorthLine", "EastColumn", "WestColumn")
    south, _, east, west = (int(order[f"{side}SelectedRectangle"]) for side in sides)
    window = window_between(south, south + int(order["NumberLinesVISIR"]) - 1, east, west)
    if not FULL_DISK.contains(window) or 0 in window.shape:
        raise ValueError(window)
    marks = enumerate(order["SelectedBandIDs"][: HRV + 1])
    channels = [place for place, mark in marks if mark == "X"]
    hrv_columns = int(order["NumberColumnsHRV"]) if HRV in channels else 0
    if window.columns == FULL_DISK.columns:
        hrv_columns //= 2  # HRV scans half of the disk's width
    return _Layout(window, [place for place in channels if place != HRV], hrv_columns)
