"""Weather to Fire Risk Maps, with the moisture codes carried from day to day."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from datetime import date, datetime, timedelta
from functools import cached_property, lru_cache
from pathlib import Path

from lsafire import __version__
from lsafire.errors import InputError
from lsafire.formats.class_table import read_class_table
from lsafire.formats.weather.days import WeatherDay
from lsafire.formats.weather.rain import RainRule
from lsafire.formats.weather.runs import WeatherRun, open_weather
from lsafire.imagers.seviri import GRID, WINDOWS
from lsafire.model.grid import Geometry
from lsafire.model.product import Provenance
from lsafire.model.slot import Source
from lsafire.pipeline.inputs import list_files
from lsafire.pipeline.layers import Layers, load_layers
from lsafire.pipeline.results import Job, Notice, Progress, Result
from lsafire.pipeline.risk.partial_days import completed, without_evening
from lsafire.science.risk.chain import Land, RiskSettings
from lsafire.science.risk.classes import PUBLISHED_TABLE, ClassTable
from lsafire.science.risk.maps import ALGORITHM, CODES, RISK5, Fields, Flag, Run
from lsafire.science.risk.weather import GriddedWeather, Half
from lsafire.store.postgres.database import Database
from lsafire.store.risk import reader as stored
from lsafire.store.risk.history import maps_of_run, read_weather, stale_runs
from lsafire.store.risk.partial_days import forget_halves
from lsafire.store.risk.writer import run_transaction, write_map

DAY = timedelta(days=1)


@dataclass(frozen=True)
class StoredMap(Result):
    day: date
    run: datetime
    lead: int
    source: Source
    window: str
    pixel_count: int  # land pixels with values
    cold_start: bool
    changed: bool
    has_five_classes: bool = False

    @classmethod
    def of(cls, run: Run, day: date, fields: Fields, changed: bool) -> "StoredMap":
        flag = fields["flag"]
        count, cold = int((flag > Flag.NOT_PROCESSED).sum()), bool((flag == Flag.COLD_START).any())
        return cls(
            day,
            run.time,
            run.lead(day),
            run.source,
            run.window,
            count,
            cold,
            changed,
            RISK5 in fields.values,
        )

    def __str__(self) -> str:
        origin = f"{self.lead} h from {self.run:%Y-%m-%d %H:%M}" if self.lead else "reanalysis"
        parts = [f"{self.pixel_count:,} pixels"]
        parts += [f"five classes in {RISK5}"] * self.has_five_classes
        parts += ["cold start"] * self.cold_start + ["unchanged"] * (not self.changed)
        return f"{self.day} {self.source} {self.window} frm, {origin}: {', '.join(parts)}"


@dataclass(frozen=True)
class _Ground:
    window: str
    settings: RiskSettings
    land_cover: str  # its name, which changes whenever the layer does
    layers: Layers = field(compare=False)


@lru_cache(maxsize=2)
def _land(ground: _Ground) -> Land:
    window, layers = WINDOWS[ground.window], ground.layers
    geometry = Geometry.of(GRID, window)
    cover = layers.land_cover.at(geometry.lon, geometry.lat)
    return Land(window, geometry, cover, layers.countries, ground.settings)


@dataclass(frozen=True)
class RiskChain:
    """Computes and stores the maps of one source on one window."""

    database: Database
    settings: RiskSettings
    window: str = "Euro"
    source: Source = Source.LSAFIRE

    @cached_property
    def table(self) -> ClassTable:
        return read_class_table(Path(name)) if (name := self.settings.classes) else PUBLISHED_TABLE

    @cached_property
    def _ground(self) -> tuple[Land, dict[str, str]]:
        layers = load_layers(self.database)
        cover = layers.names["land_cover"]
        return _land(_Ground(self.window, self.settings, cover, layers)), {"land_cover": cover}

    def load(self, day: WeatherDay) -> GriddedWeather:
        land, _ = self._ground
        region = day.load().around(*land.bounds)
        if not land.has_weather(region):
            grid = day.grid
            raise InputError(
                day.file,
                f"has no weather for any land pixel of the {self.window} window (it covers"
                f" longitudes {grid.west:g} to {grid.east:g}, latitudes {grid.south:g} to"
                f" {grid.north:g})",
                f"Choose one of {', '.join(WINDOWS)} with --window, or download a larger area",
            )
        return region

    def store(self, run: Run, new: Mapping[date, GriddedWeather]) -> list[StoredMap]:
        """Computes a run in one transaction, from new weather and that already stored for it.

        New weather replaces the stored regions that it covers on its own days. With none, the run
        is computed again from the codes now in the store, and keeps its class table.
        """
        land, layers = self._ground
        results = []
        with run_transaction(self.database, run, new) as connection:
            table = self.table
            regions: dict[date, list[GriddedWeather]] = {}
            for old in maps_of_run(connection, run):
                kept = read_weather(connection, old)
                if old.day in new:
                    kept = [each for each in kept if not new[old.day].grid.covers(each.grid)]
                if kept:
                    regions[old.day] = kept
                if not new:
                    table = stored.class_table(connection, old.class_table_id) or table
            for day, region in new.items():
                regions.setdefault(day, []).append(region)

            fields, stale = None, False
            for day in sorted(regions):
                same_run = day - DAY in regions
                if fields is None or not same_run:
                    earlier = stored.find_maps(
                        connection, day - DAY, day - DAY, source=run.source, window=run.window
                    )
                    fields = stored.read_fields(
                        connection,
                        earlier.get(day - DAY, []),
                        (*CODES, "flag"),
                        WINDOWS[run.window],
                    )
                    stale = False
                before = fields
                fields = land.map_of(day, regions[day], before, table, same_run=same_run)
                stale = stale or fields.follows_stale(before)
                inputs = tuple(region.origin for region in regions[day])
                made = Provenance(ALGORITHM, __version__, inputs, asdict(self.settings), layers)
                changed = write_map(
                    connection, run, day, fields, made, table, regions[day], stale=stale
                )
                results.append(StoredMap.of(run, day, fields, changed))
        return results

    def stale_runs(self) -> list[Run]:
        with self.database.read() as connection:
            return stale_runs(connection, self.source, self.window)


def compute_risk(
    chain: RiskChain, paths: Iterable[Path], rule: RainRule | None = None, *, update: bool = True
) -> Job:
    """Stores the maps of all the files' days in order, then updates the later days."""
    files, errors = list_files(paths)
    yield from errors
    if chain.table is not PUBLISHED_TABLE:
        yield Notice(f"The classes are those of: {chain.table.name}.")
    with open_weather(files, rule) as survey:
        yield from survey.errors
        yield from map(Notice, survey.notes)
        reported = set()
        for done, weather in enumerate(survey.runs):
            yield Progress(done, len(survey.runs))
            try:
                yield from _compute(chain, weather)
            except InputError as error:
                if str(error) not in reported:
                    reported.add(str(error))
                    yield error
    if survey.runs:
        yield from update_stale(chain) if update else _report_stale(chain)


def _compute(chain: RiskChain, weather: WeatherRun) -> Job:
    run = Run(chain.source, chain.window, weather.time, weather.reanalysis)
    first, days = weather.days[0], {each.day: chain.load(each) for each in weather.days}
    if first.half is None:
        stored_maps = chain.store(run, days)
        if run.reanalysis:
            forget_halves(chain.database, run, first.grid)
        yield from stored_maps
    elif whole := completed(chain.database, run, first, first.half, days[first.day]):
        yield from chain.store(run, {first.day: whole})
    elif first.half is Half.MORNING:
        yield without_evening(chain.database, run, first)


def update_stale(chain: RiskChain) -> Job:
    """Computes again the runs whose starting codes have changed, from their stored weather."""
    if runs := chain.stale_runs():
        yield Notice(f"Earlier days have changed: updating {_runs_from(runs)}.")
    for done, run in enumerate(runs):
        yield Progress(done, len(runs))
        yield from chain.store(run, {})


def _report_stale(chain: RiskChain) -> Job:
    if runs := chain.stale_runs():
        yield Notice(f"Marked as stale: {_runs_from(runs)}. Leave out --keep-stale to update them.")


def _runs_from(runs: list[Run]) -> str:
    return f"the {runs[0]}" + (f" and {len(runs) - 1:,} more" if len(runs) > 1 else "")
