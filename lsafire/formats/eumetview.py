"""One slot of MTG's official fires as EUMETView gives them: GeoJSON, with no line or column.

`lsafire fetch` adds the member `lsafire`, which names the slot and the box that was asked for.
Without it, an answer would not tell where a lack of fires was observed.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsafire.builtin import terrain
from lsafire.formats.compression import InputFile
from lsafire.formats.lsasaf.mtg_list import FILL_VALUES, KELVIN
from lsafire.formats.lsasaf.mtg_pixels import MisfitError, mtg_part
from lsafire.imagers.fci import GRID
from lsafire.model.arrays import Floats, Integers, Mask
from lsafire.model.bounds import WORLD, Box
from lsafire.model.footprint import Footprint
from lsafire.model.slot_parts import EXTRACT, SlotPart
from lsafire.model.times import as_utc

Feature = Mapping[str, Any]

START = b'{"lsafire": '
LARGEST_BYTES = 500 * 10**6
# By the service's name: the name in `FrpPixels`, the factor to its unit, and the range of values.
PROPERTIES = {
    "Lon": ("lon_terrain", 1, (-180, 180)),
    "Lat": ("lat_terrain", 1, (-90, 90)),
    "FRP": ("frp", 1, (0, 1e6)),
    "FRPerr": ("frp_uncertainty", 1, (0, 1e6)),
    "Confidence": ("confidence", 0.01, (0, 100)),
    "BT_mir_k": ("bt_mir", 1, KELVIN),
    "BT_tir_k": ("bt_tir", 1, KELVIN),
    "SZA": ("solar_zenith", 1, (0, 180)),
    "VZA": ("view_zenith", 1, (0, 90)),
}
ESSENTIAL = ("Lon", "Lat", "FRP")

# The heights of the ground that are tried, in metres. The steps are well under a pixel.
HEIGHTS = np.arange(-500.0, 5001.0, 125.0)
# A height is less likely by a factor of e for each such distance from the coarse built-in map.
RELIEF = 800.0
# How well a real position fits its pixel's line of sight. Coordinates have four decimals.
FIT_PIXELS = 0.005


def write_extract(path: Path, time: datetime, box: Box | None, features: Sequence[Feature]) -> None:
    asked = {"time": time.isoformat(), "bbox": astuple(box or WORLD)}
    path.write_text(
        json.dumps({"lsafire": asked, "type": "FeatureCollection", "features": features})
    )


def is_extract(source: InputFile) -> bool:
    with source.open() as stream:
        return stream.read(len(START)) == START


def read_extract(source: InputFile) -> SlotPart:
    try:
        content = json.loads(source.read(LARGEST_BYTES, "Fetch a smaller box"))
        time, box = slot_time(content["lsafire"]), Box(*map(float, content["lsafire"]["bbox"]))
        rows = [feature["properties"] for feature in content["features"]]
        if any(slot_time(row) != time for row in rows):
            raise MisfitError("has fires of another slot")
        values: dict[str, NDArray[Any]] = {
            own: _numbers(rows, name, limits) * factor
            for name, (own, factor, limits) in PROPERTIES.items()
        }
        seen = [row.get("Datetime") and _utc(row["Datetime"]).replace(tzinfo=None) for row in rows]
        values["observed"] = np.array(seen, "M8[s]")
        line, column = pixels_seen_at(values["lon_terrain"], values["lat_terrain"])
        footprint = Footprint.of_box(GRID, box)
        if not footprint.windows:
            raise MisfitError("is for a box that MTG cannot see")
        held = footprint.holds(line, column)
        values = {name: each[held] for name, each in values.items()}
        inputs = (source.name,)
        return mtg_part(time, line[held], column[held], values, inputs, EXTRACT, footprint.windows)
    except MisfitError as error:
        raise source.error(str(error), "Fetch it again, or fetch the list from lsasaf") from None
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise source.error(f"is not as EUMETView gives its fires ({error!r})") from None


def slot_time(properties: Mapping[str, Any]) -> datetime:
    return _utc(properties["time"])


def pixels_seen_at(lon: Floats, lat: Floats) -> tuple[Integers, Integers]:
    """The lines and columns of fires whose positions were corrected for the height of the ground.

    That height is not given. As it rises, the point moves across the image along a line, and at
    the true height it meets a pixel's centre. If it meets several, the map of heights decides.
    """
    path = np.array([GRID.line_column_above(lon, lat, height) for height in HEIGHTS])
    if (unseen := np.isnan(GRID.line_column(lon, lat)[0])).any():
        raise MisfitError(f"has a fire at {lon[unseen][0]}, {lat[unseen][0]}, which MTG cannot see")
    candidates = np.rint(path)  # by height, line or column, and fire
    per_metre = (path[-1] - path[0]) / np.ptp(HEIGHTS)
    along = ((candidates - path) * per_metre).sum(axis=1) / ((per_metre**2).sum(axis=0) + 1e-20)
    height = np.clip(HEIGHTS[:, None] + along, HEIGHTS[0], HEIGHTS[-1])
    nearest = path + (height - HEIGHTS[:, None])[:, None] * per_metre
    misfit = ((candidates - nearest) ** 2).sum(axis=1) / FIT_PIXELS**2
    # A negative log-likelihood. Its long tails let the map decide where no centre fits well.
    cost = 2 * np.log1p(misfit / 3) + abs(height - terrain().height(lon, lat)) / RELIEF

    chosen: dict[tuple[float, ...], int] = {}
    for fire in np.argsort(cost.min(axis=0), kind="stable").tolist():
        ranked = (tuple(candidates[each, :, fire]) for each in np.argsort(cost[:, fire]))
        # A pixel has one fire, so the fire that fits it less well takes its next choice.
        if (free := next((each for each in ranked if each not in chosen), None)) is None:
            raise MisfitError(f"has more fires than pixels near {lon[fire]}, {lat[fire]}")
        chosen[free] = fire
    line, column = np.reshape(sorted(chosen, key=chosen.__getitem__), (-1, 2)).astype(np.int64).T
    return line, column


def _numbers(rows: Sequence[Feature], name: str, limits: tuple[float, float]) -> Floats:
    values = np.array([row[name] if name in ESSENTIAL else row.get(name) for row in rows], float)
    values[np.isin(values, FILL_VALUES)] = np.nan
    wrong: Mask = (values < limits[0]) | (values > limits[1])
    if wrong.any():
        raise MisfitError(f"has {values[wrong][0]:g} for {name}, which is out of range")
    return values


def _utc(text: str) -> datetime:
    return as_utc(datetime.fromisoformat(text))
