"""What an export is asked for, and what it answers."""

from dataclasses import dataclass
from pathlib import Path

from lsafire.errors import LsafireError
from lsafire.imagers import SERVICES
from lsafire.model.bounds import Period
from lsafire.model.slot import Service, Source
from lsafire.pipeline.results import Result
from lsafire.settings import Settings


@dataclass(frozen=True)
class ExportRequest:
    period: Period
    folder: Path
    settings: Settings
    source: Source | None = None  # None is the one that counts
    service: Service | None = None  # None is every service
    minimize_metadata: bool = False

    @property
    def services(self) -> tuple[Service, ...]:
        return (self.service,) if self.service else tuple(SERVICES.values())

    def nothing_stored(self, product: str) -> LsafireError:
        wanted = " ".join(filter(None, (self.source, self.service, product)))
        return LsafireError(
            f"No {wanted} product is stored for that time. `lsafire status` shows what there is."
        )


@dataclass(frozen=True)
class WrittenFile(Result):
    path: Path

    def __str__(self) -> str:
        return str(self.path)
