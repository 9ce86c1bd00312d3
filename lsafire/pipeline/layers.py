"""The static layers in force, and what they say about pixels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsafire import builtin
from lsafire.model.arrays import select
from lsafire.model.grid import MAX_GRID_SIZE, Grid
from lsafire.model.pixels import Pixels, Places
from lsafire.model.slot_parts import pixel_keys
from lsafire.science.surface.countries import Countries
from lsafire.science.surface.disk_land_cover import DiskLandCover
from lsafire.science.surface.land_cover import LandCoverMap, Volcanoes, land_cover_names
from lsafire.store.postgres.database import Database
from lsafire.store.static_layers import LAND_COVER, VOLCANOES, read_layers

BUILT_IN_NAMES = {LAND_COVER: builtin.LAND_COVER_NAME, VOLCANOES: builtin.VOLCANOES_NAME}


@dataclass(frozen=True)
class Layers:
    land_cover: LandCoverMap | DiskLandCover
    volcanoes: Volcanoes
    countries: Countries
    names: dict[str, str]  # for the ledger; a name changes whenever its layer does

    def places(self, grid: Grid, pixels: Pixels) -> Places:
        return self.places_of_all(grid, [pixels])[0]

    def places_of_all(self, grid: Grid, lists: Sequence[Pixels]) -> list[Places]:
        """A fire is in many slots, so each pixel is looked up only once."""
        keys = np.concatenate([pixel_keys(each.grid_line, each.grid_column) for each in lists])
        keys, index = np.unique(keys, return_inverse=True)
        lon, lat = grid.lonlat(*np.divmod(keys, MAX_GRID_SIZE))
        cover = land_cover_names(self.land_cover.at(lon, lat))
        places = Places(lon, lat, cover, self.countries.at(lon, lat))
        ends = np.cumsum(list(map(len, lists)))
        return [select(places, own) for own in np.split(index, ends[:-1])]


def load_layers(database: Database) -> Layers:
    with database.read() as connection:
        loaded = read_layers(connection)
    land_cover: LandCoverMap | DiskLandCover = builtin.land_cover()
    if LAND_COVER in loaded:
        land_cover = DiskLandCover(loaded[LAND_COVER][1]["codes"], builtin.land_cover())
    volcanoes = Volcanoes(**loaded[VOLCANOES][1]) if VOLCANOES in loaded else builtin.volcanoes()
    names = BUILT_IN_NAMES | {layer: name for layer, (name, _) in loaded.items()}
    return Layers(land_cover, volcanoes, builtin.countries(), names)
