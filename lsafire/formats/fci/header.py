"""A chunk's position, times and calibration, from satpy's reader, and the checks of them."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

import h5py
import numpy as np
import xarray as xr
from satpy.readers.fci_l1c_nc import FCIL1cNCFileHandler

from lsafire.formats.compression import FETCH_AGAIN
from lsafire.formats.fci.names import RESTORE_NAME, SATELLITES, ChunkFile, is_during
from lsafire.imagers.fci import HIGH_RESOLUTION, HIGHEST_MIR_RADIANCE, chunk_window
from lsafire.model.arrays import Floats
from lsafire.model.grid import Window

EPOCH = datetime(2000, 1, 1, tzinfo=UTC)
LARGEST_FILE = 500 * 10**6  # bytes; a real chunk has up to about 40 million
HIGHEST_COLD_COUNT, HIGHEST_WARM_COUNT = 4095, 8191
COLDEST = 150.0  # K
# The visible channels have this many pixels along each side of a thermal one.
FINER = 2
AS_DELIVERED = "Use the file as it was delivered. If it is, report this as a fault in lsafire"

_PACKING = ("scale_factor", "add_offset", "warm_scale_factor", "warm_add_offset", "_FillValue")


@dataclass(frozen=True)
class ChannelHeader:
    group: str
    # In the channel's own pixels. A visible chunk can end a line before or after the thermal ones.
    window: Window
    # For each count: reflectance as a fraction, or brightness temperature in K. The last is NaN.
    values: Floats


@dataclass(frozen=True)
class Header:
    chunk: ChunkFile
    channels: dict[str, ChannelHeader]  # by role
    first_index: int
    seconds: Floats  # since `EPOCH`, for each index of the index map; NaN where unknown

    @property
    def window(self) -> Window:
        return self.channels["bt_mir"].window


class _Handler(FCIL1cNCFileHandler):  # type: ignore[misc]
    """satpy's reader, on a file that h5py has opened. It reads only what is asked for.

    satpy itself uses the netCDF library. That takes no stream and only one thread, and finds the
    JPEG-LS filter only if HDF5_PLUGIN_PATH was set before anything imported it.
    """

    is_iqt = False
    clip_negative_radiances = True

    def __init__(self, file: Any, is_high_resolution: bool) -> None:
        self.file = file
        self.filetype_info = {"file_type": f"fci_l1c_{'hrfi' if is_high_resolution else 'fdhsi'}"}

    def __getitem__(self, key: str) -> Any:
        """An attribute, as `VARIABLE/attr/NAME`, or a shape, as `VARIABLE/shape`."""
        if key.endswith("/shape"):
            return self.file[key.removesuffix("/shape")].shape
        owner, name = f"/{key}".split("/attr/")
        return _plain(self.file[owner or "/"].attrs[name])

    def get_and_cache_npxr(self, key: str) -> Any:
        if "/attr/" in key:
            return self[key]
        return xr.DataArray(self.file[key][()], attrs=self.packing(key))

    def packing(self, key: str) -> dict[str, Any]:
        attributes = self.file[key].attrs
        return {name: _plain(attributes[name]) for name in _PACKING if name in attributes}


def _plain(attribute: Any) -> Any:
    """The netCDF library writes a number as an array of one, and a text as bytes."""
    value = np.asarray(attribute).item()
    return value.decode() if isinstance(value, bytes) else value


def is_visible(role: str) -> bool:
    return role.startswith("reflectance")


@contextmanager
def open_chunk(chunk: ChunkFile) -> Iterator[Any]:
    """HDF5 seeks to and fro, which a packed stream does slowly. That is unpacked in memory."""
    file = chunk.file
    with file.open() as stream:
        try:
            is_plain = isinstance(stream, io.BufferedReader)
            source = stream if is_plain else io.BytesIO(file.read(LARGEST_FILE, FETCH_AGAIN))
            with h5py.File(source) as opened:
                yield opened
        except (KeyError, ValueError, IndexError, TypeError) as error:
            # HDF5 reports a damaged object as a missing one.
            raise file.error(f"is damaged, or not laid out as FCI Level 1c ({error})") from error


def read_header(chunk: ChunkFile) -> Header:
    """Raises `InputError` for whatever could put a fire in a wrong place, or give a wrong power."""
    service = chunk.slot.service
    is_high = service == HIGH_RESOLUTION
    names = {role: channel.name for role, channel in service.imager.channels.items()}
    if is_high:
        del names["reflectance_08"], names["bt_120"]
    with open_chunk(chunk) as file:
        handler = _Handler(file, is_high)
        groups = {role: handler.get_channel_measured_group_path(n) for role, n in names.items()}
        if lacking := [names[role] for role, group in groups.items() if group not in file]:
            raise chunk.file.error(f"lacks {', '.join(lacking)}", "Give files with all channels")
        _check_projection(chunk, handler)
        channels = {
            role: ChannelHeader(
                group,
                _window(chunk, handler, role, names[role], group),
                _values(chunk, handler, role, names[role], group),
            )
            for role, group in groups.items()
        }
        first_index = int(file["index"][()].min())
        header = Header(chunk, channels, first_index, _seconds(chunk, handler))
    _check_lines(header)
    return header


def _check_projection(chunk: ChunkFile, handler: Any) -> None:
    if handler["attr/platform"] != chunk.platform:
        raise chunk.file.error(
            f"is from {handler['attr/platform']}, against its name", RESTORE_NAME
        )
    grid = chunk.slot.service.grid
    flattening = 1 - grid.polar_radius / grid.equatorial_radius
    expected: dict[str, Any] = {
        "longitude_of_projection_origin": grid.longitude,
        "perspective_point_height": grid.height,
        "semi_major_axis": grid.equatorial_radius,
        "inverse_flattening": 1 / flattening,
        "sweep_angle_axis": "y",
    }
    for name, value in expected.items():
        found = handler[f"data/mtg_geos_projection/attr/{name}"]
        if not (found == value if isinstance(value, str) else np.isclose(float(found), value)):
            raise chunk.file.error(f"is on another grid ({name} is {found})", AS_DELIVERED)


def _window(chunk: ChunkFile, handler: Any, role: str, name: str, group: str) -> Window:
    """From the numbers of its rows, which the angles of its pixels must confirm."""
    grid, finer = chunk.slot.service.grid, FINER if is_visible(role) else 1
    size, step = grid.size * finer, grid.step / finer
    first, last = (int(handler.file[f"{group}/{end}_position_row"][()]) for end in ("start", "end"))
    window = Window(size + 1 - last, 1, last - first + 1, size)
    (west, north, east, south), *shape = handler.calc_area_extent({"name": name})
    edges = np.array([west, east, south, north]) / step + size / 2
    if tuple(shape) != window.shape or not np.allclose(edges, [0, size, first - 1, last], 0, 0.1):
        cause = f"has rows {first} to {last} of {name} that do not fit its size or its x and y"
        raise chunk.file.error(cause, AS_DELIVERED)
    return window


def _check_lines(header: Header) -> None:
    """The heights of chunks are no fixed rule, so only gross departures are refused."""
    chunk = header.chunk
    usual = chunk_window(chunk.number, chunk.slot.service.grid)
    for role, channel in header.channels.items():
        middle = channel.window.first_line + channel.window.lines / 2
        if is_visible(role):
            fits = usual.first_line < middle / FINER < usual.last_line
        else:
            fits = usual.first_line < middle < usual.last_line and channel.window == header.window
        if not fits or not chunk.slot.service.grid.full_disk.contains(header.window):
            cause = f"holds other rows than those of chunk {chunk.number}"
            raise chunk.file.error(cause, RESTORE_NAME)


def _values(chunk: ChunkFile, handler: Any, role: str, name: str, group: str) -> Floats:
    """satpy's calibration of each possible count: a look-up is far cheaper than Planck's law."""
    key = f"{group}/effective_radiance"
    variable = handler.file[key]
    highest = HIGHEST_WARM_COUNT if role == "bt_mir" else HIGHEST_COLD_COUNT
    counts = xr.DataArray(np.arange(highest + 1.0), attrs=handler.packing(key))
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        radiance = handler.calibrate_counts_to_rad(counts, {"name": name})
        if is_visible(role):
            values = handler.calibrate_rad_to_refl(radiance, {"name": name}).values / 100
        else:
            values = handler.calibrate_rad_to_bt(radiance, {"name": name}).values
    radiance = radiance.values

    sensor = chunk.slot.service.imager.sensors[SATELLITES[chunk.platform]]
    faults = {
        "counts": variable.dtype != np.uint16
        or list(variable.attrs["valid_range"]) != [0, highest],
        "gain": not (np.diff(radiance[:HIGHEST_COLD_COUNT]) >= 0).all(),
    }
    if is_visible(role):
        faults["range"] = not (values[0] < 0.01 and 0.8 < values[-1] < 3)
    else:
        band = {"bt_mir": sensor.mir, "bt_tir": sensor.tir, "bt_120": sensor.split_window}[role]
        cold_top = radiance[HIGHEST_COLD_COUNT]
        faults["range"] = not (values[0] < 220 and 320 < values[HIGHEST_COLD_COUNT] < 400)
        if cold_top > 0:
            faults["band"] = not abs(band.temperature(cold_top) - values[HIGHEST_COLD_COUNT]) < 2
        # A radiance near zero is cold cloud, where the detectors would take it for bad input.
        values = np.maximum(values, COLDEST)
        if role == "bt_mir":
            warm = radiance[HIGHEST_COLD_COUNT + 1]
            faults["second gain"] = not (abs(warm / cold_top - 1) < 0.1 and 400 < values[-1] < 600)
            # Likewise, a hotter pixel than the usual range holds is saturated.
            values = np.minimum(values, band.temperature(HIGHEST_MIR_RADIANCE))
    if wrong := [part for part, is_wrong in faults.items() if is_wrong]:
        cause = f"has an impossible calibration of {name} ({', '.join(wrong)})"
        raise chunk.file.error(cause, AS_DELIVERED)
    return np.append(values, np.nan).astype(np.float32)


def _seconds(chunk: ChunkFile, handler: Any) -> Floats:
    seconds = np.array(handler.file["time"], float)
    # A fill value is far larger than any time.
    seconds[~(abs(seconds) < 1e10)] = np.nan
    if np.isfinite(seconds).any():
        scanned = EPOCH + timedelta(seconds=float(np.nanmedian(seconds)))
        if not is_during(chunk.slot, scanned):
            cause = f"was scanned at {scanned:%Y-%m-%d %H:%M}, against its name"
            raise chunk.file.error(cause, RESTORE_NAME)
    return seconds
