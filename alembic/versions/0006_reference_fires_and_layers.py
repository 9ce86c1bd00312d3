"""FIRMS detections, and the static layers that users load."""

from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.execute("""
        CREATE TABLE lsafire.reference_fires (
            id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
            time timestamptz NOT NULL,
            place bigint NOT NULL,
            frp double precision,
            bt_mir real,
            bt_tir real,
            scan real,
            track real,
            confidence real,
            near_real_time boolean NOT NULL,
            satellite text NOT NULL,
            instrument text NOT NULL,
            confidence_class text,
            daynight text,
            type text,
            version text,
            geom geometry(Point, 4326) NOT NULL
        );
        CREATE UNIQUE INDEX reference_fires_time_satellite_place_idx
            ON lsafire.reference_fires (time, satellite, place);
        CREATE INDEX reference_fires_time_id_idx ON lsafire.reference_fires (time, id);
        CREATE INDEX reference_fires_geom_idx ON lsafire.reference_fires USING gist (geom);

        CREATE TABLE lsafire.static_layers (
            layer text PRIMARY KEY,
            name text NOT NULL,
            loaded timestamptz NOT NULL DEFAULT now(),
            data bytea NOT NULL
        );
    """)
