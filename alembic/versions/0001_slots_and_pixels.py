"""The ledger of slots, their arrays, fire pixels and FRP records."""

from alembic import op

revision = "0001"
down_revision = None

PIXEL_COLUMNS = """
    grid_line smallint NOT NULL,
    grid_column smallint NOT NULL,
    bt_mir real,
    bt_tir real,
    view_zenith real,
    solar_zenith real,
    source text NOT NULL,
    service text NOT NULL,
    satellite text NOT NULL,
    land_cover text,
    country text,
    geom geometry(Point, 4326) NOT NULL,
    PRIMARY KEY (time, id)
"""


def upgrade() -> None:
    op.execute("CREATE SCHEMA lsafire_partitions")
    op.execute("""
        CREATE TABLE lsafire.footprints (
            id bigint PRIMARY KEY,
            grid jsonb NOT NULL,
            windows jsonb NOT NULL,
            max_view_zenith double precision NOT NULL,
            geom geometry(MultiPolygon, 4326) NOT NULL
        );

        CREATE TABLE lsafire.slots (
            id bigint PRIMARY KEY,
            time timestamptz NOT NULL,
            product text NOT NULL,
            source text NOT NULL,
            service text NOT NULL,
            satellite text NOT NULL,
            pixel_count integer NOT NULL,
            frp double precision,
            complete boolean NOT NULL,
            footprint_id bigint NOT NULL REFERENCES lsafire.footprints,
            algorithm text NOT NULL,
            version text NOT NULL,
            inputs text[] NOT NULL,
            settings jsonb NOT NULL,
            layers jsonb NOT NULL,
            digest bytea NOT NULL,
            stored timestamptz NOT NULL DEFAULT now()
        );
        CREATE INDEX slots_time_id_idx ON lsafire.slots (time, id);
        CREATE INDEX slots_product_time_idx ON lsafire.slots (product, time);

        CREATE TABLE lsafire.slot_arrays (
            time timestamptz NOT NULL,
            slot_id bigint NOT NULL,
            name text NOT NULL,
            first_line smallint,
            first_column smallint,
            data bytea NOT NULL,
            PRIMARY KEY (time, slot_id, name)
        ) PARTITION BY RANGE (time);
        ALTER TABLE lsafire.slot_arrays ALTER data SET STORAGE EXTERNAL;
    """)
    op.execute(f"""
        CREATE TABLE lsafire.fire_pixels (
            time timestamptz NOT NULL,
            id bigint NOT NULL,
            bt_120 real,
            reflectance_06 real,
            reflectance_08 real,
            {PIXEL_COLUMNS}
        ) PARTITION BY RANGE (time);
        CREATE INDEX fire_pixels_geom_idx ON lsafire.fire_pixels USING gist (geom);

        CREATE TABLE lsafire.frp_pixels (
            time timestamptz NOT NULL,
            id bigint NOT NULL,
            observed timestamptz,
            frp double precision,
            frp_uncertainty double precision,
            event_id bigint,
            confidence real,
            radiance real,
            background_radiance real,
            transmittance real,
            pixel_area real,
            background_bt_mir real,
            background_bt_difference real,
            background_spread real,
            error_coefficient real,
            error_transmittance real,
            error_radiometric real,
            error_background real,
            error_water_vapour real,
            background_size smallint,
            background_count smallint,
            saturated boolean NOT NULL,
            {PIXEL_COLUMNS}
        ) PARTITION BY RANGE (time);
        CREATE INDEX frp_pixels_geom_idx ON lsafire.frp_pixels USING gist (geom);
    """)
