"""The netCDF-4 files of EUMETSAT's Data Centre: counts in `ch1` to `ch11`, from the south-west."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lsafire.formats.compression import InputFile
from lsafire.formats.seviri.header import (
    CHANNEL_INDEX,
    Calibration,
    Header,
    day_times,
    moment,
    window_between,
)
from lsafire.formats.seviri.strips import COUNT_LEVELS, Strip, is_unusable
from lsafire.imagers.seviri import FULL_DISK

SIGNATURE = b"\x89HDF\r\n\x1a\n"
LINE_PREFIX = "channel_data_visir_data_"
EDGES = ("south_most_line", "north_most_line", "east_most_pixel", "west_most_pixel")


def is_level15(file: InputFile) -> bool:
    with _open(file) as dataset:
        return "true_repeat_cycle_start_day" in dataset.attrs


def read_header(file: InputFile) -> Header:
    with _open(file) as dataset:
        return _header(dataset, file)


def read_strips(file: InputFile) -> Iterator[Strip]:
    with _open(file) as dataset:
        header = _header(dataset, file)
        window = window_between(*(int(_attribute(dataset, edge)) for edge in EDGES))
        for channel, variable in _channels(dataset).items():
            if variable.shape != window.shape or not FULL_DISK.contains(window):
                raise ValueError(f"{variable.name} does not fill the stated lines and columns")
            if variable.dtype.kind not in "iu":
                raise ValueError(f"{variable.name} does not hold counts")
            days, milliseconds, *quality = (
                dataset[LINE_PREFIX + name][:, CHANNEL_INDEX[channel]][::-1]
                for name in (
                    "l10_line_mean_acquisition_time_day",
                    "l10_line_mean_acquisition_msec",
                    "line_validity",
                    "line_radiometric_quality",
                    "line_geometric_quality",
                )
            )
            counts = variable[()][::-1]
            counts[(counts < 0) | (counts >= COUNT_LEVELS)] = 0
            counts[is_unusable(*quality)] = 0
            yield Strip(channel, header, window, counts, day_times(days, milliseconds))


@contextmanager
def _open(file: InputFile) -> Iterator[Any]:
    import h5py  # slow to import, and the other formats do without it

    with file.open() as stream, h5py.File(stream) as dataset:
        try:
            yield dataset
        except (KeyError, ValueError, IndexError, TypeError) as error:
            raise file.error(
                f"is not laid out as EUMETSAT's Level 1.5 netCDF ({error.args[0]})",
                "Use the file as it was delivered, or the native format",
            ) from error


def _channels(dataset: Any) -> dict[str, Any]:
    names = {channel: f"ch{index + 1}" for channel, index in CHANNEL_INDEX.items()}
    return {channel: dataset[name] for channel, name in names.items() if name in dataset}


def _attribute(owner: Any, name: str) -> Any:
    return np.asarray(owner.attrs[name]).item()


def _header(dataset: Any, file: InputFile) -> Header:
    start, end = (
        moment(_attribute(dataset, f"{name}_day"), _attribute(dataset, f"{name}_mi_sec"))
        for name in ("true_repeat_cycle_start", "planned_repeat_cycle_end")
    )
    return Header(
        satellite_id=int(_attribute(dataset, "satellite_id")),
        start=start,
        end=end,
        longitude=float(_attribute(dataset, "longitude_of_SSP")),
        earth_model=int(_attribute(dataset, "type_of_earth_model"), 16),
        grid_origin=int(_attribute(dataset, "vis_ir_grid_origin"), 16),
        planned=FULL_DISK,
        calibrations={
            channel: Calibration(
                _attribute(variable, "scale_factor"),
                _attribute(variable, "add_offset"),
                int(dataset["planned_chan_processing"][CHANNEL_INDEX[channel]]),
            )
            for channel, variable in _channels(dataset).items()
        },
    ).checked(file)
