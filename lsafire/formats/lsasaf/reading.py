"""Reads an HDF5 file's attributes and datasets, trusting none of them.

A list has 25 small datasets and a hundred attributes. h5py's high-level classes would take three
times as long as its low-level calls.
"""

import io
import itertools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, TypeAlias

import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5l, h5o, h5s, h5t
from numpy.typing import NDArray

from lsafire.errors import InputError
from lsafire.formats.compression import FETCH_AGAIN, InputFile
from lsafire.formats.lsasaf.layout import Dataset
from lsafire.imagers.seviri import FULL_DISK
from lsafire.model.arrays import Floats, Integers
from lsafire.model.footprint import Footprint
from lsafire.model.slot_parts import pixel_keys

SIGNATURE = b"\x89HDF\r\n\x1a\n"
# A full-disk quality file, stored without compression, has 55 MB.
LARGEST_BYTES = 300 * 10**6
MOST_VALUES = FULL_DISK.lines * FULL_DISK.columns
STRIP_ROWS = 256
PLAIN_NUMBERS = (
    (h5t.NATIVE_DOUBLE, np.dtype("f8")),
    (h5t.NATIVE_INT32, np.dtype("i4")),
    (h5t.NATIVE_INT64, np.dtype("i8")),
)
# What h5py raises for a damaged file.
HDF5_ERRORS = (OSError, RuntimeError, KeyError, ValueError, TypeError, OverflowError, IndexError)

ObjectId: TypeAlias = h5g.GroupID | h5d.DatasetID
Shape = tuple[int, ...]


class Hdf5File:
    """An open file, or a group in it. Whatever is wrong with it is an `InputError`."""

    def __init__(self, source: InputFile, root: h5g.GroupID) -> None:
        self.source = source
        self._root = root
        self._opened: dict[str, ObjectId] = {"/": root}
        with self._explained():
            self.names = frozenset(h5py.Group(root))
        if not all(isinstance(name, str) for name in self.names):
            raise self.damaged("a dataset's name is not text")

    def damaged(self, symptom: str) -> InputError:
        return self.source.error(f"is damaged ({symptom})")

    def text(self, name: str, dataset: str = "/") -> str:
        """An attribute as text, or an array's first element. Empty if it is absent."""
        if (found := self._attribute(name, dataset)) is None:
            return ""
        text = found.decode("latin-1") if isinstance(found, bytes) else str(found)
        return "".join(filter(str.isprintable, text)).strip()

    def number(self, name: str, dataset: str = "/", default: float | None = None) -> float:
        found = self._attribute(name, dataset)
        if found is None and default is not None:
            return default
        if isinstance(found, float | int) and math.isfinite(found):
            return float(found)
        text = self.text(name, dataset)
        if not text and default is not None:
            return default
        try:
            if np.isfinite(value := float(text)):
                return value
        except ValueError:
            pass
        owner = "" if dataset == "/" else f" of {dataset}"
        raise self.damaged(f"the attribute {name}{owner} is {'no number' if text else 'missing'}")

    def time(self, name: str) -> datetime:
        """An attribute of the form YYYYMMDDhhmm, with or without seconds."""
        text = self.text(name)
        try:
            if len(text) in (12, 14):
                return datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S").replace(tzinfo=UTC)
        except ValueError:
            pass
        raise self.damaged(f"the attribute {name} is {repr(text) if text else 'missing'}")

    def group(self, name: str) -> "Hdf5File":
        with self._explained():
            if not isinstance(group := self._own(name), h5g.GroupID):
                raise self.damaged(f"{name} is not a group stored in the file")
        return Hdf5File(self.source, group)

    def stored(self, name: str) -> NDArray[Any]:
        """A dataset's numbers as they are stored."""
        with self._explained():
            dataset, shape, dtype = self._dataset(name, MOST_VALUES)
            values = np.zeros(shape, dtype)
            if values.size:
                dataset.read(h5s.ALL, h5s.ALL, values)
            return values

    def strips(self, name: str, shape: Shape) -> Iterator[tuple[slice, NDArray[Any]]]:
        """A large image of that shape, some rows at a time. It may have an axis of one time."""
        with self._explained():
            dataset = h5py.Dataset(self._dataset(name, math.prod(shape))[0], readonly=True)
            if dataset.shape not in (shape, (1, *shape)):
                raise self.damaged(f"{name} has the shape {dataset.shape}, not {shape}")
            # Whole chunks, so that none is unpacked twice.
            chunk = dataset.chunks[-2] if dataset.chunks else 1
            height = math.ceil(STRIP_ROWS / chunk) * chunk
            for first in range(0, shape[0], height):
                rows = slice(first, first + height)
                yield rows, dataset[..., rows, :].reshape(-1, shape[1])

    def values(self, dataset: Dataset) -> Floats:
        """A dataset's quantity, by the file's own scale; NaN where it is missing."""
        name, stored = dataset.name, self.stored(dataset.name)
        scale = self._scale(dataset)
        with np.errstate(all="ignore"):
            values = stored.astype(np.float64) / scale + self.number("OFFSET", name, 0.0)
        values = np.where(stored == self.missing(dataset), np.nan, values)
        self.check_range(name, values, dataset.valid)
        return values

    def turn(self, dataset: Dataset) -> float:
        """What a value loses each time that it wraps round the file's type; 0 if it cannot."""
        kind = self.stored(dataset.name).dtype
        return 0.0 if kind.kind == "f" else 256.0**kind.itemsize / self._scale(dataset)

    def check_range(self, name: str, values: Floats, valid: tuple[float, float]) -> None:
        low, high = valid
        if (wrong := (values < low) | (values > high) | np.isinf(values)).any():
            raise self.damaged(f"{name} holds {values[wrong][0]:g}, outside {low:g} to {high:g}")

    def missing(self, dataset: Dataset) -> float:
        older = self.number("MISS_VALUE", dataset.name, dataset.missing)
        return self.number("MISSING_VALUE", dataset.name, older)

    def _attribute(self, name: str, dataset: str) -> Any:
        try:
            return _attribute(self._member(dataset), name)
        except HDF5_ERRORS as error:
            raise self.damaged(str(error)) from error

    def _member(self, name: str) -> ObjectId:
        if name not in self._opened:
            self._opened[name] = h5o.open(self._root, name.encode())
        return self._opened[name]

    def _own(self, name: str) -> ObjectId | None:
        """Links and external storage would read other files on this machine."""
        is_own = (
            name in self.names and self._root.links.get_info(name.encode()).type == h5l.TYPE_HARD
        )
        return self._member(name) if is_own else None

    def _dataset(self, name: str, most_values: int) -> tuple[h5d.DatasetID, Shape, np.dtype[Any]]:
        if name not in self.names:
            raise self.source.error(f"lacks the dataset {name}", "Give the file as it was issued")
        dataset = self._own(name)
        elsewhere = f"{name} is not a dataset stored in the file"
        if not isinstance(dataset, h5d.DatasetID):
            raise self.damaged(elsewhere)
        storage = dataset.get_create_plist()
        if (layout := storage.get_layout()) == h5d.VIRTUAL or storage.get_external_count():
            raise self.damaged(elsewhere)
        shape, dtype = dataset.shape, dataset.dtype
        if dtype.kind not in "iuf" or shape is None:
            raise self.damaged(f"{name} does not hold numbers")
        chunk = storage.get_chunk() if layout == h5d.CHUNKED else ()
        if max(math.prod(shape), math.prod(chunk)) > most_values:
            raise self.source.error(
                f"has a dataset {name} larger than the full disk", "Give the file as it was issued"
            )
        # In netCDF, what was never written reads as the fill value, and so as missing.
        is_netcdf = h5a.exists(dataset, b"_FillValue")
        if not (0 in shape or is_netcdf or _is_all_there(dataset, shape, chunk, dtype.itemsize)):
            raise self.damaged(f"a part of {name} is lost, or was never written")
        return dataset, shape, dtype

    def _scale(self, dataset: Dataset) -> float:
        scale = self.number("SCALING_FACTOR", dataset.name, 1.0 if dataset.is_real else None)
        if not 1e-6 <= scale <= 1e9:
            raise self.damaged(f"the scale of {dataset.name} is {scale:g}")
        return scale

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except HDF5_ERRORS as error:
            raise self.damaged(str(error)) from error


def _attribute(owner: ObjectId, name: str) -> Any:
    """Its value, or an array's first element. None if it is absent."""
    # Not `attrs.get`, which takes a damaged attribute for an absent one.
    if not h5a.exists(owner, key := name.encode()):
        return None
    attribute = h5a.open(owner, key)
    kind = attribute.get_type()
    for native, dtype in PLAIN_NUMBERS:
        if kind.equal(native) and attribute.get_storage_size() == dtype.itemsize:
            attribute.read(number := np.empty(1, dtype), native)
            return number.item()
    found = np.ravel(h5py.HLObject(owner).attrs[name])
    return found[0] if found.size else None


def _is_all_there(dataset: h5d.DatasetID, shape: Shape, chunk: Shape, value_bytes: int) -> bool:
    """HDF5 silently fills in a chunk that it does not find, which would read as "no fire"."""
    if not chunk:
        return bool(dataset.get_storage_size())
    starts = [range(0, *sizes) for sizes in zip(shape, chunk, strict=True)]
    if dataset.get_num_chunks() != math.prod(map(len, starts)):
        return False
    # Looking one up fails if the index is damaged. One that skips its filters would be read raw.
    whole = math.prod(chunk) * value_bytes
    chunks = map(dataset.read_direct_chunk, itertools.product(*starts))
    return all(not skipped or len(content) >= whole for skipped, content in chunks)


def is_hdf5(source: InputFile) -> bool:
    with source.open() as stream:
        return stream.read(len(SIGNATURE)) == SIGNATURE


@contextmanager
def open_hdf5(source: InputFile) -> Iterator[Hdf5File]:
    content = source.read(LARGEST_BYTES, "Give an LSA SAF fire product")
    try:
        root = h5py.File(io.BytesIO(content))
    except HDF5_ERRORS as error:
        cause = "is truncated" if "truncated" in str(error) else f"is damaged ({error})"
        raise source.error(cause, FETCH_AGAIN) from error
    with root:
        yield Hdf5File(source, root.id)


def checked_positions(
    file: Hdf5File, footprint: Footprint, line: Floats, column: Floats
) -> tuple[Integers, Integers]:
    """As integers, if each names a pixel of its own on the Earth and within the footprint."""
    with np.errstate(invalid="ignore"):
        lines, columns = line.astype(np.int64), column.astype(np.int64)
    is_pixel = (lines == line) & (columns == column) & footprint.holds(lines, columns)
    if (wrong := ~is_pixel | np.isnan(footprint.grid.lonlat(line, column)[0])).any():
        place = f"line {line[wrong][0]:g}, column {column[wrong][0]:g}"
        raise file.damaged(f"it lists {place}, which is not a pixel of its region")
    if len(np.unique(pixel_keys(lines, columns))) < len(lines):
        raise file.damaged("it lists a pixel twice")
    return lines, columns
