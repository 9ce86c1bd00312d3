"""What it takes to compute a map again: its weather, and whether the days before it changed."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import fields
from datetime import date, timedelta
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, LargeBinary, exists, func, select, update

from lsafire.model.bounds import Period
from lsafire.model.grid import Window
from lsafire.model.product import Provenance
from lsafire.model.slot import Source
from lsafire.science.interpolation import LonLatGrid
from lsafire.science.risk.maps import Run
from lsafire.science.risk.weather import GriddedWeather
from lsafire.store.risk import raster
from lsafire.store.risk.reader import RiskMap, noon, select_maps
from lsafire.store.tables.risk import risk_maps, risk_weather

DAY = timedelta(days=1)
# A map that was read from a file has none, and does not depend on the store's earlier days.
HAS_WEATHER = exists().where(
    risk_weather.c.map_id == risk_maps.c.id, risk_weather.c.time == risk_maps.c.time
)


def maps_of_run(connection: Connection, run: Run) -> list[RiskMap]:
    found = select_maps(connection, *_series(run.source, run.window), risk_maps.c.run == run.time)
    return [each for each in found if each.run == run]


def maps_in(
    connection: Connection, period: Period, source: Source | None, by: Literal["run", "time"]
) -> list[RiskMap]:
    """Those whose run, or whose own noon, is in the period; each from the source that counts."""
    time = risk_maps.c[by]
    first, last = period.start or noon(date.min), period.end or noon(date.max)
    conditions: list[ColumnElement[bool]] = [time.between(first, last)]
    if source:
        conditions.append(risk_maps.c.source == source.value)
    chosen: dict[tuple[Any, ...], RiskMap] = {}
    for each in select_maps(connection, *conditions):
        chosen.setdefault((each.run.time, each.day, each.run.window), each)
    return list(chosen.values())


def read_provenance(connection: Connection, of: RiskMap) -> Provenance:
    columns = (risk_maps.c[each.name] for each in fields(Provenance))
    algorithm, version, inputs, settings, layers = connection.execute(
        select(*columns).where(risk_maps.c.id == of.id)
    ).one()
    return Provenance(algorithm, version, tuple(inputs), settings, layers)


def mark_dependants_stale(
    connection: Connection, run: Run, day: date, areas: Sequence[Window]
) -> None:
    """Marks the maps of other runs that follow from this run's codes for `day`, however far on."""
    later = select_maps(
        connection,
        *_series(run.source, run.window),
        HAS_WEATHER,
        risk_maps.c.time >= noon(day),
        ~risk_maps.c.stale,
    )
    present = {(each.run, each.day) for each in later}
    changed: dict[date, list[tuple[Run, Window]]] = defaultdict(list)
    changed[day] = [(run, area) for area in areas]
    stale = []
    for each in later:
        continues = (each.run, each.day - DAY) in present
        if each.run != run and any(
            (other == each.run or not continues) and 0 not in area.overlap(each.area).shape
            for other, area in changed[each.day - DAY]
        ):
            stale.append(each.id)
            changed[each.day].append((each.run, each.area))
    if stale:
        marked = update(risk_maps).values(stale=True, stored=func.now())
        connection.execute(marked.where(risk_maps.c.id == func.any(stale)))


def stale_runs(connection: Connection, source: Source, window: str) -> list[Run]:
    """Each comes after those that it starts from."""
    found = select_maps(connection, *_series(source, window), HAS_WEATHER, risk_maps.c.stale)
    return list(dict.fromkeys(each.run for each in found))


def write_weather(
    connection: Connection, map_id: int, day: date, regions: Sequence[GriddedWeather]
) -> None:
    rows = (
        (map_id, number, noon(day), region.origin, weather_raster(region))
        for number, region in enumerate(regions)
    )
    raster.insert_rasters(connection, risk_weather, rows)


def read_weather(connection: Connection, of: RiskMap) -> list[GriddedWeather]:
    table = risk_weather.c
    query = (
        select(table.origin, func.ST_AsBinary(table.rast, type_=LargeBinary))
        .where(table.time == noon(of.day), table.map_id == of.id)
        .order_by(table.region)
    )
    return [weather_from(origin, wkb) for origin, wkb in connection.execute(query)]


def weather_raster(region: GriddedWeather) -> bytes:
    grid = region.grid
    west, north = grid.west - grid.lon_step / 2, grid.north + grid.lat_step / 2
    place = west, grid.lon_step, 0.0, north, 0.0, -grid.lat_step
    return raster.encode(region.fields, raster.REAL, place, 4326)


def weather_from(origin: str, wkb: bytes) -> GriddedWeather:
    bands, (west, lon_step, _, north, _, lat_step) = raster.decode(bytes(wkb))
    corner = round(west + lon_step / 2, 9), round(north + lat_step / 2, 9)
    return GriddedWeather(LonLatGrid(*corner, lon_step, -lat_step, *bands[0].shape), origin, *bands)


def _series(source: Source, window: str) -> tuple[ColumnElement[bool], ...]:
    """Codes are carried only within one source and window."""
    return risk_maps.c.source == source.value, risk_maps.c.window_name == window
