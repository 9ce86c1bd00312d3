"""The day lengths of the DMC and the DC, in hours, by month and latitude."""

from dataclasses import dataclass

import numpy as np

from lsafire.science.arrays import Floats

Monthly = tuple[float, float, float, float, float, float, float, float, float, float, float, float]

# Tables 1 and 2 of the algorithm document.
DAY_LENGTH: Monthly = (6.5, 7.5, 9.0, 12.8, 13.9, 13.9, 12.4, 10.9, 9.4, 8.0, 7.0, 6.0)
DAY_ADJUSTMENT: Monthly = (-1.6, -1.6, -1.6, 0.9, 3.8, 5.8, 6.4, 5.0, 2.4, 0.4, -1.6, -1.6)
# NASA's Global Fire Weather Database (GFWED), checked against its results.
EQUATORIAL_LENGTH = 9.0
EQUATORIAL_ADJUSTMENT = 1.39
LENGTH_15_TO_30_SOUTH: Monthly = (10.1, 9.6, 9.1, 8.5, 8.1, 7.8, 7.9, 8.3, 8.9, 9.4, 9.9, 10.2)


@dataclass(frozen=True)
class DayLengths:
    """GFWED's day lengths for the two belts where they are second-hand, January first."""

    north_15_to_30: Monthly = (7.9, 8.4, 8.9, 9.5, 9.9, 10.2, 10.1, 9.7, 9.1, 8.6, 8.1, 7.8)
    south_of_30: Monthly = (11.5, 10.5, 9.2, 7.9, 6.8, 6.2, 6.5, 7.4, 8.7, 10.0, 11.2, 11.8)

    def at(self, lat: Floats, month: int) -> tuple[Floats, Floats]:
        """The DMC's effective day length and the DC's adjustment. January is month 1."""
        now, opposite = month - 1, (month + 5) % 12
        belts = np.array(
            [
                (self.south_of_30[now], DAY_ADJUSTMENT[opposite]),
                (LENGTH_15_TO_30_SOUTH[now], DAY_ADJUSTMENT[opposite]),
                (EQUATORIAL_LENGTH, EQUATORIAL_ADJUSTMENT),
                (self.north_15_to_30[now], DAY_ADJUSTMENT[now]),
                (DAY_LENGTH[now], DAY_ADJUSTMENT[now]),
            ],
            np.result_type(lat, np.float32),
        )
        belt = sum((lat >= edge).astype(np.uint8) for edge in (-30, -15, 15, 30))
        belt = np.asarray(belt, np.intp)
        return belts[:, 0].take(belt), belts[:, 1].take(belt)
