"""What tells one repeat cycle's product from another's."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import StrEnum


class Product(StrEnum):
    FDM = "fdm"
    FRP_PIXEL = "frp-pixel"


class Source(StrEnum):
    """Who made a record."""

    LSASAF = "lsasaf"
    LSAFIRE = "lsafire"
    SIMULATED = "simulated"


class Service(StrEnum):
    """EUMETSAT's imaging services."""

    ZERO_DEGREE = "0deg"
    INDIAN_OCEAN = "iodc"
    RAPID_SCAN = "rss"

    @property
    def repeat_cycle(self) -> timedelta:
        return timedelta(minutes=5 if self is Service.RAPID_SCAN else 15)


@dataclass(frozen=True, order=True)
class Slot:
    """One repeat cycle of one service, from one source. `time` is its start, in UTC."""

    time: datetime
    source: Source
    service: Service

    def __str__(self) -> str:
        return f"{self.time:%Y-%m-%d %H:%M} {self.service}"
