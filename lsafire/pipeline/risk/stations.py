"""A station's weather to a table of fire weather indices. Nothing is stored."""

from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields
from pathlib import Path

import numpy as np

from lsafire.errors import InputError
from lsafire.formats.station import find_station_table, read_station
from lsafire.formats.tabular import DateOrder, Table
from lsafire.formats.text_output import write_csv
from lsafire.formats.weather.files import is_gridded, not_weather_error
from lsafire.pipeline.results import Job, Notice, Result
from lsafire.science.risk.fwi import COLD_START, DayLengths
from lsafire.science.risk.station import station_indices


@dataclass(frozen=True)
class StationOptions:
    day_lengths: DayLengths
    latitude: float | None = None
    date_order: DateOrder | None = None
    start: tuple[float, float, float] | None = None  # FFMC, DMC and DC of the day before the first


@dataclass(frozen=True)
class StationDay:
    station: str
    date: str
    ffmc: float
    dmc: float
    dc: float
    isi: float
    bui: float
    fwi: float
    dsr: float
    cold_start: bool


@dataclass(frozen=True)
class StationTable(Result):
    path: Path
    days: list[StationDay]

    def __str__(self) -> str:
        skip = 0 if any(day.station for day in self.days) else 1
        header = [each.name for each in fields(StationDay)][skip:]
        table = write_csv(header, (astuple(day)[skip:] for day in self.days))
        return table.decode().replace("\r\n", "\n").rstrip()


def split_off_stations(files: Iterable[Path]) -> tuple[list[Table], list[Path], list[InputError]]:
    """The station tables, the gridded files, and the faults of the others."""
    tables, others, errors = [], [], []
    for path in files:
        try:
            if is_gridded(path):
                others.append(path)
            elif (table := find_station_table(path)) is not None:
                tables.append(table)
            else:
                errors.append(not_weather_error(path))
        except InputError as error:
            errors.append(error)
    return tables, others, errors


def tabulate_stations(tables: Sequence[Table], options: StationOptions) -> Job:
    for table in tables:
        try:
            yield from _tabulate(table, options, table.source.path.stem if len(tables) > 1 else "")
        except InputError as error:
            yield error


def _tabulate(table: Table, options: StationOptions, default_name: str) -> Job:
    path, file = table.source.path, read_station(table, options.latitude, options.date_order)
    yield from (Notice(f"{path} {note}.") for note in file.notes)
    days = []
    for series in file.series:
        indices = station_indices(series, options.day_lengths, options.start or COLD_START)
        rounded = np.round(np.transpose(list(vars(indices).values())), 2).tolist()
        labels = [str(day)[0 if file.has_years else 5 :] for day in series.days]
        cold = series.after_gap
        if cold.any():
            yield Notice(
                f"{path} lacks the day before {labels[cold.argmax()]}."
                " After each gap, the codes start cold."
            )
        cold[0] = options.start is None
        for label, values, is_cold in zip(labels, rounded, cold.tolist(), strict=True):
            days.append(StationDay(series.name or default_name, label, *(*values, is_cold)))
    yield StationTable(path, days)
