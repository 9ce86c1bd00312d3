"""Keeps on disk what a detector leaves for the slots that follow, so that a restart loses nothing.

Each slot has a folder, with a file for each strip. Only a few slots are kept.
"""

import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from lsafire.model.grid import Grid
from lsafire.model.slot import Slot
from lsafire.paths import home
from lsafire.pipeline.process.geometry_cache import digest
from lsafire.pipeline.process.strips import Strip
from lsafire.science.detection.detectors import Detector, Lookback
from lsafire.science.detection.history import State
from lsafire.store.postgres.database import Database
from lsafire.threads import load_safely

_TIME = "%Y%m%dT%H%M%S"


@dataclass
class SlotStates:
    """What one slot reads and writes. Several strips use it at once."""

    earlier: list[Path]  # newest first
    own: Path | None  # None if nothing can be written
    key: str  # stands for the grid and the detector's version
    has_past: bool = False
    faults: list[str] = field(default_factory=list)

    def past(self, strip: Strip) -> list[State]:
        states = [self._read(folder / self._name(strip)) for folder in self.earlier]
        if any(states):
            self.has_past = True
        return [each for each in states if each]

    def keep(self, strip: Strip, state: State) -> None:
        self._write(self._name(strip), state)

    def pass_on(self, strips: Iterable[Strip], outlasting: Callable[[State], State]) -> None:
        """For all but these strips, which the slot has, keeps what outlasts its latest state."""
        own = set(map(self._name, strips))
        for folder in self.earlier[:1]:
            for path in folder.glob(f"*-{self.key}.npz"):
                if path.name not in own and (state := self._read(path)):
                    self._write(path.name, outlasting(state))

    def _read(self, path: Path) -> State:
        try:
            return load_safely(partial(_load, path))
        except FileNotFoundError:
            pass  # that slot lacked these lines
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            self.faults.append(f"{path} is damaged, and was left out")
        return {}

    def _write(self, name: str, state: State) -> None:
        if self.own and state:
            with _noting(self.faults, self.own):
                np.savez(self.own / name, allow_pickle=False, **state)

    def _name(self, strip: Strip) -> str:
        return f"{strip.number}-{self.key}.npz"


@dataclass(frozen=True)
class StateFolder:
    path: Path
    lookback: Lookback

    @classmethod
    def of(cls, database: Database, lookback: Lookback) -> "StateFolder":
        """The folder that all commands on this database share."""
        return cls(home() / "states" / digest(str(database)), lookback)

    def times(self, slot: Slot) -> list[datetime]:
        """The times of all states that are kept for this slot's service."""
        times = []
        for path in self._service(slot).glob("*T*"):
            with suppress(ValueError):
                times.append(datetime.strptime(path.name, _TIME).replace(tzinfo=UTC))
        return times

    def earlier(self, slot: Slot) -> list[datetime]:
        return self.lookback.choose(self.times(slot), slot.time)

    @contextmanager
    def open(self, slot: Slot, grid: Grid, detector: Detector) -> Iterator[SlotStates]:
        """The slot's own states are kept only if the block ends well."""
        earlier = [self._folder(slot, time) for time in self.earlier(slot)]
        states = SlotStates(earlier, None, digest(grid, detector.name, detector.version))
        with _noting(states.faults, self.path):
            states.own = self._scratch(slot)
        try:
            yield states
            if states.own:
                with _noting(states.faults, self.path):
                    self._put(states.own, slot, slot.time)
                self._prune(slot)
        finally:
            if states.own:
                shutil.rmtree(states.own, ignore_errors=True)

    def copy(
        self,
        other: "StateFolder",
        slot: Slot,
        times: Iterable[datetime],
        spared: Iterable[datetime] = (),
    ) -> list[str]:
        """Takes these states of the slot's service from another folder. Returns the faults."""
        faults: list[str] = []
        for time in times:
            with _noting(faults, self.path):
                scratch = self._scratch(slot)
                try:
                    shutil.copytree(other._folder(slot, time), scratch, dirs_exist_ok=True)
                    self._put(scratch, slot, time)
                finally:
                    shutil.rmtree(scratch, ignore_errors=True)
        self._prune(slot, spared)
        return faults

    def _service(self, slot: Slot) -> Path:
        return self.path / f"{slot.service}-{slot.source}"

    def _folder(self, slot: Slot, time: datetime) -> Path:
        return self._service(slot) / f"{time:{_TIME}}"

    def _scratch(self, slot: Slot) -> Path:
        self._service(slot).mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix="unfinished-", dir=self._service(slot)))

    def _put(self, scratch: Path, slot: Slot, time: datetime) -> None:
        shutil.rmtree(self._folder(slot, time), ignore_errors=True)
        scratch.rename(self._folder(slot, time))

    def _prune(self, slot: Slot, spared: Iterable[datetime] = ()) -> None:
        """Removes the states that are not needed to repeat or continue this slot or the newest."""
        times = sorted(self.times(slot))
        kept = {*times[-self.lookback.images - 1 :], slot.time, *self.earlier(slot), *spared}
        for time in set(times) - kept:
            shutil.rmtree(self._folder(slot, time), ignore_errors=True)
        # A process that was killed leaves its scratch folder.
        abandoned = (datetime.now(UTC) - self.lookback.oldest).timestamp()
        for scratch in self._service(slot).glob("unfinished-*"):
            with suppress(OSError):
                if scratch.stat().st_mtime < abandoned:
                    shutil.rmtree(scratch)


def _load(path: Path) -> State:
    with path.open("rb") as file, np.load(file) as arrays:
        return dict(arrays)


@contextmanager
def _noting(faults: list[str], folder: Path) -> Iterator[None]:
    """On a full disk, the fires are still stored."""
    try:
        yield
    except OSError as error:
        faults.append(
            f"the detector's state could not be kept in {folder} ({error.strerror or error})."
            " Make room, or set LSAFIRE_HOME to a folder that can be written"
        )
