"""The halves of days at the two ends of a reanalysis download, kept for the adjoining ones."""

from dataclasses import astuple, dataclass
from typing import Any

from sqlalchemy import LargeBinary, delete, func, select

from lsafire.science.interpolation import LonLatGrid
from lsafire.science.risk.maps import Run
from lsafire.science.risk.weather import GriddedWeather, Half
from lsafire.store.postgres.database import Database, lock
from lsafire.store.postgres.partitions import ensure_partitions
from lsafire.store.risk import raster
from lsafire.store.risk.history import weather_from, weather_raster
from lsafire.store.tables.risk import risk_half_days


@dataclass(frozen=True)
class KeptHalf:
    model: str
    weather: GriddedWeather


def keep_half(
    database: Database, run: Run, grid: LonLatGrid, half: Half, new: KeptHalf
) -> dict[Half, KeptHalf]:
    """Returns the halves now kept of the run's day, for downloads on this grid."""
    table, key = risk_half_days.c, _key(run, grid)
    ensure_partitions(database, [risk_half_days], run.time)
    with database.write() as connection:
        # Of two commands that bring a half each, the second must see the first's.
        lock(connection, "risk halves")
        connection.execute(delete(risk_half_days).filter_by(**key, half=half.value))
        row = *key.values(), half.value, new.model, new.weather.origin, weather_raster(new.weather)
        raster.insert_rasters(connection, risk_half_days, [row])
        wkb = func.ST_AsBinary(table.rast, type_=LargeBinary)
        rows = connection.execute(
            select(table.half, table.model, table.origin, wkb).filter_by(**key)
        )
        return {
            Half(name): KeptHalf(model, weather_from(origin, bands))
            for name, model, origin, bands in rows
        }


def forget_halves(database: Database, run: Run, grid: LonLatGrid) -> None:
    """A day that has come whole outdates its halves."""
    with database.write() as connection:
        connection.execute(delete(risk_half_days).filter_by(**_key(run, grid)))


def _key(run: Run, grid: LonLatGrid) -> dict[str, Any]:
    spelt = " ".join(f"{each:.9g}" for each in astuple(grid))
    return {"time": run.time, "window_name": run.window, "grid": spelt}
