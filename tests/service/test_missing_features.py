"""A PostGIS that was built without a part."""

from sqlalchemy import text

from lsafire.pipeline.storing import store_products
from tests.support.products import frp_product
from tests.support.service import client_of

WITHOUT_PROTOBUF = """
CREATE OR REPLACE FUNCTION ST_AsMVTGeom(geom geometry, bounds box2d, extent int4 DEFAULT 4096,
    buffer int4 DEFAULT 256, clip_geom bool DEFAULT true) RETURNS geometry LANGUAGE plpgsql AS
$$ BEGIN RAISE internal_error USING MESSAGE = 'Compiled without protobuf-c support'; END $$
"""


def test_tiles_name_the_lack_of_protobuf(database):
    store_products(database, [frp_product("2020-08-01T12:00", [(2300, 2500)])])
    with database.write() as connection:
        connection.execute(text(WITHOUT_PROTOBUF))
    with client_of(database) as client:
        response = client.get("/collections/frp-pixels/tiles/WebMercatorQuad/0/0/0?f=mvt")
    assert (response.status_code, "protobuf-c" in response.text) == (501, True)
