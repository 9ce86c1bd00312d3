"""Writes points as a Mapbox vector tile, version 2.1, without a Python object for each.

PostGIS writes all other tiles. Sending it these points would take longer than summing them does.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsafire.model.arrays import Integers, Mask

EXTENT = 4096  # units along a tile's side
VERSION, POINT, MOVE_TO_ONE = 2, 1, 9
# Protobuf's wire types.
VARINT, DOUBLE, SIZED = 0, 1, 2
UNUSED = -1

# A row of bytes for each of many messages. UNUSED pads the rows to one length.
Rows = NDArray[np.int16]


def point_layer(
    name: str, x: Integers, y: Integers, key: Integers, properties: Mapping[str, NDArray[Any]]
) -> bytes:
    """Properties are reals, texts, or whole numbers from 0. Masked keys and values are left out."""
    tags, values, first = [], [], 0
    for number, column in enumerate(properties.values()):
        known = ~np.ma.getmaskarray(column)
        index = np.zeros(len(x), np.int64)
        distinct, index[known] = np.unique(np.ma.getdata(column)[known], return_inverse=True)
        tags.append(_only(known, _joined(_varints(number), _varints(first + index))))
        values.append(_sized(4, _values(distinct)))
        first += len(distinct)
    features = _joined(
        _only(~np.ma.getmaskarray(key), _whole(1, np.ma.getdata(key))),
        _sized(2, _joined(*tags)),
        _whole(3, POINT),
        _sized(4, _joined(_varints(MOVE_TO_ONE), _varints(_zigzag(x)), _varints(_zigzag(y)))),
    )
    fields = [
        _sized(1, _texts(np.array([name]))),
        _sized(2, features),
        _sized(3, _texts(np.array(list(properties)))),
        *values,
        _whole(5, EXTENT),
        _whole(15, VERSION),
    ]
    layer = b"".join(map(_as_bytes, fields))
    return _as_bytes(_joined(_field(3, SIZED), _varints(len(layer)))) + layer


def _values(values: NDArray[Any]) -> Rows:
    if values.dtype.kind == "U":
        return _sized(1, _texts(values))
    if values.dtype.kind == "f":
        content = values.astype("<f8").view(np.uint8).reshape(-1, 8)
        return _joined(_field(3, DOUBLE), content.astype(np.int16))
    return _whole(5, values)


def _field(number: int, wire_type: int) -> Rows:
    return _varints(number << 3 | wire_type)


def _whole(number: int, values: Integers | int) -> Rows:
    return _joined(_field(number, VARINT), _varints(values))


def _sized(number: int, content: Rows) -> Rows:
    size = np.count_nonzero(content != UNUSED, axis=1)
    return _joined(_field(number, SIZED), _varints(size), content)


def _varints(values: Integers | int) -> Rows:
    """Seven bits to a byte, from the lowest. The eighth bit says that more follow."""
    rest = np.atleast_1d(values).astype(np.int64)
    rows = np.empty((len(rest), max(-(-int(rest.max(initial=0)).bit_length() // 7), 1)), np.int16)
    for place in range(rows.shape[1]):
        byte = np.where(rest > 127, rest & 127 | 128, rest)
        rows[:, place] = np.where(rest == 0, UNUSED, byte) if place else byte
        rest = rest >> 7
    return rows


def _zigzag(values: Integers) -> Integers:
    return np.asarray(values << 1 ^ values >> 63)


def _texts(texts: NDArray[np.str_]) -> Rows:
    encoded = np.strings.encode(texts, "utf-8")
    rows = encoded.view(np.uint8).reshape(len(texts), encoded.itemsize).astype(np.int16)
    return np.where(rows == 0, np.int16(UNUSED), rows)


def _only(chosen: Mask, rows: Rows) -> Rows:
    return np.where(chosen[:, None], rows, np.int16(UNUSED))


def _joined(*parts: Rows) -> Rows:
    """Side by side. A part with one row is repeated for all."""
    (count,) = np.broadcast_shapes(*(part.shape[:1] for part in parts))
    return np.hstack([np.broadcast_to(part, (count, part.shape[1])) for part in parts])


def _as_bytes(rows: Rows) -> bytes:
    return bytes(rows[rows != UNUSED].astype(np.uint8))
