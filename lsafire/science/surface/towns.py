"""Names a place by the nearest town, and finds towns by name."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj
from scipy.spatial import KDTree

from lsafire.model.arrays import Floats, Integers, Texts

COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
# Further away, as at sea, a town says nothing about a place.
FARTHEST_TOWN_KM = 300
# Letters that Unicode does not split into a base and an accent, and apostrophes.
_PLAIN = str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "æ": "ae", "œ": "oe", "ħ": "h"}
    | {"\u0131": "i", "\u0259": "e"}
    | dict.fromkeys("'`\u2018\u2019\u02bb\u02bc\u02be\u02bf", "")
)


def search_key(name: str) -> str:
    """A name in lower case, with no accents or punctuation: "Évora" gives "evora"."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    bare = "".join(each for each in letters if not unicodedata.combining(each)).translate(_PLAIN)
    return re.sub(r"[\W_]+", " ", bare).strip()


@dataclass(frozen=True, eq=False)
class Towns:
    name: Texts
    country: Texts  # ISO 3166 alpha-3
    lon: Floats
    lat: Floats
    population: Integers
    other_names: Texts  # as search keys, joined by "|"

    def describe(self, lon: Floats, lat: Floats) -> Texts:
        """As in "4 km NE of Évora"; empty where no town is near."""
        nearest = self._tree.query(_unit_vectors(lon, lat))[1]
        from_town = self.lon[nearest], self.lat[nearest]
        azimuth, _, metres = pyproj.Geod(ellps="WGS84").inv(*from_town, lon, lat)
        points = np.rint(azimuth / 45).astype(int) % len(COMPASS)
        texts = [
            "" if km > FARTHEST_TOWN_KM else f"{km} km {COMPASS[point]} of {name}" if km else name
            for km, point, name in zip(
                np.rint(metres / 1000).astype(int).tolist(), points, self.name[nearest], strict=True
            )
        ]
        return np.array(texts, str)

    @cached_property
    def index(self) -> "NameIndex":
        return NameIndex(
            [f"{search_key(a)}|{b}" for a, b in zip(self.name, self.other_names, strict=True)]
        )

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(_unit_vectors(self.lon, self.lat), balanced_tree=False, compact_nodes=False)


class NameIndex:
    """Finds entries by the start of a word. An entry is one or more search keys, joined by "|"."""

    def __init__(self, entries: Sequence[str]) -> None:
        # A search of one long text is quick enough, and takes little memory.
        self._text = "".join(f"\n{entry}|" for entry in entries).encode()
        self._starts = np.flatnonzero(np.frombuffer(self._text, np.uint8) == ord("\n"))

    def find(self, query: str) -> dict[int, int]:
        """The rank of each entry that matches: 0 for a whole name, 1 for the start of its first
        name, 2 for any other word."""
        key, ranks = search_key(query).encode(), dict[int, int]()
        for match in re.finditer(re.escape(key), self._text) if key else ():
            before, after = self._text[match.start() - 1], self._text[match.end()]
            if before in b"\n| ":
                is_whole = before != ord(" ") and after == ord("|")
                rank = 0 if is_whole else 1 if before == ord("\n") else 2
                entry = int(np.searchsorted(self._starts, match.start())) - 1
                ranks[entry] = min(rank, ranks.get(entry, rank))
        return ranks


def _unit_vectors(lon: Floats, lat: Floats) -> Floats:
    east, north = np.radians(lon), np.radians(lat)
    return np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
