"""`lsafire static land-cover` and `volcanoes`."""

from pathlib import Path

import h5py
import numpy as np
import pytest
import rasterio
from affine import Affine

from lsafire import builtin
from lsafire.errors import InputError
from lsafire.formats.static.land_cover import choose_legend
from lsafire.imagers.seviri import GRID
from lsafire.pipeline.layers import load_layers
from lsafire.science.surface.disk_land_cover import floods_land, share_at_sea
from lsafire.science.surface.land_cover import LandCover
from tests.support.lsasaf_files import SPAIN, image, write_file, write_list
from tests.support.products import utc
from tests.support.seviri_files import FIRE_PIXELS, Scan, write_hrit
from tests.support.stored import rows, value

SHEET = """<?xml version="1.0"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet"><Worksheet ss:Name="A"><Table>
<Row><Cell><Data ss:Type="String">Global Volcanism Program</Data></Cell></Row>
<Row><Cell><Data>Volcano Name</Data></Cell><Cell><Data>Setting</Data></Cell>
<Cell><Data>Latitude</Data></Cell><Cell><Data>Longitude</Data></Cell><Cell><Data>Rock</Data></Cell></Row>
<Row><Cell><Data>Etna</Data></Cell><Cell><Data>crust (< 15 km)</Data></Cell>
<Cell><Data>37.748</Data></Cell><Cell><Data>14.999</Data></Cell><Cell/></Row>
<Row><Cell><Data>Fogo</Data></Cell><Cell ss:Index="3"><Data>14.95</Data></Cell>
<Cell><Data>-24.35</Data></Cell></Row>
</Table></Worksheet></Workbook>
"""


def write_tiff(path, classes, west, north, step, **profile):
    height, width = classes.shape
    place = Affine(step, 0, west, 0, -step, north)
    profile = {"crs": "EPSG:4326", "transform": place, "dtype": classes.dtype} | profile
    with rasterio.open(path, "w", "GTiff", width, height, 1, **profile) as raster:
        raster.write(classes, 1)
    return path


def cover_of(database, *pixels):
    return load_layers(database).land_cover.at(*GRID.lonlat(*np.transpose(pixels))).tolist()


def test_each_pixel_takes_its_most_frequent_class(lsafire, database, tmp_path):
    step, cells = 0.004, np.arange(250) + 0.5
    line, column = GRID.line_column(16 + step * cells, -9 - step * cells[:, None])
    # Crops and shrubs by turns, with water at each pixel's centre.
    classes = np.where(np.rint(column) % 2, 16, 12).astype(np.uint8)
    classes[np.hypot(line - np.rint(line), column - np.rint(column)) < 0.25] = 20
    path = write_tiff(tmp_path / "map.tif", classes, 16, -9, step, crs=None)
    result = lsafire("static", "land-cover", path, "--legend", "glc2000")
    assert result.exit_code == 0, result.stderr
    inside = [(y, x) for y in range(2190, 2210) for x in range(2441, 2461)]
    assert cover_of(database, *inside) == [LandCover.CROPLAND, LandCover.SHRUBLAND] * 200
    assert cover_of(database, (1857, 1857), (1100, 2200)) == [LandCover.WATER, LandCover.BARE]


def test_a_map_on_the_msg_grid_is_used_and_recorded(lsafire, database, tmp_path):
    classes = image("Euro", 20, "u1", {SPAIN: 4})
    path = write_file(tmp_path / "cover", {"GLC2000": (classes, 1, 255)}, "Euro")
    assert "glc2000 legend, 1,107,351 pixels" in lsafire("static", "land-cover", path).stdout
    assert cover_of(database, SPAIN, (521, 1750)) == [LandCover.NEEDLELEAF_FOREST, LandCover.WATER]
    lsafire("ingest", write_list(tmp_path / "list", [SPAIN]))
    assert value(database, "SELECT land_cover FROM lsafire.frp_pixels") == "needleleaf_forest"
    assert value(database, "SELECT layers ->> 'land_cover' FROM lsafire.slots").startswith(
        "cover ("
    )

    with h5py.File(path, "a") as file:
        file["GLC2000"][0, 0] = 77
    assert "the class 77" in lsafire("static", "land-cover", path).stderr
    assert cover_of(database, SPAIN) == [LandCover.NEEDLELEAF_FOREST]
    lsafire("static", "land-cover", "--built-in")
    assert load_layers(database).names["land_cover"] == "MODIS MCD12C1 2019"


@pytest.mark.parametrize(
    ("codes", "name", "asked", "legend"),
    [
        ([2, 16, 20], "glc2000_v1_1", None, "glc2000"),
        ([10, 130, 210], "map", None, "esa-cci"),
        ([0, 9, 12], "MCD12Q1.tif", None, "modis"),
        ([0, 9, 12], "MCD12Q1.tif", "glc2000", "glc2000"),
    ],
)
def test_the_legend_is_told(codes, name, asked, legend):
    assert choose_legend(Path(name), np.uint8(codes), asked, lambda _: False) == legend


@pytest.mark.parametrize(
    ("codes", "asked", "message"),
    [
        ([0, 9, 12], None, "--legend"),
        ([10, 40, 80], None, "--legend"),  # these could be WorldCover's
        ([10, 20], None, "--legend"),
        (list(range(1, 19)), None, "--legend"),  # as many a national legend is numbered
        ([20, 30, 121, 200], None, "--legend"),  # these could be Copernicus's
        ([2, 20], "modis", "the class 20, which modis lacks"),
        ([255], None, "no data"),
    ],
)
def test_a_legend_is_never_guessed(codes, asked, message):
    with pytest.raises(InputError, match=message):
        choose_legend(Path("map"), np.uint8(codes), asked, lambda _: False)


@pytest.mark.parametrize("name", ["MCD12Q1_LC_Type5.tif", "GLC_FCS30.tif", "gm_glcnmo_v3.tif"])
def test_a_name_of_another_legend_is_no_hint(name):
    with pytest.raises(InputError, match="--legend"):
        choose_legend(Path(name), np.uint8([1, 9, 10]), None, lambda _: True)


def test_the_fill_around_a_clipped_map_is_not_water(lsafire, database, tmp_path):
    classes = np.zeros((40, 40), "u1")
    classes[:, :20] = 12
    path = write_tiff(tmp_path / "mcd12q1.tif", classes, -6, 41, 0.05)
    assert "taken for no data" in lsafire("static", "land-cover", path).stderr
    lon, lat = np.array([-5.5, -4.5]), np.array([40.0, 40.0])
    cover = load_layers(database).land_cover.at(lon, lat).tolist()
    assert cover == [LandCover.CROPLAND, builtin.land_cover().at(lon, lat)[1]]
    assert LandCover.WATER not in cover


def test_a_shore_is_no_flood():
    known = np.full((1, 30, 30), LandCover.CROPLAND, "u1")
    known[..., :15] = LandCover.WATER
    columns = np.broadcast_to(np.arange(30), known.shape)
    assert not floods_land(columns < 17, known)
    assert floods_land(columns < 21, known)


def test_a_map_that_is_upside_down_is_refused(lsafire, tmp_path):
    lon, lat = GRID.lonlat(*np.mgrid[1:3713:16, 1:3713:16])
    cover = builtin.land_cover().at(np.nan_to_num(lon), np.nan_to_num(lat))
    classes = np.where(cover == LandCover.WATER, 20, 12).astype("u1").repeat(16, 0).repeat(16, 1)
    turned = write_file(tmp_path / "glc", {"GLC2000": (classes[::-1, ::-1], 1, 255)})
    assert "of its land in the sea" in lsafire("static", "land-cover", turned).stderr
    upright = np.where(cover == LandCover.WATER, cover, LandCover.SHRUBLAND)
    assert share_at_sea(upright.repeat(16, 0).repeat(16, 1), builtin.land_cover()) == 0


def test_other_rasters_are_refused(lsafire, database, tmp_path):
    heights = write_tiff(tmp_path / "heights.tif", np.full((9, 9), 1500, "i2"), 0, 60, 1)
    assert "the value 1500, which is no class" in lsafire("static", "land-cover", heights).stderr
    cut = write_tiff(tmp_path / "cut.tif", np.full((200, 200), 19, "u1"), 0, 60, 0.1)
    cut.write_bytes(cut.read_bytes()[:20_000])
    assert "truncated or damaged" in lsafire("static", "land-cover", cut).stderr
    assert "cannot be opened" in lsafire("static", "land-cover", tmp_path / "absent").stderr
    assert rows(database, "SELECT name FROM lsafire.static_layers") == []


@pytest.mark.parametrize(
    "content",
    [SHEET, "Holocene list\nName;Latitude;Longitude\nEtna;37,748;14,999\nFogo;14,95;-24,35\n"],
    ids=["as downloaded", "as saved"],
)
def test_the_volcano_list_is_read(lsafire, database, tmp_path, content):
    (tmp_path / "list.xls").write_text(content)
    assert "2 places" in lsafire("static", "volcanoes", tmp_path / "list.xls").stdout
    volcanoes = load_layers(database).volcanoes
    assert (volcanoes.lon.tolist(), volcanoes.lat.tolist()) == ([14.999, -24.35], [37.748, 14.95])


def test_a_loaded_volcano_is_no_fire(lsafire, database, tmp_path):
    (tmp_path / "in").mkdir()
    write_hrit(tmp_path / "in", Scan.uniform(utc("2020-09-06T00:00")).with_fire(*FIRE_PIXELS[0]))
    lsafire("process", tmp_path / "in")
    [(lon, lat)] = rows(database, "SELECT ST_X(geom), ST_Y(geom) FROM lsafire.fire_pixels")
    (tmp_path / "new.csv").write_text(f"lat,lon\n{lat},{lon}\n")
    lsafire("static", "volcanoes", tmp_path / "new.csv")
    lsafire("process", tmp_path / "in")
    ledger = "SELECT pixel_count, left(layers ->> 'volcanoes', 7) FROM lsafire.slots"
    assert rows(database, f"{ledger} WHERE product = 'fdm'") == [(0, "new.csv")]
