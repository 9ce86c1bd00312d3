"""Tells which rows belong to one station: by its id or name, and then by its place."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from itertools import groupby

import numpy as np

from lsafire.errors import InputError
from lsafire.formats.station.columns import LATITUDE, LONGITUDE, read_column
from lsafire.formats.tabular import Table
from lsafire.formats.tabular.table import EMPTY
from lsafire.model.arrays import Floats, Times

# The first of these that a table has names its stations.
NAMES = ("station", "station_id", "station_name", "site")
_STATION = "station|stations|stn|sta|site|wmo|icao|estacion|estacao|stazione|stacja|poste|posto"
_ID = "id|no|nr|num|number|code|cod|codigo"
# These match a heading without its accents and spaces.
STATION_ID = re.compile(rf"({_STATION})({_ID})|({_ID})({_STATION})")
STATION = re.compile(rf"(name|nom|nome|nombre)?({_STATION})(name)?")
# It may name stations, but it may also count the rows, or name the observer.
PERHAPS = re.compile(
    rf"(location|loc|place|point|plot|city|town|aws|gauge|sensor|logger|device)?({_ID}|name)?"
    "|nom|nome|nombre|local|ort"
)
DITTO = frozenset({"", '"', "''", "〃"})
SAME_PLACE = 0.1  # degrees: a mast may be moved, or its position rounded
CALL_IT = "To part stations, name them in a column `station`"

Rows = list[int]


def part_stations(table: Table, times: Times, notes: list[str]) -> dict[str, Rows]:
    """The rows of each station, by its name. A lone station may have none."""
    places = _places(table)
    key = _key_column(table, times, places, notes)
    groups = _by_cell(table, key, times, notes) if key else [list(range(len(table)))]
    parts = [part for rows in groups for part in _by_place(rows, places)]
    if len(parts) > len(groups):
        notes.append(f"is read as {len(parts)} stations, as its rows are for different places")
    elif not key and (other := _changing_column(table)):
        notes.append(f"is read as one station, though {table.headings[other]!r} changes. {CALL_IT}")

    shown = table.first(NAMES) or key
    names = [_printable(table.columns[shown][rows[0]]) if shown else "" for rows in parts]
    counts, stations = Counter(names), {}
    for name, rows in zip(names, parts, strict=True):
        if counts[name] > 1:
            name = f"{name} (from line {table.lines[rows[0]]})".lstrip()
        stations[name] = rows
    return stations


def _key_column(table: Table, times: Times, places: Floats, notes: list[str]) -> str | None:
    def like(pattern: re.Pattern[str]) -> list[str]:
        return [name for name in table.columns if pattern.fullmatch(_plain(name))]

    def is_weather_code(name: str) -> bool:
        """The WMO numbers stations with five digits, and kinds of weather with two."""
        return name in ("wmo", "wmo_code") and max(map(len, table.columns[name].tolist())) <= 2

    sure = [*like(STATION_ID), table.first(NAMES), *like(STATION)]
    if not _repeats(times, [list(range(len(table)))]):
        sure = [name for name in sure if name and not is_weather_code(name)]
    if key := next((name for name in sure if name and any(table.columns[name].tolist())), None):
        return key
    everything = list(range(len(table)))
    place_count = len(_by_place(everything, places))
    for name in like(PERHAPS):
        groups = _grouped(cells := table.columns[name].tolist())
        if _repeats(times, [everything]):
            # An id that is new on every row tells stations apart only if each has one row.
            is_row_id = len(groups) == len(table) > place_count and np.unique(times).size > 1
            tells = not (is_row_id or _repeats(times, groups))
        elif places.any():
            tells = len(groups) == place_count > 1
        else:
            tells = name.endswith(("id", "name")) and _runs_in_blocks(cells)
        if tells:
            notes.append(f"is read with a station for each {table.headings[name]!r}")
            return name
    return None


def _by_cell(table: Table, key: str, times: Times, notes: list[str]) -> list[Rows]:
    """A name may be typed once, or in several ways, unless that gives a station a time twice."""
    cells = [unicodedata.normalize("NFC", cell) for cell in table.columns[key].tolist()]
    filled = cells[:1]
    for cell in cells[1:]:
        filled.append(filled[-1] if cell in DITTO else cell)
    plain = {cell: _plain(cell) or cell for cell in set(filled)}
    for reading in ([plain[cell] for cell in filled], filled, cells):
        if not _repeats(times, groups := _grouped(reading)):
            break
    if other := next((r for rows in groups for r in rows if cells[r] != cells[rows[0]]), None):
        first = next(rows[0] for rows in groups if other in rows)
        notes.append(
            f"has {cells[other]!r} for {key} on line {table.lines[other]}, which is read as"
            f" {cells[first]!r}"
        )
    return groups


def _places(table: Table) -> Floats:
    """Each row's latitude and longitude; 0 for one that the table does not give in degrees."""
    places = np.zeros((len(table), 2))
    for axis, column in enumerate((LATITUDE, LONGITUDE)):
        with suppress(InputError):
            places[:, axis] = read_column(table, column, [])
    return places


def _by_place(rows: Rows, places: Floats) -> list[Rows]:
    """Along each axis, places part where the next one is further than `SAME_PLACE`."""
    labels = []
    for values in places[rows].T:
        known, index = np.unique(values, return_inverse=True)
        labels.append(np.append(0, np.cumsum(np.diff(known) > SAME_PLACE))[index].tolist())
    return [[rows[each] for each in part] for part in _grouped(zip(*labels, strict=True))]


def _changing_column(table: Table) -> str | None:
    """One that could name stations: an id under an unsure heading, or text under any."""
    for name, column in table.columns.items():
        cells = column.tolist()
        if (name.endswith("_id") or PERHAPS.fullmatch(_plain(name))) and len(set(cells)) > 1:
            return name
        words = [cell for cell in set(cells) if cell.lower() not in EMPTY and cell[0].isalpha()]
        if len(words) > 1 and _runs_in_blocks(cells):
            return name
    return None


def _runs_in_blocks(cells: Sequence[str]) -> bool:
    """Whether there are several values, none comes back after another, and some fill two rows."""
    named = [cell for cell in cells if cell not in DITTO]
    return 1 < len(set(named)) == len(list(groupby(named))) < len(cells)


def _grouped(keys: Iterable[Hashable]) -> list[Rows]:
    groups = defaultdict(list)
    for row, key in enumerate(keys):
        groups[key].append(row)
    return list(groups.values())


def _repeats(times: Times, groups: list[Rows]) -> bool:
    return any(np.unique(times[rows]).size < len(rows) for rows in groups)


def _plain(text: str) -> str:
    """Without case, accents, spaces and marks; a number also without the zeros that pad it."""
    if number := re.fullmatch(r"'?0*(\d+)(?:[.,]0)?", text):
        return number[1]
    return "".join(
        each for each in unicodedata.normalize("NFKD", text.casefold()) if each.isalnum()
    )


def _printable(name: str) -> str:
    return "".join(each if each.isprintable() else " " for each in name)
