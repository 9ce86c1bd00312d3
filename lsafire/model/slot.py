"""Slots: the repeat cycles of the imaging services."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum
from typing import Any, Self

import numpy as np

from lsafire.model.arrays import Times
from lsafire.model.grid import Grid, Window
from lsafire.model.imager import Imager


class Product(StrEnum):
    FDM = "fdm"
    FRP_PIXEL = "frp-pixel"


class Source(StrEnum):
    """Who made a record."""

    LSASAF = "lsasaf"
    LSAFIRE = "lsafire"
    SIMULATED = "simulated"


class Service(str):
    """An imaging service: one imager, on one grid, at one pace.

    It is also its own name, so it can go into SQL, JSON and messages as it is.
    """

    def __new__(cls, name: str, **_: Any) -> Self:
        return super().__new__(cls, name)

    def __init__(
        self,
        name: str,
        *,
        label: str,
        imager: Imager,
        grid: Grid,
        repeat_cycle: timedelta,
        first_line_delay: timedelta,
        line_interval: timedelta,
        id_block: int | None,
        scanned: Window | None = None,
        regions: Mapping[str, Window] | None = None,
    ) -> None:
        self.label = label  # for people
        self.imager = imager
        self.grid = grid  # today's; each slot has the grid on which it was taken
        self.repeat_cycle = repeat_cycle
        # The scan runs from south to north.
        self.first_line_delay = first_line_delay
        self.line_interval = line_interval
        self.id_block = id_block  # see store/ids.py; None if its slots are never stored
        self.scanned = scanned or grid.full_disk
        self.regions = regions or {}  # the parts in which official files can come

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, schema_of: Callable[[type], Any]) -> Any:
        return schema_of(str)


@dataclass(frozen=True, order=True)
class Slot:
    """One repeat cycle of one service, from one source. `time` is its start, in UTC."""

    time: datetime
    source: Source
    service: Service

    def __str__(self) -> str:
        return f"{self.time:%Y-%m-%d %H:%M} {self.service}"

    def line_times(self, window: Window) -> Times:
        """When each line of a window is scanned by plan. Files differ from it by some seconds."""
        service = self.service
        # A satellite of a rapid scan service can also scan the whole disk.
        is_within = window.last_line <= service.scanned.last_line
        first_scanned = service.scanned.last_line if is_within else service.grid.size
        lines = np.arange(window.first_line, window.last_line + 1)
        start = np.datetime64(self.time.replace(tzinfo=None) + service.first_line_delay)
        times = start + (first_scanned - lines) * np.timedelta64(service.line_interval)
        return np.asarray(times, "datetime64[ms]")
