"""The static layers in force, and what they say about pixels."""

from dataclasses import dataclass

from lsafire.formats import builtin
from lsafire.science.countries import Countries
from lsafire.science.grid import Grid
from lsafire.science.pixels import Pixels, Places
from lsafire.science.surface import LandCoverMap, Volcanoes, land_cover_names
from lsafire.store.database import Database


@dataclass(frozen=True)
class Layers:
    land_cover: LandCoverMap
    volcanoes: Volcanoes
    countries: Countries
    names: dict[str, str]  # for the ledger; a name changes whenever its layer does

    def places(self, grid: Grid, pixels: Pixels) -> Places:
        lon, lat = grid.lonlat(pixels.grid_line, pixels.grid_column)
        cover = land_cover_names(self.land_cover.at(lon, lat))
        return Places(lon, lat, cover, self.countries.at(lon, lat))


def load_layers(database: Database) -> Layers:
    names = {"land_cover": builtin.LAND_COVER_NAME, "volcanoes": builtin.VOLCANOES_NAME}
    return Layers(builtin.land_cover(), builtin.volcanoes(), builtin.countries(), names)
