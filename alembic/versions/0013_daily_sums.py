"""Keeps each day's sums for events, series and tiles, and indexes pixels by SP-GiST.

All slots are queued. `lsafire db upgrade` then makes the sums and the events anew.
"""

from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    for table in ("fire_pixels", "frp_pixels"):
        op.execute(f"""
            DROP INDEX lsafire.{table}_geom_idx;
            CREATE INDEX {table}_geom_idx ON lsafire.{table} USING spgist (geom);
        """)
    op.execute("""
        CREATE TABLE lsafire.event_days (
            event_id bigint NOT NULL,
            time timestamptz NOT NULL,
            last_pixel bigint NOT NULL,
            footprint_id bigint NOT NULL,
            slots bytea NOT NULL,
            ground bytea NOT NULL,
            places bytea NOT NULL,
            PRIMARY KEY (event_id, time)
        );
        CREATE TABLE lsafire.tile_sums (
            zoom smallint NOT NULL,
            tile integer NOT NULL,
            time timestamptz NOT NULL,
            service text NOT NULL,
            cells bytea NOT NULL,
            PRIMARY KEY (zoom, tile, time, service)
        ) PARTITION BY RANGE (time);
        CREATE INDEX tile_sums_time_idx ON lsafire.tile_sums (time);
        -- Not compressed, since unpacking would take longer than all the rest of a sum.
        ALTER TABLE lsafire.tile_sums ALTER cells SET STORAGE EXTERNAL;
        ALTER TABLE lsafire.event_days
            ALTER slots SET STORAGE EXTERNAL,
            ALTER ground SET STORAGE EXTERNAL,
            ALTER places SET STORAGE EXTERNAL;

        TRUNCATE lsafire.packed_pixels, lsafire.pixel_days, lsafire.fire_events;
        ALTER TABLE lsafire.packed_pixels ADD sums bytea NOT NULL;
        ALTER TABLE lsafire.packed_pixels ALTER sums SET STORAGE EXTERNAL;
        DROP INDEX lsafire.pixel_days_event_id_idx;
        CREATE INDEX pixel_days_event_id_key_idx ON lsafire.pixel_days (event_id, key);
        INSERT INTO lsafire.unfollowed_slots (time, slot_id, service)
        SELECT time, id, service FROM lsafire.slots WHERE product = 'frp-pixel'
        ON CONFLICT DO NOTHING;
    """)
