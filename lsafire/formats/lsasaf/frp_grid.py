"""FRP-GRID: 24 by 28 cells of 5 degrees, for an hour.

No official file was at hand. The datasets' names are second-hand, and their meanings unconfirmed.
"""

from dataclasses import fields
from pathlib import Path

import numpy as np
from pydantic import BaseModel, ValidationError

from lsafire.formats.lsasaf.header import (
    DISKS,
    LONGITUDES,
    YEARS,
    projection_longitude,
    service_longitude,
)
from lsafire.formats.lsasaf.layout import Dataset
from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.formats.lsasaf.writing import Heading, write_hdf5
from lsafire.imagers.seviri import FULL_DISK, INDIAN_OCEAN, RAPID_SCAN, ZERO_DEGREE
from lsafire.model.arrays import Floats, Integers
from lsafire.model.gridded import Axes
from lsafire.model.slot import Service
from lsafire.science.energy.cells import GRID_CELLS, cell_centres, cell_numbers
from lsafire.science.energy.frp_grid import GridCells, GridHour, GridSource, hour_of
from lsafire.science.energy.sums import ratio

SIDE = GRID_CELLS.x_step
ROWS, COLUMNS, NORTH = 24, 28, 60.0
WEST = {ZERO_DEGREE: -80.0, RAPID_SCAN: -80.0, INDIAN_OCEAN: -35.0}


def _dataset(name: str, scale: float, units: str = "p.n.", most: float = np.inf) -> Dataset:
    return Dataset(name, scale, units, (0, most), missing=32767)


LATITUDE = Dataset("LATITUDE", 100, "Degree", (-90, 90), missing=32767)
LONGITUDE = Dataset("LONGITUDE", 100, "Degree", (-180, 180), missing=32767)
# By the names of `GridCells`.
DATASETS = {
    "frp": _dataset("GFRP", 0.1, "MW"),
    "frp_range": _dataset("GFRP_RANGE", 0.1, "MW"),
    "frp_uncertainty": _dataset("GFRP_ERROR", 1, "MW"),
    "frp_observed_uncertainty": _dataset("GFRP_ERR_FRP", 1, "MW"),
    "clear_fraction": _dataset("GFRP_CLOUD_CORR", 10_000),
    "transmittance": _dataset("ATMTRANS", 10_000, most=1),
    "land_pixels": _dataset("GRIDPIX", 0.1),
    "pixel_count": _dataset("NUMFIRES", 10),
    "saturated_count": _dataset("NUMSATFIRES", 10),
    "slots_observed": _dataset("NUMIMG", 1, most=12),
}
PER_SLOT = ("pixel_count", "saturated_count")  # sums in `GridCells`, and means in the file
BURNING = _dataset("BURNTSURF", 100, "%")
QUALITY_INDEX = _dataset("GFRP_QI", 100)  # its rule is not known, so it is written as missing
OWN_ATTRIBUTE = "LSAFIRE_GRID"


class OwnValues(BaseModel):
    """What the official datasets have no place for, cell by cell along the rows."""

    source: GridSource
    frp_observed: list[float | None]
    observed_fraction: list[float | None]


OWN_FIELDS = ("frp_observed", "observed_fraction")


def is_frp_grid(file: Hdf5File) -> bool:
    return DATASETS["frp"].name in file.names


def read_frp_grid(file: Hdf5File) -> GridHour:
    time = file.time("IMAGE_ACQUISITION_TIME")
    if time.year not in YEARS:
        raise file.damaged(f"its time is {time:%Y-%m-%d %H:%M}")
    longitude = projection_longitude(file, time) if file.text("PROJECTION_NAME") else 0.0
    cell = _cells(file)
    values = {name: file.values(dataset).ravel() for name, dataset in DATASETS.items()}
    values |= _own_values(file, len(cell))
    if any(len(each) != len(cell) for each in values.values()):
        raise file.damaged("its datasets differ in size")
    for name in PER_SLOT:
        values[name] = np.rint(values[name] * values["slots_observed"])
    # As a factor above 1, the correction for cloud is the clear fraction's inverse.
    clear = values["clear_fraction"]
    values["clear_fraction"] = np.where(clear > 1, 1 / clear.clip(min=1), clear)
    has_value = np.isfinite(values["frp"]) | (values["slots_observed"] > 0)
    kept = np.flatnonzero(has_value)[np.argsort(cell[has_value])]
    cells = GridCells(cell[kept], **{name: each[kept] for name, each in values.items()})
    return GridHour(hour_of(time), LONGITUDES[longitude], GridSource.OFFICIAL, cells)


def _laid_out(hour: GridHour) -> tuple[dict[Dataset, Floats], dict[str, list[float | None]]]:
    """The values of each dataset, and of `OWN_FIELDS`, along the file's rows."""
    lon, lat = cell_centres(_axes(hour.service))
    cell = cell_numbers(GRID_CELLS, lon, lat)
    values = {}
    for field in fields(GridCells):
        globe = np.full(GRID_CELLS.rows * GRID_CELLS.columns, np.nan)
        globe[hour.cells.cell] = getattr(hour.cells, field.name)
        values[field.name] = globe[cell]
    values |= {name: ratio(values[name], values["slots_observed"]) for name in PER_SLOT}
    columns = {dataset: values[name] for name, dataset in DATASETS.items()} | {
        LATITUDE: lat,
        LONGITUDE: lon,
        BURNING: 100 * ratio(values["pixel_count"], values["land_pixels"]),
        QUALITY_INDEX: np.full(len(cell), np.nan),
    }
    return columns, {name: values[name].round(4).tolist() for name in OWN_FIELDS}


def too_large_in_grid(hour: GridHour) -> dict[str, int]:
    """How many values each dataset cannot hold, where there are any."""
    counts = {each.name: each.count_too_large(flat) for each, flat in _laid_out(hour)[0].items()}
    return {name: count for name, count in counts.items() if count}


def write_frp_grid(folder: Path, hour: GridHour) -> Path:
    columns, own = _laid_out(hour)
    datasets = {each: each.pack(flat).reshape(ROWS, COLUMNS) for each, flat in columns.items()}
    region = DISKS[hour.service]
    longitude = service_longitude(hour.service, hour.time)
    heading = Heading("FTA-FRP-GRID", "FRPGrid", "LSAFRP", hour.time, region, FULL_DISK, longitude)
    attributes = {
        "PIXEL_SIZE": "5deg",
        "TIME_RANGE": "1-hour",
        OWN_ATTRIBUTE: OwnValues(source=hour.source, **own).model_dump_json(),
    }
    return write_hdf5(folder, heading, datasets, attributes)


def power_left_out(hour: GridHour) -> float:
    """The observed MW in cells beyond those of the file."""
    held = cell_numbers(GRID_CELLS, *cell_centres(_axes(hour.service)))
    return float(np.nansum(hour.cells.frp_observed[~np.isin(hour.cells.cell, held)]))


def _axes(service: Service) -> Axes:
    return Axes(WEST[service], NORTH, SIDE, SIDE, COLUMNS, ROWS)


def _cells(file: Hdf5File) -> Integers:
    lon, lat = file.values(LONGITUDE).ravel(), file.values(LATITUDE).ravel()
    if len(lon) == len(lat) and np.allclose(np.concatenate([lon, lat]) % SIDE, SIDE / 2, atol=0.1):
        cell = cell_numbers(GRID_CELLS, lon, lat)
        if len(np.unique(cell)) == len(cell):
            return cell
    raise file.damaged("its latitudes and longitudes are not the centres of 5 degree cells")


def _own_values(file: Hdf5File, count: int) -> dict[str, Floats]:
    if not file.text(OWN_ATTRIBUTE):
        return {name: np.full(count, np.nan) for name in OWN_FIELDS}
    try:
        own = OwnValues.model_validate_json(file.text(OWN_ATTRIBUTE))
    except ValidationError:
        raise file.damaged(f"the attribute {OWN_ATTRIBUTE} cannot be read") from None
    if own.source is GridSource.SIMULATED:
        raise file.source.error(
            "is a grid of simulated fires, which would pass for a real one",
            "Load its FRP-PIXEL files instead",
        )
    return {name: np.array(getattr(own, name), float) for name in OWN_FIELDS}
