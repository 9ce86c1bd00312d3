"""Which country a place belongs to."""

from collections.abc import Mapping

import numpy as np
import shapely

from lsafire.model.arrays import Floats, Texts

# A coastal pixel's centre can lie in the sea, by half of the largest pixel.
COASTAL_REACH_DEGREES = 0.1


class Countries:
    """Outlines in longitude and latitude, by ISO 3166 alpha-3 code. Provinces use it too, by id."""

    def __init__(self, outlines: Mapping[str, shapely.Geometry]) -> None:
        self.outlines = outlines
        self._parts, owner = shapely.get_parts(list(outlines.values()), return_index=True)
        self._codes = np.array(list(outlines))[owner]
        shapely.prepare(self._parts)
        self._tree = shapely.STRtree(self._parts)

    def at(self, lon: Floats, lat: Floats) -> Texts:
        """The code of the country at each place, or of the nearest coast; else empty."""
        codes = np.full(len(lon), "", self._codes.dtype)
        points = shapely.points(lon, lat)
        point, part = self._tree.query(points)
        inside = shapely.intersects_xy(self._parts[part], lon[point], lat[point])
        codes[point[inside]] = self._codes[part[inside]]
        offshore = np.flatnonzero(codes == "")
        point, part = self._tree.query_nearest(
            points[offshore], max_distance=COASTAL_REACH_DEGREES, all_matches=False
        )
        codes[offshore[point]] = self._codes[part]
        return codes
