"""One place's values through time, as a CF time series."""

from collections.abc import Mapping, Sequence

import netCDF4
import numpy as np

from lsafire.formats.gridded.netcdf import add_field, add_time, written
from lsafire.science.gridded import Field, Step


def encode(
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
