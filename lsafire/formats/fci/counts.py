"""A chunk's pixels, as counts."""

from dataclasses import dataclass
from typing import Any

import hdf5plugin  # noqa: F401  # importing it gives h5py the JPEG-LS filter, in any process
import numpy as np

from lsafire.formats.fci.header import EPOCH, ChannelHeader, Header, open_chunk
from lsafire.formats.fci.names import TIME_TOLERANCE
from lsafire.model.arrays import Integers, Mask, Times

# The bits of `pixel_quality`. Those for corrected stray light and for the second gain are no fault.
MISSING, RADIOMETRIC, NOISE, GEOLOCATION, SATURATION, ENCODING_SATURATION = 1, 2, 4, 8, 16, 128
UNUSABLE = MISSING | RADIOMETRIC | NOISE | GEOLOCATION
SATURATED = SATURATION | ENCODING_SATURATION
NO_COUNT = 65535
TIME_SAMPLE_STEP = 64  # pixels along a line


@dataclass(frozen=True)
class Counts:
    """North-west first."""

    channels: dict[str, Integers]  # by role; `NO_COUNT` where a pixel must not be used
    saturated: Mask  # at 3.8 um
    line_times: Times  # NaT where a line has none


def read_counts(header: Header) -> Counts:
    with open_chunk(header.chunk) as file:
        read = {role: _channel(file, channel) for role, channel in header.channels.items()}
        index_map = file[header.channels["bt_mir"].group]["index_map"][()]
        if index_map.shape != header.window.shape:
            raise ValueError("index_map has another size than its channel")
    return Counts(
        {role: counts for role, (counts, _) in read.items()},
        read["bt_mir"][1] & SATURATED > 0,
        _line_times(header, index_map[::-1, ::TIME_SAMPLE_STEP]),
    )


def _channel(file: Any, channel: ChannelHeader) -> tuple[Integers, Integers]:
    counts, quality = (
        file[channel.group][name][()] for name in ("effective_radiance", "pixel_quality")
    )
    if not counts.shape == quality.shape == channel.window.shape:
        raise ValueError(f"pixel_quality has another size than {channel.group}")
    # The fill value wraps round to 0. Damaged compressed data can give any other value.
    if (counts + np.uint16(1)).max() >= len(channel.values):
        raise ValueError(f"{channel.group} has counts beyond their valid range")
    if quality.any():
        np.copyto(counts, NO_COUNT, where=quality & UNUSABLE > 0)
    return counts[::-1], quality[::-1]


def _line_times(header: Header, index_map: Integers) -> Times:
    """The median along each line, whose scan takes some seconds."""
    slot = header.chunk.slot
    index = index_map.astype(np.intp) - header.first_index
    is_known = (index >= 0) & (index < len(header.seconds))
    seconds = np.where(is_known, header.seconds.take(index, mode="clip"), np.nan)
    seconds -= (slot.time - EPOCH).total_seconds()
    tolerance, cycle = TIME_TOLERANCE.total_seconds(), slot.service.repeat_cycle.total_seconds()
    seconds[(seconds < -tolerance) | (seconds > cycle + tolerance)] = np.nan
    # NaN sorts last, and stays NaN for a line in space.
    middle = np.sort(seconds)[np.arange(len(seconds)), np.isfinite(seconds).sum(axis=1) // 2]
    return np.asarray(
        np.datetime64(slot.time.replace(tzinfo=None), "ms") + (1000 * middle).astype("m8[ms]")
    )
