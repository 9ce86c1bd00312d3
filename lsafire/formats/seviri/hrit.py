"""HRIT: a prologue, and a file for each segment of 464 lines of each channel."""

import re
import struct
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from lsafire.formats.compression import InputFile
from lsafire.formats.seviri.header import (
    DAY_TIME,
    HEADER_SIZE,
    SATELLITES,
    Header,
    day_times,
    parse_header,
    window_between,
)
from lsafire.formats.seviri.strips import Strip, is_unusable, unpack_counts
from lsafire.imagers.seviri import FULL_DISK, INDIAN_OCEAN, RAPID_SCAN, ZERO_DEGREE
from lsafire.model.grid import Window
from lsafire.model.slot import Slot, Source

# Every file opens with a record of type 0 and length 16, and carries its own name further on.
SIGNATURE = b"\x00\x00\x10"
PRIMARY_RECORD = struct.Struct(">3xBIQ")
RECORD_START = struct.Struct(">BH")  # its type, and its length with these bytes
STRUCTURE, NAVIGATION, LINE_QUALITY = 1, 2, 129  # types of record
LINE_RECORD = np.dtype([("number", ">i4"), ("time", DAY_TIME), ("quality", "u1", 3)])
ANNOTATION = re.compile(
    rb"H-000-MSG.__-MSG(?P<satellite>[1-4])_(?P<service>\w{7})-(?P<channel>\w{9})"
    rb"-(?P<segment>\d{6}|PRO___|EPI___)___-(?P<time>\d{12})-[C_](?P<encrypted>[E_])"
)
SERVICES = {"RSS": RAPID_SCAN, "IODC": INDIAN_OCEAN}
PROLOGUE = "PRO"
SEGMENT_LINES = 464
ALL_SEGMENTS = frozenset(range(1, 9))
SCALING_FACTOR = -13642337  # CFAC and LFAC of an image that runs from the south-east
CENTRE = 1856
DISK_RADIUS = 1790  # lines from the centre that surely cross the Earth
BITS = 10
NOMINAL_LINE = 1
WAVELET_START, WAVELET_END = b"\xff\x01", b"\xff\x03"
LARGEST_FILE = 8_000_000  # bytes; a segment has 2.2 million


@dataclass(frozen=True, order=True)
class Label:
    """What an HRIT file says that it is."""

    slot: Slot  # its service is a hint: the prologue decides
    satellite: str
    part: str  # a channel, "PRO" or "EPI"
    segment: int  # from 1 in the south; 0 for the prologue and the epilogue


def find_label(text: bytes) -> Label | None:
    """The label in a file's first bytes, or in its name."""
    if not (match := ANNOTATION.search(text)):
        return None
    fields = {name: value.decode().strip("_") for name, value in match.groupdict().items()}
    try:
        time = datetime.strptime(fields["time"], "%Y%m%d%H%M").replace(tzinfo=UTC)
    except ValueError:
        return None
    return Label(
        Slot(time, Source.LSAFIRE, SERVICES.get(fields["service"], ZERO_DEGREE)),
        SATELLITES[320 + int(fields["satellite"])],
        fields["channel"] or fields["segment"],
        int(fields["segment"]) if fields["segment"].isdigit() else 0,
    )


def segments_of(window: Window) -> range:
    """The numbers of the segments that cover a window."""
    south, north = (
        (FULL_DISK.lines - line) // SEGMENT_LINES + 1
        for line in (window.last_line, window.first_line)
    )
    return range(south, north + 1)


def read_prologue(file: InputFile, label: Label) -> Header:
    _, _, data = _read(file, label)
    if len(data) < HEADER_SIZE:
        raise file.error("is too short for a prologue")
    header = parse_header(data, file)
    if (header.satellite, header.slot.time) != (label.satellite, label.slot.time):
        raise file.error(f"is labelled for another slot than its own, {header.slot}")
    return header


def read_segment(file: InputFile, label: Label, header: Header) -> Strip:
    records, head, data = _read(file, label)
    try:
        bits, columns, lines, is_wavelet = struct.unpack(">BHHB", records[STRUCTURE])
        *scaling, column_offset, line_offset = struct.unpack(">32x4i", records[NAVIGATION])
        line_records = np.frombuffer(records[LINE_QUALITY], LINE_RECORD)[::-1]
    except (KeyError, ValueError, struct.error) as error:
        raise file.error("has a damaged header (it lacks a record of the image)") from error
    south, east = CENTRE + 1 - line_offset, CENTRE + 1 - column_offset
    window = window_between(south, south + lines - 1, east, east + columns - 1)
    if (
        (*scaling, bits) != (SCALING_FACTOR, SCALING_FACTOR, BITS)
        or not FULL_DISK.contains(window)
        or list(segments_of(window)) != [label.segment]
        or len(line_records) != lines
    ):
        raise file.error("has a damaged header (it does not describe a segment of SEVIRI's grid)")
    if is_wavelet:
        data = _decompress(file, head, data)[-lines * columns * BITS // 8 :]
    if len(data) * 8 != lines * columns * BITS or not data:
        raise file.error("has a damaged header (its lines and columns do not fit its data)")
    counts = unpack_counts(data).reshape(window.shape)[::-1, ::-1]
    times, quality = line_records["time"], line_records["quality"].T
    # Wavelet data have no checksum. At a fault the decompressor gives some lines of nonsense, which
    # would pass for fires, and then silently leaves the rest empty.
    promised = (quality[0] == NOMINAL_LINE) & (times["days"] > 0)
    on_disk = abs(np.arange(window.first_line, window.last_line + 1) - CENTRE) < DISK_RADIUS
    if is_wavelet and not counts[promised & on_disk].any(axis=1).all():
        raise file.error("has damaged wavelet data")
    counts[is_unusable(*quality)] = 0
    return Strip(
        label.part, header, window, counts, day_times(times["days"], times["milliseconds"])
    )


def _decompress(file: InputFile, head: bytes, data: bytes) -> bytes:
    """The whole file, with its wavelet compression undone."""
    if not (data.startswith(WAVELET_START) and WAVELET_END in data[-8:]):
        raise file.error("has damaged wavelet data")
    try:
        from pyPublicDecompWT import xRITDecompress

        decompressor = xRITDecompress()
        decompressor.decompress(head + data)
        return bytes(decompressor.data())
    except ImportError:
        raise file.error(
            "is wavelet-compressed, and the decompressor is not installed",
            "Install a C++ compiler, and then run: pip install pyPublicDecompWT",
        ) from None
    except (RuntimeError, ValueError) as error:
        raise file.error("has damaged wavelet data") from error


def _read(file: InputFile, label: Label) -> tuple[dict[int, bytes], bytes, bytes]:
    """A file's header records by their type, its whole header, and its data."""
    with file.open() as stream:
        content = file.take(stream, PRIMARY_RECORD.size) + stream.read(LARGEST_FILE)
    if not content.startswith(SIGNATURE):
        raise file.error("is named like an HRIT file, but is not one")
    _, header_size, data_bits = PRIMARY_RECORD.unpack_from(content)
    size = header_size + (data_bits + 7) // 8
    if len(content) < size:
        raise file.error(f"is truncated: it has {len(content):,} of its {size:,} bytes")
    annotation = ANNOTATION.search(content[:header_size])
    if not annotation or find_label(annotation[0]) != label:
        actual = annotation[0].decode() if annotation else "no SEVIRI image"
        raise file.error(f"holds {actual}, against its name", "Rename it")
    if annotation["encrypted"] == b"E":
        raise file.error("is encrypted", "Decrypt it with the station's key unit")
    records, start = {}, 0
    while start + RECORD_START.size <= header_size:
        kind, length = RECORD_START.unpack_from(content, start)
        records[kind] = content[start + RECORD_START.size : start + length]
        start += max(length, RECORD_START.size)
    if start != header_size:
        raise file.error("has a damaged header")
    return records, content[:header_size], content[header_size:size]
