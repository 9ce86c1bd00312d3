"""The numbers of the temporal detector. docs/methods/temporal.md explains them."""

from dataclasses import dataclass
from datetime import timedelta

# A pixel is compared with this many earlier images at most, none of them older than this.
IMAGES = 3
OLDEST_IMAGE = timedelta(hours=1)


@dataclass(frozen=True)
class TemporalSettings:
    """Thresholds are in standard deviations of the prediction's error."""

    # A new fire. Far more fires begin by day, so the same rise is then likelier to be one.
    day_threshold: float = 4.0
    night_threshold: float = 4.6
    certain_threshold: float = 8.0  # a new fire that is not provisional
    hold_threshold: float = 3.0  # a fire that was found before
    hold_hours: float = 8.0  # for so long, a fire is compared with the ground as it was before

    def __post_init__(self) -> None:
        for name in ("day_threshold", "night_threshold"):
            if not self.hold_threshold <= getattr(self, name) <= self.certain_threshold:
                raise ValueError(f"{name} must be from hold_threshold to certain_threshold")
        if self.hold_threshold <= 0:
            raise ValueError("hold_threshold must be above 0")
        if not 0 <= self.hold_hours <= 48:
            raise ValueError("hold_hours must be from 0 to 48")

    @property
    def hold(self) -> timedelta:
        return timedelta(hours=self.hold_hours)

    @property
    def reach(self) -> timedelta:
        """No result depends on an image that is older than this."""
        return self.hold + OLDEST_IMAGE
