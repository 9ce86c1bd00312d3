"""Small weather files, laid out as ECMWF delivers them."""

import io
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import eccodes
import netCDF4
import numpy as np

HOUR = timedelta(hours=1)
RUN = datetime(2021, 7, 10, 12, tzinfo=UTC)
# 30 C, a dew point of 10 C (28.96 % humidity), and 18 km/h.
FAIR = {"2t": 303.15, "2d": 283.15, "10u": 3.0, "10v": -4.0}
NETCDF_NAMES = {"2t": "t2m", "2d": "d2m", "10u": "u10", "10v": "v10"}
UNITS = {"2t": "K", "2d": "K", "10u": "m s**-1", "10v": "m s**-1", "tp": "m", "tcwv": "kg m**-2"}


@dataclass(frozen=True)
class Area:
    west: float
    north: float
    step: float = 0.25
    rows: int = 5
    columns: int = 6

    @property
    def lon(self):
        return self.west + self.step * np.arange(self.columns)

    @property
    def lat(self):
        return self.north - self.step * np.arange(self.rows)

    def field(self, value):
        """From a number, an array, or a function of longitude and latitude."""
        value = value(*np.meshgrid(self.lon, self.lat)) if callable(value) else value
        return np.array(np.broadcast_to(value, (self.rows, self.columns)), float)


PORTUGAL = Area(-8.5, 40.5)
IN_PORTUGAL = 561, 1635  # the line and column of 8.15 W, 39.93 N
GREECE = Area(21.5, 40)
IN_GREECE = 583, 2447  # 22.20 E, 39.52 N


def grib_message(name, value, run=RUN, step=0, since=0, area=PORTUGAL, edition=1, **keys):
    message = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
    values, lon, lat = area.field(value), area.lon, area.lat
    if keys.get("jScansPositively"):
        values, lat = values[::-1], lat[::-1]
    if keys.get("iScansNegatively"):
        values, lon = values[:, ::-1], lon[::-1]
    lon = lon % 360 if edition == 2 else lon
    settings = {"setLocalDefinition": 1, "marsClass": "od"}
    settings |= {"stepType": "accum"} if name == "tp" else {}
    settings |= {
        "paramId": {"2t": 167, "2d": 168, "10u": 165, "10v": 166, "tp": 228, "tcwv": 137}[name],
        "dataDate": int(f"{run:%Y%m%d}"),
        "dataTime": run.hour * 100,
        "stepRange": f"{since}-{step}" if name == "tp" else str(step),
        "Ni": area.columns,
        "Nj": area.rows,
        "longitudeOfFirstGridPointInDegrees": float(lon[0]),
        "longitudeOfLastGridPointInDegrees": float(lon[-1]),
        "latitudeOfFirstGridPointInDegrees": float(lat[0]),
        "latitudeOfLastGridPointInDegrees": float(lat[-1]),
        "iDirectionIncrementInDegrees": area.step,
        "jDirectionIncrementInDegrees": area.step,
        "bitsPerValue": 24,
        "bitmapPresent": int(np.isnan(values).any()),
    }
    for key, setting in (settings | keys).items():
        eccodes.codes_set(message, key, setting)
    order = "F" if keys.get("jPointsAreConsecutive") else "C"
    eccodes.codes_set_values(message, np.nan_to_num(values, nan=9999).ravel(order))
    with io.BytesIO() as stream:
        eccodes.codes_write(message, stream)
        eccodes.codes_release(message)
        return stream.getvalue()


def write_forecast(path, run=RUN, rain=None, weather=None, **options):
    """`rain` maps each step to the mm since the run's start. Weather of None is left out."""
    rain = {24: 0, 48: 0, 72: 0} if rain is None else rain
    path.write_bytes(
        b"".join(
            grib_message(name, value, run, step, **options)
            for step, total in rain.items()
            for name, value in (FAIR | {"tp": total / 1000} | (weather or {})).items()
            if value is not None
        )
    )
    return path


def hours(first, count):
    return [first + HOUR * hour for hour in range(count)]


def write_netcdf(path, times, variables, area=PORTUGAL, legacy=False, units=None):
    """`variables` maps GRIB names to a value for all times, or to a list of one for each."""
    time = "time" if legacy else "valid_time"
    with netCDF4.Dataset(path, "w", format="NETCDF3_64BIT_OFFSET" if legacy else "NETCDF4") as file:
        since = "hours since 1900-01-01 00:00:00.0" if legacy else "seconds since 1970-01-01"
        axes = {
            "longitude": ("f4" if legacy else "f8", area.lon),
            "latitude": ("f4" if legacy else "f8", area.lat),
            time: ("i4" if legacy else "i8", netCDF4.date2num(times, since)),
        }
        for name, (kind, values) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, kind, name)[:] = values
        file[time].units = since
        for name, series in variables.items():
            series = series if isinstance(series, list) else [series] * len(times)
            values = np.ma.masked_invalid([area.field(each) for each in series])
            data = file.createVariable(
                NETCDF_NAMES.get(name, name),
                "i2" if legacy else "f4",
                (time, "latitude", "longitude"),
                fill_value=-32767 if legacy else np.nan,
                zlib=not legacy,
            )
            data.units = (UNITS | (units or {}))[name]
            if legacy:
                data.scale_factor = (np.ptp(values) or 1) / 65000
                data.add_offset = (values.min() + values.max()) / 2
            data[:] = values
    return path


def write_era5(path, day, days=1, rain=0.0, weather=None, **options):
    """Exactly the hours that `days` days from `day` need, with `rain` mm on each."""
    times = hours(datetime(day.year, day.month, day.day, 12, tzinfo=UTC) - 23 * HOUR, 24 * days)
    return write_netcdf(path, times, FAIR | {"tp": rain / 24000} | (weather or {}), **options)
