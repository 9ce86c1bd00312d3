"""Version 3 of the Fire Risk Map (LSA-504.3): netCDF, on cells of longitude and latitude."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta

import numpy as np

from lsafire.formats.lsasaf.frm import DATASETS, LEADS, RANGE_IN_NAME, YEARS, FrmProduct
from lsafire.formats.lsasaf.netcdf import iso_time, time_units, unpacked
from lsafire.formats.lsasaf.reading import Hdf5File
from lsafire.imagers.seviri import GRID, WINDOWS
from lsafire.model.arrays import Floats, Integers, Mask
from lsafire.model.grid import Geometry
from lsafire.model.product import Provenance
from lsafire.model.slot import Source
from lsafire.science.risk.classes import Risk5
from lsafire.science.risk.maps import ALGORITHM, FIELDS, INDICES, RISK5, Fields, Flag, Run

REGION = "Euro"
AXES = (("x", "y"), ("lon", "lat"))
TIME_IN_NAME = re.compile(r"(?<!\d)\d{12}(?!\d)")
AS_ISSUED = "Give the file as it was issued, under its official name"


def is_frm_netcdf(file: Hdf5File) -> bool:
    return {"FWI", "Risk"} <= file.names and any(set(pair) <= file.names for pair in AXES)


def read_frm_netcdf(file: Hdf5File) -> list[FrmProduct]:
    """One map for each day. Each pixel of SEVIRI's grid takes the cell that holds its centre."""
    x_name, y_name = next(pair for pair in AXES if set(pair) <= file.names)
    x, y = _axis(file, x_name, 180), _axis(file, y_name, 90)
    days = _days(file)
    images = {
        field: _images(file, field, (len(days), len(y), len(x)))
        for field in (*INDICES, RISK5)
        if field == RISK5 or DATASETS[field].name in file.names
    }
    window = WINDOWS[REGION]
    centres = Geometry.of(GRID, window)
    (row, in_rows), (column, in_columns) = _cells(centres.lat, y), _cells(centres.lon, x)
    version = file.text("product_algorithm_version") or file.text("algorithm_version") or "3"
    provenance = Provenance(ALGORITHM, version, (file.source.name,))
    products = []
    for step, day in enumerate(days):
        has_value = in_rows & in_columns & ~np.isnan(images["fwi"][step][row, column])
        if not has_value.any():
            raise file.source.error(f"has no value in Europe for {day}", "Give a map that has data")
        lines, columns = np.nonzero(has_value)
        values: dict[str, Floats] = {name: np.full(len(lines), np.nan) for name in FIELDS}
        values["flag"][:] = Flag.START_UNKNOWN
        for name, each in images.items():
            values[name] = each[step][row[has_value], column[has_value]]
        fields = Fields.scattered(values, lines + window.first_line, columns + window.first_column)
        products.append(FrmProduct(_run(file, day), day, fields, provenance, None))
    return products


def _axis(file: Hdf5File, name: str, most: float) -> Floats:
    """The centres of evenly spaced cells, in degrees."""
    centres = unpacked(file, name)
    steps = np.diff(centres.ravel())
    is_even = (
        centres.ndim == 1 and len(steps) and (abs(steps - steps[0]) < abs(steps[0]) / 20).all()
    )
    if not (is_even and (abs(centres) <= most).all()):
        raise file.source.error(f"has an axis {name} that is not in even degrees", AS_ISSUED)
    return centres


def _cells(degrees: Floats, centres: Floats) -> tuple[Integers, Mask]:
    """The cell of each place, and whether there is one."""
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    index = np.rint((degrees - centres[0]) / step)
    inside = (index >= 0) & (index < len(centres))
    return np.where(inside, index, 0).astype(np.intp), inside


def _images(file: Hdf5File, field: str, shape: tuple[int, int, int]) -> Floats:
    dataset = DATASETS["risk" if field == RISK5 else field]
    values = unpacked(file, dataset.name).astype(np.float32)
    if values.shape not in (shape, shape[1:] if shape[0] == 1 else shape):
        raise file.damaged(f"{dataset.name} has the shape {values.shape}, not (time, y, x)")
    file.check_range(dataset.name, values, dataset.valid)
    if field == RISK5:
        values[values == 0] = np.nan
        if (wrong := ~np.isin(values, list(Risk5)) & ~np.isnan(values)).any():
            raise file.damaged(f"Risk holds {values[wrong][0]:g}, which is not one of five classes")
    return values.reshape(shape)


def _days(file: Hdf5File) -> list[date]:
    """The days for which the maps hold."""
    issued = _issued(file)
    if "time" in file.names and (units := time_units(file, "time")):
        try:
            times = [
                units[1] + timedelta(seconds=each * units[0])
                for each in unpacked(file, "time").ravel().tolist()
            ]
        except (ValueError, OverflowError):
            raise file.damaged("its time axis holds no dates") from None
    elif issued:
        times = [issued]
    else:
        raise file.source.error("does not say which day it is for", AS_ISSUED)
    days = [each.date() for each in times]
    if not days or len(set(days)) < len(days) or any(day.year not in YEARS for day in days):
        raise file.damaged("its time axis does not hold distinct days")
    return days


def _issued(file: Hdf5File) -> datetime | None:
    if file.text("image_reference_time"):
        return iso_time(file, "image_reference_time")
    for digits in TIME_IN_NAME.findall(file.source.name):
        with suppress(ValueError):
            return datetime.strptime(digits, "%Y%m%d%H%M").replace(tzinfo=UTC)
    return None


def _run(file: Hdf5File, day: date) -> Run:
    """A map for a day after that of its file is a forecast, unless it is made from ERA5."""
    issued, name = _issued(file), file.source.name
    hours = 24 * (day - issued.date()).days if issued and "ERA5" not in name else 0
    named = RANGE_IN_NAME.search(name)
    if hours not in LEADS or (named and named["hours"] and int(named["hours"]) != hours):
        raise file.source.error(f"has a map for {day}, which its name or date denies", AS_ISSUED)
    if issued and hours:
        return Run(Source.LSASAF, REGION, issued)
    return Run(Source.LSASAF, REGION, datetime.combine(day, time(12), UTC), reanalysis=True)
