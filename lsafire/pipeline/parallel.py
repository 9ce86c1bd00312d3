"""Spreads units of work over Dask workers. Each worker reads files and writes to the database."""

import logging
import pkgutil
import tempfile
import threading
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Protocol

from lsafire import __version__
from lsafire.errors import InputError, LsafireError
from lsafire.pipeline.results import Job, Step
from lsafire.store.postgres.database import Database

CONNECT_SECONDS = 10
WORKER_WAIT_SECONDS = 600  # a cluster that scales on demand starts with none
# Units handed out ahead, for each thread. The scheduler need not hold a whole archive.
UNITS_AHEAD = 8
# Ctrl-C reaches the whole process group. The command alone takes it, and stops its workers.
IGNORE_INTERRUPTS = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
_PREPARING = threading.Lock()


class Unit(Protocol):
    @property
    def paths(self) -> tuple[Path, ...]: ...


# Loads what all units share, once in each worker, and returns the function that does one.
Prepare = Callable[[Database], Callable[[Any], Job]]


@dataclass(frozen=True)
class Workers:
    """So many processes on this machine, or those of a Dask scheduler."""

    count: int = 1
    scheduler: str | None = None
    # Closing it ends a run that was abandoned. At the interpreter's exit, Dask no longer can.
    runs: ExitStack = field(default_factory=ExitStack, compare=False)

    def are_of_use(self, units: Sequence[Unit]) -> bool:
        return self.scheduler is not None or min(self.count, len(units)) > 1


SERIAL = Workers()


@dataclass(frozen=True)
class _Task:
    url: str = field(repr=False)  # Dask logs the arguments of a task that fails
    prepare: Prepare = field(compare=False, repr=False)
    version: str = field(default_factory=lambda: __version__)
    run: str = field(default_factory=lambda: uuid.uuid4().hex)


def run_on_workers(
    database: Database, workers: Workers, prepare: Prepare, units: Sequence[Unit]
) -> Iterator[list[Step]]:
    """The steps of each unit, in the units' order.

    Dask hands a lost worker's units to another. That is safe, as writing a slot again replaces it.
    """
    return workers.runs.enter_context(closing(_run(database, workers, prepare, units)))


def _run(
    database: Database, workers: Workers, prepare: Prepare, units: Sequence[Unit]
) -> Generator[list[Step], None, None]:
    from distributed import KilledWorker

    task, waiting = _Task(database.url, prepare), iter(units)
    with _client(workers, len(units)) as client:
        submit = partial(client.submit, _run_unit, task, pure=False)
        running: deque[tuple[Unit, Any]] = deque()
        for _ in units:
            ahead = UNITS_AHEAD * max(sum(client.nthreads().values()), 1)
            while len(running) < ahead and (unit := next(waiting, None)):
                running.append((unit, submit(unit)))
            unit, future = running.popleft()
            if isinstance(_failure(client, future), KilledWorker):
                # Dask blames every unit that was queued on a dying worker, so try this one alone.
                for _, other in running:
                    _failure(client, other)
                future = submit(unit)
            if isinstance(_failure(client, future), KilledWorker):
                cause = "killed each of several workers that read it"
                yield [InputError(unit.paths[0], cause, "Give each worker 2 GB, or check the file")]
            else:
                yield future.result()


def _failure(client: Any, future: Any) -> BaseException | None:
    """Waits for a unit, but not for ever if all the workers have gone."""
    while True:
        try:
            failure: BaseException | None = future.exception(timeout=CONNECT_SECONDS)
        except TimeoutError:
            client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
        else:
            return failure


def _check_installations(client: Any) -> None:
    """A machine that cannot unpack a task dies of it, and logs it whole, with any password."""
    question = pkgutil.resolve_name, "lsafire:__version__"
    try:
        answer = client.run_on_scheduler(*question)
    except ImportError:
        answer = None
    _check_version("The Dask scheduler", answer, __version__)
    for address, answer in client.run(*question, on_error="return").items():
        if not isinstance(answer, OSError):  # one that has just left
            _check_version(f"The Dask worker at {address}", answer, __version__)


def _check_version(machine: str, installed: object, wanted: str) -> None:
    if installed != wanted:
        has = f"lsafire {installed}" if isinstance(installed, str) else "no lsafire"
        raise LsafireError(f"{machine} has {has}. Install lsafire {wanted} on every machine.")


@contextmanager
def _client(workers: Workers, units: int) -> Iterator[Any]:
    import dask
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        # Failures come back as errors; Dask's own account of them would only bury those.
        stack.enter_context(dask.config.set({"logging.distributed": "critical"}))
        for log in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
        target = workers.scheduler
        if target is None:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="lsafire-dask-"))
            stack.enter_context(dask.config.set({"temporary-directory": scratch}))
            cluster = LocalCluster(
                n_workers=min(workers.count, units),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                # A worker holds no data that it could spill, so a limit would only stall it.
                memory_limit=0,
                preload=[IGNORE_INTERRUPTS],
                silence_logs=logging.CRITICAL,
            )
            target = stack.enter_context(cluster)
        name = f"The Dask scheduler at {workers.scheduler}" if workers.scheduler else "Dask"
        try:
            client = Client(target, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise LsafireError(
                f"{name} does not answer ({error}). Check that it runs, and its address."
            ) from None
        try:
            with client:
                client.wait_for_workers(1, timeout=WORKER_WAIT_SECONDS)
                if workers.scheduler:
                    _check_installations(client)
                yield client
        except TimeoutError:
            raise LsafireError(f"{name} has no workers. Start some with dask worker.") from None
        except (OSError, CancelledError):
            raise LsafireError(
                f"{name} was lost. Run the command again: finished slots are skipped."
            ) from None


def _run_unit(task: _Task, unit: Unit) -> list[Step]:
    _check_version("A Dask worker that joined the run", __version__, task.version)
    with _PREPARING:
        database, run = _prepared(task)
    # A worker outlives the run, and must not keep a connection.
    with database:
        return list(run(unit))


@lru_cache(maxsize=1)
def _prepared(task: _Task) -> tuple[Database, Callable[[Any], Job]]:
    database = Database(task.url)
    return database, task.prepare(database)
