"""What a Fire Risk Map holds, and what tells one from another."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from enum import IntEnum

import numpy as np

from lsafire.model.arrays import Floats, Integers
from lsafire.model.grid import Window
from lsafire.model.slot import Source

ALGORITHM = "FRM"
CODES = ("ffmc", "dmc", "dc")
INDICES = (*CODES, "isi", "bui", "fwi", "dsr")
CATEGORIES = ("risk", "table_ref", "flag")
FIELDS = (*INDICES, *CATEGORIES)
RISK5 = "risk5"  # official maps of five classes have it too, and no value in `risk`
ALL_FIELDS = (*FIELDS, RISK5)
DANGER = "danger"  # not stored, as it follows from `fwi`
TITLES = {
    "ffmc": "Fine Fuel Moisture Code",
    "dmc": "Duff Moisture Code",
    "dc": "Drought Code",
    "isi": "Initial Spread Index",
    "bui": "Buildup Index",
    "fwi": "Fire Weather Index",
    "dsr": "Daily Severity Rating",
    "risk": "Class of fire risk",
    RISK5: "Class of fire risk, of the LSA SAF's five",
    DANGER: "Fire danger, EFFIS class",
    "table_ref": "Type of vegetation that sets the class limits",
    "flag": "Processing flag",
}


class Flag(IntEnum):
    """Land without weather has no flag."""

    NOT_PROCESSED = 0  # water, or off the disk
    CARRIED = 1  # mode 1: the run started from the codes of the day before
    COLD_START = 2  # mode 0: it started from fixed codes
    STALE = 3  # an earlier day has changed since this one was computed
    START_UNKNOWN = 4  # from an official file, whose own flag has no published key


@dataclass(frozen=True)
class Run:
    """One forecast, or one day of a reanalysis, on one of the `WINDOWS`."""

    source: Source
    window: str
    time: datetime  # the forecast's start; 12 UTC for a reanalysis
    reanalysis: bool = False

    def lead(self, day: date) -> int:
        """The range in hours: 24 for the day after the run's, whatever the run's hour."""
        return 24 * (day - self.time.date()).days

    def __str__(self) -> str:
        if self.reanalysis:
            return f"{self.time:%Y-%m-%d} reanalysis"
        return f"{self.time:%Y-%m-%d %H:%M} forecast"


@dataclass(frozen=True)
class Fields:
    """Some of `ALL_FIELDS` on a part of the 0 degree disk, as float32 with NaN for no value."""

    area: Window
    values: Mapping[str, Floats]

    def __getitem__(self, name: str) -> Floats:
        return self.values[name]

    @classmethod
    def empty(cls, area: Window, names: Iterable[str]) -> "Fields":
        return cls(area, {name: np.full(area.shape, np.nan, np.float32) for name in names})

    @classmethod
    def scattered(
        cls, values: Mapping[str, Floats], lines: Integers, columns: Integers
    ) -> "Fields":
        """Values of single pixels, on the smallest rectangle that holds them."""
        area = Window.holding(lines, columns)
        fields = cls.empty(area, values)
        cells = (lines - area.first_line) * area.columns + columns - area.first_column
        for name, each in values.items():
            fields[name].reshape(-1)[cells] = each
        return fields

    def at(self, names: Iterable[str], lines: Integers, columns: Integers) -> list[Floats]:
        """The named fields at pixels of the full disk; NaN outside the area."""
        row, column = lines - self.area.first_line, columns - self.area.first_column
        inside = (row >= 0) & (row < self.area.lines) & (column >= 0) & (column < self.area.columns)
        cells = (row * self.area.columns + column) * inside
        return [np.where(inside, self[name].take(cells), np.nan) for name in names]

    def on(self, area: Window) -> "Fields":
        """The same fields, cut or padded to another rectangle."""
        moved, shared = Fields.empty(area, self.values), area.overlap(self.area)
        if shared.lines and shared.columns:
            for name, each in self.values.items():
                moved[name][shared.slices_in(area)] = each[shared.slices_in(self.area)]
        return moved

    def follows_stale(self, yesterday: "Fields") -> bool:
        """Whether any pixel with values was stale the day before."""
        was_stale = yesterday["flag"] == Flag.STALE
        if not was_stale.any():
            return False
        flag = Fields(self.area, {"flag": self["flag"]}).on(yesterday.area)["flag"]
        return bool((flag[was_stale] > Flag.NOT_PROCESSED).any())
