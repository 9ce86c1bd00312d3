"""Fire events, the burns that they are made of, and the days that wait to be followed."""

from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.execute("""
        CREATE TABLE lsafire.unfollowed_slots (
            time timestamptz NOT NULL,
            slot_id bigint NOT NULL,
            service text NOT NULL,
            PRIMARY KEY (time, slot_id)
        );

        CREATE TABLE lsafire.burns (
            place bigint NOT NULL,
            time timestamptz NOT NULL,
            event_id bigint NOT NULL,
            footprint_id bigint NOT NULL,
            static boolean NOT NULL,
            service text NOT NULL,
            country text,
            land_cover text,
            detections bytea NOT NULL,
            PRIMARY KEY (place, time)
        ) PARTITION BY RANGE (time);
        CREATE INDEX burns_time_idx ON lsafire.burns (time);
        CREATE INDEX burns_event_id_idx ON lsafire.burns (event_id);

        CREATE TABLE lsafire.fire_events (
            id bigint PRIMARY KEY,
            start timestamptz NOT NULL,
            "end" timestamptz NOT NULL,
            peak_time timestamptz NOT NULL,
            peak_frp double precision NOT NULL,
            fre double precision NOT NULL,
            pixel_count integer NOT NULL,
            static_source boolean NOT NULL,
            source text NOT NULL,
            service text NOT NULL,
            country text,
            land_cover text,
            geom geometry(MultiPolygon, 4326) NOT NULL
        );
        CREATE INDEX fire_events_start_id_idx ON lsafire.fire_events (start, id);
        CREATE INDEX fire_events_end_idx ON lsafire.fire_events ("end");
        CREATE INDEX fire_events_geom_idx ON lsafire.fire_events USING gist (geom);
        CREATE INDEX fire_events_static_idx ON lsafire.fire_events (id) WHERE static_source;
        CREATE INDEX fire_events_duration_idx ON lsafire.fire_events (("end" - start));

        CREATE INDEX frp_pixels_event_id_idx ON lsafire.frp_pixels (event_id)
            WHERE event_id IS NOT NULL;
    """)
