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
from lsafire.model.gridded import Axes, Field, Gridded, LazyField, Quantity, Step

CF = "CF-1.11"
NO_CLASS = -1
CHUNK_SIDE = 512
# The netCDF library crashes when two threads are in it, even with different files.
_LIBRARY = threading.Lock()


def encode(gridded: Gridded, coards: bool = False) -> bytes:
    """`coards` is for chemistry models: rows from south to north, and no missing values.

    HEMCO reads rows from north to south as zero, without a warning.
    """
    rows = slice(None, None, -1 if coards else 1)

    def fill(dataset: netCDF4.Dataset) -> None:
        add_time(dataset, gridded.steps)
        plane = _add_axes(dataset, gridded.axes, rows)
        mapping = {} if coards else {"grid_mapping": "crs"}

        def add(field: Field | LazyField, dimensions: tuple[str, ...], **attributes: str) -> Any:
            return _add_variable(dataset, field, dimensions, not coards, **attributes)

        # CDO takes the file's grid from its first variable.
        variables = [add(field, ("time", *plane), **mapping) for field in gridded.fields]
        for each in gridded.per_cell:
            add(each, plane, **mapping)[:] = _stored(each.quantity, each.values[rows])
        for each in gridded.per_step:
            add(each, ("time",))[:] = _stored(each.quantity, each.values)
        if not coards:
            _add_crs(dataset, gridded.axes)
        for step in range(len(gridded.steps)):
            for field, variable in zip(gridded.fields, variables, strict=True):
                variable[step] = _stored(field.quantity, gridded.layer(field, step)[rows])

    conventions = {"Conventions": f"{CF} COARDS"} if coards else {}
    return written(fill, {**gridded.attributes, **conventions})


def written(fill: Callable[[netCDF4.Dataset], None], attributes: Mapping[str, str]) -> bytes:
    """The bytes of a new file, to which `fill` adds the variables. Any thread may call it."""
    # A file made in memory would list its variables out of order, and could not be edited.
    with TemporaryDirectory(prefix="lsafire-") as folder:
        path = Path(folder, "coverage.nc")
        with _LIBRARY, netCDF4.Dataset(path, "w") as dataset:
            # No date in the history: the same data gives the same bytes, and so the same ETag.
            history = f"Written by lsafire {__version__}"
            dataset.setncatts({"Conventions": CF, "history": history, **attributes})
            fill(dataset)
        return path.read_bytes()


def add_time(dataset: netCDF4.Dataset, steps: Sequence[Step]) -> None:
    """The dimension `time`. Each step is stamped with its label or start, and has bounds.

    It is unlimited, because NCO joins files only along such a dimension.
    """
    dataset.createDimension("time", None)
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


def _stored(quantity: Quantity, values: Floats) -> Floats | Integers:
    if quantity.categories:
        return np.where(np.isnan(values), NO_CLASS, values).astype(np.int16)
    return values


def _chunks(dataset: netCDF4.Dataset, dimensions: tuple[str, ...]) -> list[int]:
    """A map's chunk holds one step. The library's own would do so for a series too."""
    sides = [min(len(dataset.dimensions[name]), CHUNK_SIDE) for name in dimensions]
    return [1, *sides[1:]] if len(sides) == 3 else sides


def _add_variable(
    dataset: netCDF4.Dataset,
    field: Field | LazyField,
    dimensions: tuple[str, ...],
    may_lack_values: bool = True,
    **attributes: str,
) -> Any:
    """Classes become short integers; other values keep their precision."""
    quantity, is_lazy = field.quantity, isinstance(field, LazyField)
    precision = field.values.dtype if isinstance(field, Field) else np.dtype(np.float32)
    no_value = NO_CLASS if quantity.categories else np.nan
    variable = dataset.createVariable(
        quantity.name,
        np.dtype(np.int16) if quantity.categories else precision,
        dimensions,
        fill_value=no_value if may_lack_values else False,
        compression="zlib",
        complevel=1,
        shuffle=not is_lazy,  # it only costs time where nearly all values are the same
        chunksizes=_chunks(dataset, dimensions),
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


def _add_axes(dataset: netCDF4.Dataset, axes: Axes, rows: slice) -> tuple[str, str]:
    if axes.view:
        y, x = ("y", "projection_y_coordinate", "m"), ("x", "projection_x_coordinate", "m")
    else:
        y, x = ("lat", "latitude", "degrees_north"), ("lon", "longitude", "degrees_east")
    for (name, standard_name, units), axis, centres, edges in (
        (y, "Y", axes.y[rows], axes.y_edges[rows]),
        (x, "X", axes.x, axes.x_edges),
    ):
        dataset.createDimension(name, len(centres))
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
    return y[0], x[0]


def _add_crs(dataset: netCDF4.Dataset, axes: Axes) -> None:
    mapping = pyproj.CRS(axes.view.proj if axes.view else "EPSG:4326").to_cf()
    crs = dataset.createVariable("crs", np.int32)
    crs.setncatts({name: value for name, value in mapping.items() if not _is_label(name)})
    # GDAL cannot tell the size of the cells from a single row or column without this.
    crs.spatial_ref = mapping["crs_wkt"]
    crs.GeoTransform = f"{axes.west} {axes.x_step} 0 {axes.north} 0 {-axes.y_step}"


def _is_label(attribute: str) -> bool:
    """The names of a datum's parts, which pyproj fills with "unknown". `crs_wkt` has them."""
    return attribute.endswith("_name") and attribute != "grid_mapping_name"


def _add_coordinate(
    dataset: netCDF4.Dataset, name: str, values: Floats, bounds: Floats, **attributes: str
) -> None:
    if "bnds" not in dataset.dimensions:
        dataset.createDimension("bnds", 2)
    variable = dataset.createVariable(name, np.float64, (name,))
    variable.setncatts({**attributes, "bounds": f"{name}_bnds"})
    variable[:] = values
    dimensions = name, "bnds"
    chunks = _chunks(dataset, dimensions)
    dataset.createVariable(f"{name}_bnds", np.float64, dimensions, chunksizes=chunks)[:] = bounds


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
            variable = _add_variable(dataset, field, ("time",), coordinates="lat lon place")
            variable[:] = _stored(field.quantity, field.values)

    return written(fill, {**attributes, "featureType": "timeSeries"})
