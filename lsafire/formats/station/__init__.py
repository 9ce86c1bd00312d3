"""The weather of one or more stations as CSV: a row for each noon, or for each hour."""

from lsafire.formats.station.reading import find_station_table, read_station

__all__ = ["find_station_table", "read_station"]
