"""Our own tiles of points, read by decoders that are not ours."""

import mapbox_vector_tile
import numpy as np
import pyogrio

from lsafire.store.features.mvt import point_layer

# On both sides of each step in a varint's length.
KEYS = [0, 127, 128, 16_383, 16_384, 2**53 - 1]
X, Y = [0, 63, 64, -1, 4096, 2000], [4096, 0, -65, 8191, 8192, 1]
NAMES = ["a", "São Tomé", "x" * 200, "a", "b", "c"]
POWER = [0.0, 0.1, 1e9, 0.1, -2.5, 255.0]
UNKNOWN = [False, True, False, False, False, False]


def layer():
    key = np.ma.masked_array(KEYS, UNKNOWN)
    properties = {"key": key, "name": np.array(NAMES), "frp": np.array(POWER)}
    properties["never"] = np.ma.masked_array(KEYS, True)
    return point_layer("fires", np.array(X), np.array(Y), key, properties)


def test_every_value_arrives():
    found = mapbox_vector_tile.decode(layer(), default_options={"y_coord_down": True})["fires"]
    assert (found["extent"], found["version"]) == (4096, 2)
    rows = zip(found["features"], KEYS, X, Y, NAMES, POWER, UNKNOWN, strict=True)
    for feature, key, x, y, name, frp, is_unknown in rows:
        assert feature["geometry"] == {"type": "Point", "coordinates": [x, y]}
        assert feature["id"] == (0 if is_unknown else key)
        assert feature["properties"] == {"name": name, "frp": frp} | (
            {} if is_unknown else {"key": key}
        )


def test_gdal_reads_it(tmp_path):
    (path := tmp_path / "tile.mvt").write_bytes(layer())
    about, _, _, values = pyogrio.raw.read(path, CLIP="NO")
    columns = dict(zip(about["fields"], values, strict=True))
    assert (columns["name"].tolist(), columns["frp"].tolist()) == (NAMES, POWER)
