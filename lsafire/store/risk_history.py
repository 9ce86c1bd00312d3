"""What it takes to compute a map again: its weather, and whether the days before it changed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import Any

from sqlalchemy import ColumnElement, Connection, LargeBinary, func, select, update

from lsafire.science.grid import Window
from lsafire.science.interpolation import LonLatGrid
from lsafire.science.risk.maps import Run
from lsafire.science.risk.weather import GriddedWeather
from lsafire.science.slot import Source
from lsafire.store import raster
from lsafire.store.risk import RiskMap, noon, select_maps
from lsafire.store.tables.risk import risk_maps, risk_weather

DAY = timedelta(days=1)


def same_series(run: Run) -> tuple[ColumnElement[bool], ...]:
    """Codes are carried only within one source and window."""
    return risk_maps.c.source == run.source.value, risk_maps.c.window_name == run.window


def mark_dependants_stale(
    connection: Connection, run: Run, day: date, areas: Sequence[Window]
) -> None:
    """Marks the maps of other runs that follow from this run's codes for `day`, however far on."""
    later = select_maps(
        connection, *same_series(run), risk_maps.c.time >= noon(day), ~risk_maps.c.stale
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
    found = select_maps(
        connection,
        risk_maps.c.stale,
        risk_maps.c.source == source.value,
        risk_maps.c.window_name == window,
    )
    return list(dict.fromkeys(each.run for each in found))


def write_weather(
    connection: Connection, map_id: int, day: date, regions: Sequence[GriddedWeather]
) -> None:
    def rows() -> Iterator[tuple[Any, ...]]:
        for number, region in enumerate(regions):
            grid = region.grid
            west, north = grid.west - grid.lon_step / 2, grid.north + grid.lat_step / 2
            place = west, grid.lon_step, 0.0, north, 0.0, -grid.lat_step
            wkb = raster.encode(region.fields, raster.REAL, place, 4326)
            yield map_id, number, noon(day), region.origin, wkb

    raster.insert_rasters(connection, risk_weather, rows())


def read_weather(connection: Connection, of: RiskMap) -> list[GriddedWeather]:
    table = risk_weather.c
    query = (
        select(table.origin, func.ST_AsBinary(table.rast, type_=LargeBinary))
        .where(table.time == noon(of.day), table.map_id == of.id)
        .order_by(table.region)
    )
    regions = []
    for origin, wkb in connection.execute(query):
        bands, place = raster.decode(bytes(wkb))
        west, lon_step, _, north, _, lat_step = place
        corner = round(west + lon_step / 2, 9), round(north + lat_step / 2, 9)
        grid = LonLatGrid(*corner, lon_step, -lat_step, *bands[0].shape)
        regions.append(GriddedWeather(grid, origin, *bands))
    return regions
