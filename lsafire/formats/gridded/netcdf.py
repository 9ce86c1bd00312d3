"""netCDF-4 by the CF conventions: grids, and the time series of one place."""

import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import netCDF4
import numpy as np
import pyproj

from lsafire import __version__
from lsafire.model.arrays import Floats, Integers
from lsafire.model.gridded import Axes, Field, Gridded, Step

NO_CLASS = -1
# The netCDF library crashes when two threads are in it, even with different files.
_LIBRARY = threading.Lock()


def encode(gridded: Gridded) -> bytes:
    def fill(dataset: netCDF4.Dataset) -> None:
        add_time(dataset, gridded.steps)
        y, x = _add_axes(dataset, gridded.axes)
        for field in gridded.per_step:
            add_field(dataset, field, ("time",))
        for field in gridded.per_cell:
            add_field(dataset, field, (y, x), grid_mapping="crs")
        for field in gridded.fields:
            variable = _add_variable(dataset, field, ("time", y, x), grid_mapping="crs")
            for step in range(len(gridded.steps)):
                variable[step] = _stored(field, gridded.layer(field, step))

    return written(fill, gridded.attributes)


def written(fill: Callable[[netCDF4.Dataset], None], attributes: Mapping[str, str]) -> bytes:
    """The bytes of a new file, to which `fill` adds the variables. Any thread may call it."""
    # A file made in memory would list its variables out of order, and could not be edited.
    with TemporaryDirectory(prefix="lsafire-") as folder:
        path = Path(folder, "coverage.nc")
        with _LIBRARY, netCDF4.Dataset(path, "w") as dataset:
            # No date in the history: the same data gives the same bytes, and so the same ETag.
            history = f"Written by lsafire {__version__}"
            dataset.setncatts({"Conventions": "CF-1.11", "history": history, **attributes})
            fill(dataset)
        return path.read_bytes()


def add_time(dataset: netCDF4.Dataset, steps: Sequence[Step]) -> None:
    """The dimension `time`. Each step is stamped with its label or start, and has bounds."""
    bounds = np.array([(step.start.timestamp(), step.end.timestamp()) for step in steps])
    _add_coordinate(
        dataset,
        "time",
        np.array([step.time.timestamp() for step in steps]),
        bounds,
        standard_name="time",
        long_name="time" if steps[0].label else "start of the step",
        units="seconds since 1970-01-01 00:00:00",
        units_metadata="leap_seconds: none",
        calendar="standard",
        axis="T",
    )


def add_field(
    dataset: netCDF4.Dataset, field: Field, dimensions: tuple[str, ...], **attributes: str
) -> None:
    """Classes become short integers; other values keep their precision."""
    _add_variable(dataset, field, dimensions, **attributes)[:] = _stored(field, field.values)


def _stored(field: Field, values: Floats) -> Floats | Integers:
    if field.quantity.categories:
        return np.where(np.isnan(values), NO_CLASS, values).astype(np.int16)
    return values


def _add_variable(
    dataset: netCDF4.Dataset, field: Field, dimensions: tuple[str, ...], **attributes: str
) -> Any:
    quantity, shape = field.quantity, [len(dataset.dimensions[name]) for name in dimensions]
    variable = dataset.createVariable(
        quantity.name,
        np.int16 if quantity.categories else field.values.dtype,
        dimensions,
        fill_value=NO_CLASS if quantity.categories else np.nan,
        compression="zlib",
        complevel=1,
        chunksizes=(1, *(min(size, 512) for size in shape[1:])) if len(shape) == 3 else None,
    )
    variable.set_var_chunk_cache(size=2**20)  # by default each variable holds on to 64 MB
    variable.long_name = quantity.title
    if quantity.categories:
        variable.flag_values = np.array([each.value for each in quantity.categories], np.int16)
        variable.flag_meanings = " ".join(each.name for each in quantity.categories)
    else:
        variable.units = quantity.unit
    meanings = [f"{each.value}: {each.meaning}" for each in quantity.categories if each.meaning]
    if comment := "\n".join([quantity.description, *meanings]).strip():
        variable.comment = comment
    variable.setncatts({**attributes, **quantity.cf})
    return variable


def _add_axes(dataset: netCDF4.Dataset, axes: Axes) -> tuple[str, str]:
    if axes.view:
        y, x = ("y", "projection_y_coordinate", "m"), ("x", "projection_x_coordinate", "m")
    else:
        y, x = ("lat", "latitude", "degrees_north"), ("lon", "longitude", "degrees_east")
    for (name, standard_name, units), axis, centres, edges in (
        (y, "Y", axes.y, axes.y_edges),
        (x, "X", axes.x, axes.x_edges),
    ):
        _add_coordinate(
            dataset,
            name,
            centres,
            np.column_stack([edges[:-1], edges[1:]]),
            standard_name=standard_name,
            long_name=standard_name.replace("_", " "),
            units=units,
            axis=axis,
        )
    mapping = pyproj.CRS(axes.view.proj if axes.view else "EPSG:4326").to_cf()
    crs = dataset.createVariable("crs", np.int32)
    crs.setncatts({name: value for name, value in mapping.items() if not _is_label(name)})
    # GDAL cannot tell the size of the cells from a single row or column without this.
    crs.spatial_ref = mapping["crs_wkt"]
    crs.GeoTransform = f"{axes.west} {axes.x_step} 0 {axes.north} 0 {-axes.y_step}"
    return y[0], x[0]


def _is_label(attribute: str) -> bool:
    """The names of a datum's parts, which pyproj fills with "unknown". `crs_wkt` has them."""
    return attribute.endswith("_name") and attribute != "grid_mapping_name"


def _add_coordinate(
    dataset: netCDF4.Dataset, name: str, values: Floats, bounds: Floats, **attributes: str
) -> None:
    dataset.createDimension(name, len(values))
    if "bnds" not in dataset.dimensions:
        dataset.createDimension("bnds", 2)
    variable = dataset.createVariable(name, np.float64, (name,))
    variable.setncatts({**attributes, "bounds": f"{name}_bnds"})
    variable[:] = values
    dataset.createVariable(f"{name}_bnds", np.float64, (name, "bnds"))[:] = bounds


def encode_series(
    place: str,
    lon: float,
    lat: float,
    steps: Sequence[Step],
    fields: Sequence[Field],
    attributes: Mapping[str, str],
) -> bytes:
    def fill(dataset: netCDF4.Dataset) -> None:
        add_time(dataset, steps)
        name = dataset.createVariable("place", str)
        name.setncatts({"long_name": "name of the place", "cf_role": "timeseries_id"})
        name[...] = np.array(place, object)
        for key, standard_name, units, value in (
            ("lon", "longitude", "degrees_east", lon),
            ("lat", "latitude", "degrees_north", lat),
        ):
            variable = dataset.createVariable(key, np.float64)
            long_name = f"{standard_name} of a point within the place"
            variable.setncatts(
                {"standard_name": standard_name, "long_name": long_name, "units": units}
            )
            variable[:] = value
        for field in fields:
            add_field(dataset, field, ("time",), coordinates="lat lon place")

    return written(fill, {**attributes, "featureType": "timeSeries"})
