"""Downloads and stores the items of one source, and records how that went."""

import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from threading import Lock

from lsafire.errors import DatabaseError, InputError, SourceError
from lsafire.model.product import FLAGS
from lsafire.model.slot import Product, Source
from lsafire.model.slot_parts import EXTRACT
from lsafire.pipeline.fetch.downloads import download_folder
from lsafire.pipeline.ingest.job import ingest_paths
from lsafire.pipeline.layers import load_layers
from lsafire.pipeline.process.job import process_paths
from lsafire.pipeline.process.products import ProcessingConfig
from lsafire.pipeline.results import Job, Progress, Step
from lsafire.pipeline.risk.job import RiskChain, compute_risk
from lsafire.science.detection.detectors import DETECTORS
from lsafire.science.risk.maps import Run
from lsafire.settings import Settings
from lsafire.sources.source import Content, DataSource, Item
from lsafire.store import sources as records
from lsafire.store.postgres.database import Connection, Database
from lsafire.store.risk.history import maps_of_run
from lsafire.store.slots.arrays import with_array
from lsafire.store.slots.reader import read_coverage

DETECTOR = "temporal"
RISK_WINDOW = "Euro"
FORECAST_DAYS = 3
REPORT_IT = "Report this as a fault in lsafire"


@dataclass(frozen=True)
class Fetcher:
    database: Database
    source: DataSource
    settings: Settings
    detector: str = DETECTOR
    out: Path | None = None  # where to keep the files too
    force: bool = False  # fetch even what the database holds
    # Held while an item is stored, so that whoever stops the work can wait for that.
    storing: Lock = field(default_factory=Lock)

    def register(self) -> None:
        with self.database.write() as connection:
            records.add_source(connection, self.source.name, self.source.title)

    def has(self, item: Item) -> bool:
        """Whether the database holds it, from this source or from anywhere else."""
        if self.force:
            return False
        with self.database.read() as connection:
            is_known = records.was_fetched(connection, self.source.name, item.key)
            return is_known or _is_in_ledger(connection, item)

    def take(self, item: Item) -> Job:
        """Raises `SourceError`, unless the item is in the database afterwards."""
        try:
            with download_folder(self.source.name, item.key) as folder:
                # Another command may have stored it, while this one waited for the folder.
                steps = [] if self.has(item) else self._download_and_store(item, folder)
        except OSError as error:
            raise SourceError(
                f"A download from {self.source.name} cannot be saved ({error.strerror}). Check the"
                f" free space and the permissions of LSAFIRE_HOME{' and --out' * bool(self.out)}."
            ) from None
        for step in steps:
            if isinstance(step, SourceError):
                raise step
            yield step

    def note_data(self, item: Item) -> None:
        with self.database.write() as connection:
            records.record_data(connection, self.source.name, item.time)

    def note_outcome(self, error: SourceError | None) -> None:
        with self.database.write() as connection:
            if error:
                records.record_error(connection, self.source.name, str(error))
            else:
                records.record_success(connection, self.source.name)

    def _download_and_store(self, item: Item, folder: Path) -> list[Step]:
        paths = item.download(folder)
        if self.out:
            self.out.mkdir(parents=True, exist_ok=True)
            for path in paths:
                shutil.copyfile(path, partial := self.out / f".{path.name}.part")
                partial.replace(self.out / path.name)
        try:
            with self.storing:
                steps = list(self._store(item, paths))
        except DatabaseError:
            raise  # the files wait in their folder
        except InputError as error:
            steps = [error]
        except Exception as error:
            # One odd file must not stop the others, whatever it does to a library.
            steps = [InputError(paths[0], f"could not be processed ({error!r})", REPORT_IT)]
        if errors := [step for step in steps if isinstance(step, InputError)]:
            steps.append(SourceError(_refusal(errors, folder)))
        else:
            with self.database.write() as connection:
                records.record_fetched(connection, self.source.name, item.key, item.time)
                records.record_data(connection, self.source.name, item.time)
        return [step for step in steps if not isinstance(step, Progress | InputError)]

    def _store(self, item: Item, paths: Iterable[Path]) -> Job:
        """Stores the files with the job of `risk`, `process` or `ingest`."""
        if item.content is Content.FORECAST:
            return compute_risk(RiskChain(self.database, self.settings.risk, RISK_WINDOW), paths)
        if item.content is Content.IMAGERY:
            layers = load_layers(self.database)
            config = ProcessingConfig(self.settings, layers, detector=DETECTORS[self.detector])
            return process_paths(self.database, paths, config, self.force)
        return ingest_paths(self.database, paths, self.force)


def _is_in_ledger(connection: Connection, item: Item) -> bool:
    if item.content is Content.FORECAST:
        run = Run(Source.LSAFIRE, RISK_WINDOW, item.time, False)
        return len(maps_of_run(connection, run)) >= FORECAST_DAYS
    if item.slot is None:
        return False
    if item.content is Content.FLAGS:
        return bool(with_array(connection, [(item.slot, Product.FRP_PIXEL)], FLAGS))
    stored = read_coverage(connection, item.slot, Product.FRP_PIXEL)
    if stored is None or (stored.version == EXTRACT and item.content is not Content.EXTRACT):
        return False
    return stored.footprint.covers(item.windows) if item.windows else stored.complete


def _refusal(errors: Sequence[InputError], folder: Path) -> str:
    """Why the files were refused. It omits their local folder, which /health should not show."""
    cause = f"{errors[0].path} {errors[0].cause}".replace(f"{folder}/", "")
    more = f" (and {len(errors) - 1} more faults)" if len(errors) > 1 else ""
    return f"{cause}{more}. Try again later, or fetch it with --out to look at it."
