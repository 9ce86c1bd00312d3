"""Files of features that would be read in part, or the wrong one, without a word."""

import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pyogrio
import pytest
import shapely

from lsafire.errors import InputError
from lsafire.formats.vector_input import read_layer


def write(path, *names, **options):
    shapes = shapely.to_wkb([shapely.box(n, 0, n + 1, 1) for n in range(len(names))])
    fields = [np.array(names, object)]
    pyogrio.raw.write(
        path, shapes, fields, ["name"], geometry_type="Polygon", crs="EPSG:4326", **options
    )
    return path


def test_edits_are_read_while_a_gis_has_the_geopackage_open(tmp_path):
    path = write(tmp_path / "regions.gpkg", "old", layer_options={"SPATIAL_INDEX": "NO"})
    with closing(sqlite3.connect(path)) as editor:
        editor.executescript("PRAGMA journal_mode = wal; UPDATE regions SET name = 'new'")
        assert read_layer(path, None).fields == {"name": ["new"]}


@pytest.mark.parametrize(
    ("members", "labels"),
    [
        (("a/north.gpkg", "south.gpkg"), ("north", "south")),
        (("2019/areas.gpkg", "2020/areas.gpkg"), ("2019/areas.gpkg", "2020/areas.gpkg")),
    ],
)
def test_each_file_of_an_archive_can_be_chosen_and_none_is_guessed(tmp_path, members, labels):
    with zipfile.ZipFile(path := tmp_path / "all.zip", "w") as archive:
        for number, member in enumerate(members):
            archive.write(write(tmp_path / f"{number}.gpkg", member), member)
    with pytest.raises(InputError, match=f"--layer: {', '.join(labels)}"):
        read_layer(path, None)
    assert tuple(read_layer(path, label).fields["name"][0] for label in labels) == members


def test_a_shapefile_with_the_table_of_another_is_refused(tmp_path):
    path = write(tmp_path / "three.shp", "a", "b", "c")
    write(tmp_path / "two.shp", "a", "b").with_suffix(".dbf").replace(path.with_suffix(".dbf"))
    with pytest.raises(InputError, match=r"3 shapes in its \.shx, but 2 records"):
        read_layer(path, None)
