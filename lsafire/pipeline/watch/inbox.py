"""The files of a watched folder: which are new, which have stopped growing, and which are done."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from lsafire.errors import InputError
from lsafire.paths import as_text
from lsafire.pipeline.inputs import list_names
from lsafire.pipeline.resume import stamp
from lsafire.store.postgres.database import Database
from lsafire.store.work import WatchedFile, forget_watched, read_watched, write_watched

# What receivers and download tools call a file until it is whole.
TEMPORARY_SUFFIXES = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload")
FORGET_EVERY_SECONDS = 3600


@dataclass(frozen=True)
class Arrival:
    """One state of a file."""

    path: Path
    stamp: tuple[int, int]
    since: float  # when it took this state, in seconds since 1970


class Inbox:
    def __init__(self, database: Database, folder: Path) -> None:
        self.folder = folder.resolve()
        self.waiting: dict[Path, Arrival] = {}
        self._present: dict[str, tuple[int, int]] = {}
        self._done_by_topic: dict[str, list[str]] = defaultdict(list)
        self._complaints: set[str] = set()
        self._forgot_at: float | None = None
        self.recall(database)

    def recall(self, database: Database) -> None:
        """Reads what is done. A database that comes back from a backup knows of less."""
        with database.read() as connection:
            self._done = read_watched(connection, self.folder)

    def look(self, database: Database, now: float) -> list[InputError]:
        """Brings `waiting` up to date. Returns what is newly wrong with the folder itself."""
        names, errors = list_names([self.folder], may_be_empty=True)
        stamps = ((name, stamp(name)) for name in names if not name.endswith(TEMPORARY_SUFFIXES))
        self._present = {name: state for name, state in stamps if state}
        before, self.waiting = self.waiting, {}
        self._done_by_topic.clear()
        for name, state in self._present.items():
            if record := self._record(name):
                for topic in record.topics:
                    self._done_by_topic[topic].append(name)
            elif (path := Path(name)) in before and before[path].stamp == state:
                self.waiting[path] = before[path]
            else:
                # What came while no watcher ran has waited already.
                since = min(now, _last_change(path, now)) if self._forgot_at is None else now
                self.waiting[path] = Arrival(path, state, since)
        if self._forgot_at is None or now - self._forgot_at > FORGET_EVERY_SECONDS:
            self._forget_the_gone(database)
            self._forgot_at = now
        # A file that is renamed or removed while the folder is listed is no fault.
        errors = [each for each in errors if each.path == self.folder or Path(each.path).exists()]
        known, self._complaints = self._complaints, set(map(str, errors))
        return [error for error in errors if str(error) not in known]

    def done_with(self, topics: Iterable[str]) -> list[Path]:
        """The files on these topics that were dealt with before, and are still there."""
        return sorted({Path(name) for each in topics for name in self._done_by_topic.get(each, ())})

    def close(
        self,
        database: Database,
        topics: dict[Path, tuple[str, ...]],
        earlier: Sequence[Path],
        errors: Sequence[InputError],
    ) -> list[InputError]:
        """Records waiting files, read with `earlier` ones. Returns the errors that are new."""
        paths = [*topics, *earlier]
        errors_of = defaultdict(list)
        for error in errors:
            # A member of an archive is named as ARCHIVE:MEMBER.
            named = (path for path in paths if f"{error.path}:".startswith(f"{path}:"))
            errors_of[next(named, paths[0])].append(error)
        records, news = [], []
        for path in paths:
            before = self._record(str(path))
            known = (before and before.error) or ""
            news += [error for error in errors_of[path] if as_text(str(error)) not in known]
            own = before.topics if before else list(topics[path])
            message = as_text("\n".join(map(str, errors_of[path]))) or None
            records.append(WatchedFile(as_text(path), *self._present[str(path)], own, message))
        with database.write() as connection:
            write_watched(connection, records)
        self._done |= {record.path: record for record in records}
        for path in topics:
            del self.waiting[path]
        return news

    def _record(self, name: str) -> WatchedFile | None:
        """The file's record, unless the file has changed since."""
        record = self._done.get(as_text(name))
        return (
            record if record and (record.size, record.modified_ns) == self._present[name] else None
        )

    def _forget_the_gone(self, database: Database) -> None:
        if gone := self._done.keys() - map(as_text, self._present):
            with database.write() as connection:
                forgotten = forget_watched(connection, gone)
            for path in forgotten:
                del self._done[path]


def _last_change(path: Path, otherwise: float) -> float:
    """Unlike the time of modification, a copy cannot set this one back."""
    try:
        return path.stat().st_ctime
    except OSError:
        return otherwise
