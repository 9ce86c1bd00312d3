"""`lsafire static regions`, with files that GDAL writes."""

import json
import shutil
import subprocess

import pytest
import shapely

from lsafire.errors import InputError
from lsafire.formats.static.regions import RegionOptions, read_regions
from tests.support.energy import get, series, store
from tests.support.service import client_of

SQUARE, FAR = shapely.box(17, -9, 18, -8), shapely.box(19, -7, 19.5, -6)
AWKWARD = "=1+1 <script>alert('x')</script>"


def geojson(folder, *features, encoding="utf-8"):
    """Each feature is (properties, shape)."""
    listed = [
        {"type": "Feature", "properties": given, "geometry": shape and shape.__geo_interface__}
        for given, shape in features
    ]
    text = json.dumps({"type": "FeatureCollection", "features": listed}, ensure_ascii=False)
    (path := folder / "regions.geojson").write_text(text, encoding)
    return path


def converted(source, name, *options):
    subprocess.run(["ogr2ogr", *options, source.with_name(name), source], check=True)
    return source.with_name(name)


def test_a_users_region_has_a_series_and_its_name_stays_text(database, lsafire, tmp_path):
    store(database, "2020-07-01T12:00", [(17.2, -8.2), (19.2, -6.2)], frp=[1, 10])
    named = [("Uíge", SQUARE), (AWKWARD, FAR), ("Both", SQUARE), ("Both", FAR), ("AGO", FAR)]
    done = lsafire("static", "regions", geojson(tmp_path, *(({"NAME": n}, s) for n, s in named)))
    assert (done.exit_code, "AGO takes the place" in done.stderr) == (0, True)
    (tmp_path / "bad.geojson").write_text("{")
    assert lsafire("static", "regions", tmp_path / "bad.geojson").exit_code == 1
    with client_of(database) as client:
        for name, frp in (("Uíge", 1), ("Both", 11), (AWKWARD.replace("/", "-"), 10), ("ago", 10)):
            assert series(client, f"locations/{name}?step=P1D")["frp"] == [frp]
        assert f"'{AWKWARD}" in series(client, "locations?kind=user")["name"]
        page = get(client, "frp-series/locations?kind=user&f=html").text
        assert "&lt;script&gt;alert" in page
        assert "<script>alert" not in page
        assert lsafire("static", "regions", "--built-in").exit_code == 0
        assert series(client, "locations/AGO?step=P1D")["frp"] == [11]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("utm.gpkg", ["-t_srs", "EPSG:32733"]),
        ("utm.shp", ["-t_srs", "EPSG:32733"]),
        ("utf8.shp", ["-lco", "ENCODING=UTF-8", "-dim", "XYZ"]),
        ("packed.shp.zip", ["-t_srs", "EPSG:3857"]),
        ("mercator.geojson", ["-t_srs", "EPSG:3857"]),
    ],
)
def test_any_format_in_any_crs(tmp_path, name, options):
    path = converted(geojson(tmp_path, ({"province": "Uíge", "km2": 1}, SQUARE)), name, *options)
    for _ in ("with a .cpg", "without"):
        (region,) = read_regions(path, RegionOptions()).regions
        assert (region.id, region.outline.bounds) == (
            "Uíge",
            pytest.approx(SQUARE.bounds, abs=1e-3),
        )
        path.with_suffix(".cpg").unlink(missing_ok=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_geojson_as_windows_saves_it(tmp_path, encoding):
    path = geojson(tmp_path, ({"id": "UIG", "name": " Uíge "}, SQUARE), encoding=encoding)
    (region,) = read_regions(path, RegionOptions()).regions
    assert (region.id, region.name) == ("UIG", "Uíge")


def test_an_outline_that_crosses_itself_is_repaired(tmp_path):
    bow = shapely.Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
    file = read_regions(geojson(tmp_path, ({"name": "bow"}, bow)), RegionOptions())
    assert file.regions[0].outline.area == 2
    assert "bow crossed itself" in file.notes[0]


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        ([], "no features"),
        ([({"name": "a"}, shapely.Point(0, 0))], "a Point"),
        ([({"name": "a"}, None)], "no geometry"),
        ([({"name": None}, SQUARE)], "no usable name"),
        ([({"name": "a\0"}, SQUARE)], "no usable name"),
        ([({"a": "x", "b": "y"}, SQUARE)], "--name-field: a, b"),
        ([({"name": "a"}, shapely.box(5e5, 9e6, 6e5, 9.1e6))], "--crs"),
        ([({"id": "x", "name": "a"}, SQUARE), ({"id": "x", "name": "b"}, FAR)], "--id-field"),
    ],
)
def test_a_bad_file_names_its_cause(tmp_path, features, cause):
    with pytest.raises(InputError, match=cause):
        read_regions(geojson(tmp_path, *features), RegionOptions())


def test_what_a_file_leaves_open_is_asked_for(tmp_path):
    source = geojson(tmp_path, ({"name": "a"}, SQUARE))
    shapes = converted(source, "a.shp", "-t_srs", "EPSG:32733")
    shapes.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="--crs"):
        read_regions(shapes, RegionOptions())
    assert read_regions(shapes, RegionOptions(crs="EPSG:32733")).regions[
        0
    ].outline.area == pytest.approx(1, 1e-3)
    with pytest.raises(InputError, match=r"lacks its \.shx"):
        read_regions(shutil.copy(shapes, tmp_path / "alone.shp"), RegionOptions())
    converted(source, "two.gpkg", "-nln", "one")
    package = converted(source, "two.gpkg", "-update", "-nln", "two")
    with pytest.raises(InputError, match="--layer: one, two"):
        read_regions(package, RegionOptions())
    assert len(read_regions(package, RegionOptions(layer="two")).regions) == 1
    package.write_bytes(package.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        read_regions(package, RegionOptions(layer="two"))


def test_features_that_share_a_name_are_merged_with_a_note(tmp_path):
    path = geojson(
        tmp_path, ({"name": "Lagoa", "gid": 1}, SQUARE), ({"name": "Lagoa", "gid": 2}, FAR)
    )
    [note] = read_regions(path, RegionOptions()).notes
    assert "Lagoa (2). To keep them apart, give --id-field gid" in note
    assert len(read_regions(path, RegionOptions(id_field="gid")).regions) == 2


@pytest.mark.parametrize(("name", "page"), [("Αττική", "cp1253"), ("Łódź", "cp1250")])
def test_a_shapefile_in_a_code_page(tmp_path, name, page):
    source = geojson(tmp_path, ({"name": name}, SQUARE))
    path = converted(source, "r.shp", "-lco", f"ENCODING={page.upper()}")
    assert read_regions(path, RegionOptions()).notes == []
    path.with_suffix(".cpg").write_text("UTF-8")
    with pytest.raises(InputError, match=r"not in the encoding UTF-8, which its \.cpg"):
        read_regions(path, RegionOptions())
    assert read_regions(path, RegionOptions(encoding=page)).regions[0].name == name
    path.with_suffix(".cpg").unlink()
    assert "--encoding" in read_regions(path, RegionOptions()).notes[0]


def test_a_name_that_was_garbled_earlier_gets_a_note(tmp_path):
    path = geojson(tmp_path, ({"name": "Évora".encode().decode("cp1252")}, SQUARE))
    assert "looks garbled" in read_regions(path, RegionOptions()).notes[0]


@pytest.mark.parametrize(("name", "page"), [("Москва", "cp1251"), ("Śląsk", "cp1250")])
def test_another_alphabet_that_is_stated_to_be_western_gets_a_note(tmp_path, name, page):
    source = geojson(tmp_path, ({"name": name}, SQUARE))
    path = converted(source, "r.shp", "-lco", f"ENCODING={page.upper()}")
    path.with_suffix(".cpg").write_text("1252")
    assert "looks garbled" in read_regions(path, RegionOptions()).notes[0]


def test_western_names_get_no_note(tmp_path):
    names = ("Þórshöfn", "Hyvinkää", "Conceição", "Søndre Ål")
    path = geojson(tmp_path, *(({"name": name}, SQUARE) for name in names))
    assert read_regions(path, RegionOptions()).notes == []


def test_utf_8_that_is_stated_to_be_latin_1_is_refused_for_its_encoding(tmp_path):
    source = geojson(tmp_path, ({"name": "Évora"}, SQUARE))
    path = converted(source, "r.shp", "-lco", "ENCODING=UTF-8")
    path.with_suffix(".cpg").write_text("ISO-8859-1")
    with pytest.raises(InputError, match="--encoding"):
        read_regions(path, RegionOptions())


def test_a_users_region_comes_before_a_province_of_its_name(database, lsafire, tmp_path):
    store(database, "2020-07-01T12:00", [(17.2, -8.2), (19.2, -6.2)], frp=[1, 10])
    named = [("1", "Malanje", FAR), ("2", "Bié", FAR), ("3", "Bié", SQUARE)]
    path = geojson(tmp_path, *(({"id": key, "name": name}, s) for key, name, s in named))
    assert lsafire("static", "regions", path).exit_code == 0
    with client_of(database) as client:

        def answer(key):
            return client.get(f"/collections/frp-series/locations/{key}").json

        assert answer("malanje")["ranges"]["frp"]["values"] == [10]
        assert answer("AGO-malanje")["ranges"]["frp"]["values"] == [1]
        assert "Use one of: 2, 3" in answer("Bié")["description"]
