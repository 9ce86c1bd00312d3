"""Cut and damaged files give a clear error or the right result.

A file is read whole before any of it is stored, so a refused one leaves nothing behind.
"""

import bz2
import zipfile
from dataclasses import fields, is_dataclass
from functools import partial
from itertools import islice
from random import Random

import numpy as np
import pytest
import rasterio
from affine import Affine
from hypothesis import given, settings
from hypothesis import strategies as st

from lsafire.errors import InputError
from lsafire.formats.compression import InputFile
from lsafire.formats.identify import data_files
from lsafire.formats.lsasaf.fdm import write_fdm_classes, write_fdm_metadata
from lsafire.formats.lsasaf.frp_grid import write_frp_grid
from lsafire.formats.lsasaf.frp_list import write_frp_list
from lsafire.formats.lsasaf.frp_quality import write_frp_quality
from lsafire.formats.static.land_cover import read_strips
from lsafire.formats.static.points import read_volcanoes
from lsafire.imagers.seviri import WINDOWS
from lsafire.model.product import SlotArray
from lsafire.model.slot_parts import Origin, SlotPart
from lsafire.pipeline.ingest.kinds import read_content
from lsafire.science.energy.frp_grid import GridCells, GridHour, GridSource
from tests.support.firms_files import ARCHIVE, write_shapefile
from tests.support.lsasaf_files import SPAIN, image, write_list
from tests.support.products import fdm_product, frp_product, utc

TIME = "2016-06-01T12:00"
KINDS = ("list", "quality", "classes", "metadata", "grid", "list.bz2", "firms.zip")


def part_of(make, fire):
    made = make(TIME, [SPAIN], windows=[WINDOWS["Euro"]])
    origin = Origin(made.slot, made.satellite, made.footprint, made.complete, made.provenance)
    flags = SlotArray(image("Euro", 0, "u1", {SPAIN: fire}), WINDOWS["Euro"])
    return SlotPart(made.product, origin, made.pixels, flags)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    frp, fdm = part_of(frp_product, 1), part_of(fdm_product, 2)
    cells = GridCells(np.array([1407]), *[np.ones(1)] * (len(fields(GridCells)) - 1))
    hour = GridHour(utc(TIME), frp.origin.slot.service, GridSource.LSAFIRE, cells)
    official = write_list(folder / "official", [SPAIN])
    with zipfile.ZipFile(folder / "firms.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("fires.csv"), ARCHIVE)
    paths = {
        "list": write_frp_list(folder, frp),
        "quality": write_frp_quality(folder, frp),
        "classes": write_fdm_classes(folder, fdm),
        "metadata": write_fdm_metadata(folder, fdm, minimize=False),
        "grid": write_frp_grid(folder, hour),
        "firms.zip": folder / "firms.zip",
        "official": official,
    }
    contents = {name: path.read_bytes() for name, path in paths.items()}
    return contents | {"list.bz2": bz2.compress(contents["official"])}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("damaged") / "file"

    def values_or_none(content, reader=read_content):
        path.write_bytes(content)
        try:
            return [plain(reader(each)) for each in data_files(InputFile(path))]
        except InputError:
            return None

    return values_or_none


def plain(value):
    if isinstance(value, partial):
        return plain(value.args[-1])
    if is_dataclass(value):
        return plain(vars(value))
    if isinstance(value, dict):
        return {name: plain(each) for name, each in value.items()}
    return value.tobytes() if isinstance(value, np.ndarray) else value


def damaged(content, random):
    broken = bytearray(content)
    start = random.randrange(len(content))
    if random.random() < 0.25:
        return content[:start]
    for index in range(start, min(start + random.choice((1, 1, 8, 200)), len(content))):
        broken[index] ^= random.randrange(1, 256)
    return bytes(broken)


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_with_checksums_is_refused_or_read_right(files, read, kind):
    whole = read(files[kind])
    assert whole

    @settings(max_examples=20)
    @given(st.randoms(use_true_random=True))
    def check(random):
        assert read(damaged(files[kind], random)) in (None, whole)

    check()


@given(st.floats(0, 1, exclude_max=True))
def test_a_cut_official_file_is_refused(files, read, share):
    assert read(files["official"][: int(share * len(files["official"]))]) is None


def test_a_cut_list_never_gives_a_wrong_power(read):
    first = ARCHIVE.index("\n31.8")
    whole = [np.float64(powers).tobytes() for powers in ([], [45.5], [45.5, 16.4])]
    for end in range(len(ARCHIVE)):
        found = read(ARCHIVE[:end].encode())
        assert found is None or found[0]["frp"] in (whole[1:] if end > first else whole[:2])


@settings(max_examples=60)
@given(st.randoms(use_true_random=True))
def test_damaged_text_is_refused_or_keeps_its_rows(read, random):
    """Text has no checksum, so a changed digit cannot be told."""
    content = bytearray(ARCHIVE.encode())
    content[random.randrange(len(content))] = random.randrange(256)
    found = read(content)
    assert found is None or len(found[0]["frp"]) == 2 * 8
    content = bytearray(b"Name,Latitude,Longitude\nEtna,37.748,14.999\nFogo,14.95,-24.35\n")
    content[random.randrange(len(content))] = random.randrange(256)
    found = read(content, read_volcanoes)
    assert found is None or len(found[0]["lon"]) == 2 * 8


def test_a_damaged_shapefile_is_refused_or_keeps_its_row(read, tmp_path):
    table = write_shapefile(tmp_path / "fires.shp").with_suffix(".dbf").read_bytes()
    assert read(table)
    for seed in range(150):
        found = read(damaged(table, Random(seed)))
        assert found is None or len(found[0]["frp"]) == 8


def test_a_cut_land_cover_map_is_refused(read, tmp_path):
    classes = np.random.default_rng(0).integers(1, 22, (1, 40, 40), np.uint8)
    place = {"crs": "EPSG:4326", "transform": Affine(0.1, 0, 0, 0, -0.1, 60), "compress": "deflate"}
    with rasterio.open(
        tmp_path / "map.tif", "w", "GTiff", 40, 40, 1, dtype="uint8", **place
    ) as file:
        file.write(classes)
    content = (tmp_path / "map.tif").read_bytes()

    def northern_strips(source):
        return np.array(list(islice(read_strips(source.path), 2)))

    assert read(content, northern_strips)
    for end in Random(0).sample(range(len(content)), 15):
        assert read(content[:end], northern_strips) is None
