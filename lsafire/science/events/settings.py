"""What may be chosen about events without making them anew."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EventSettings:
    # An event is active if it was seen this shortly before its service's newest slot.
    active_hours: float = 2.0

    def __post_init__(self) -> None:
        if not 0 <= self.active_hours <= 8760:
            raise ValueError("active_hours must be from 0 to 8760")
