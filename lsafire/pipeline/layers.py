"""The static layers in force, and what they say about pixels."""

from dataclasses import dataclass

from lsafire import builtin
from lsafire.model.grid import Grid
from lsafire.model.pixels import Pixels, Places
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
        lon, lat = grid.lonlat(pixels.grid_line, pixels.grid_column)
        cover = land_cover_names(self.land_cover.at(lon, lat))
        return Places(lon, lat, cover, self.countries.at(lon, lat))


def load_layers(database: Database) -> Layers:
    with database.read() as connection:
        loaded = read_layers(connection)
    land_cover: LandCoverMap | DiskLandCover = builtin.land_cover()
    if LAND_COVER in loaded:
        land_cover = DiskLandCover(loaded[LAND_COVER][1]["codes"], builtin.land_cover())
    volcanoes = Volcanoes(**loaded[VOLCANOES][1]) if VOLCANOES in loaded else builtin.volcanoes()
    names = BUILT_IN_NAMES | {layer: name for layer, (name, _) in loaded.items()}
    return Layers(land_cover, volcanoes, builtin.countries(), names)
