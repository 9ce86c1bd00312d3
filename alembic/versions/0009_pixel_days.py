"""Events get a new rule and more columns, and FRP records find their event in `pixel_days`.

All slots are queued. `lsafire db upgrade` then makes their events and packs their records.
"""

from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    # A day has 288 * 24 * 5568^2 pixel ids. Lines and columns have 15 bits each.
    op.execute("""
        CREATE FUNCTION lsafire.pixel_day_key(id bigint, grid_line smallint, grid_column smallint)
        RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
        RETURN (id / 214290137088 * 32768 + grid_line) * 32768 + grid_column;

        -- Replaced and not dropped, since a user's own views may rest on it.
        CREATE OR REPLACE VIEW lsafire.counted_frp_pixels AS
        SELECT
            id, time, source, service, satellite, frp, frp_uncertainty, confidence, saturated,
            view_zenith, land_cover, country, CAST(NULL AS bigint) AS event_id, geom
        FROM lsafire.frp_pixels;
        ALTER TABLE lsafire.frp_pixels DROP event_id;
        CREATE INDEX frp_pixels_pixel_day_idx
            ON lsafire.frp_pixels (lsafire.pixel_day_key(id, grid_line, grid_column));

        DROP TABLE lsafire.burns;
        CREATE TABLE lsafire.pixel_days (
            key bigint NOT NULL,
            time timestamptz NOT NULL,
            place bigint NOT NULL,
            event_id bigint,
            first_pixel bigint NOT NULL,
            last_pixel bigint NOT NULL,
            frp_sum bigint NOT NULL,
            footprint_id bigint NOT NULL,
            listed boolean NOT NULL,
            persistent boolean NOT NULL,
            service text NOT NULL,
            satellite text NOT NULL,
            country text,
            land_cover text,
            pixel_ids bytea NOT NULL,
            frp bytea NOT NULL,
            PRIMARY KEY (key, service, satellite)
        );
        CREATE INDEX pixel_days_place_time_idx ON lsafire.pixel_days (place, time);
        CREATE INDEX pixel_days_event_id_idx ON lsafire.pixel_days (event_id);
        CREATE INDEX pixel_days_static_idx ON lsafire.pixel_days (key) WHERE listed OR persistent;

        CREATE TABLE lsafire.static_sources (
            origin text NOT NULL,
            lon double precision NOT NULL,
            lat double precision NOT NULL,
            PRIMARY KEY (origin, lon, lat)
        );
        INSERT INTO lsafire.static_sources
        SELECT DISTINCT 'firms', round(ST_X(geom) * 200) / 200, round(ST_Y(geom) * 200) / 200
        FROM lsafire.reference_fires WHERE type IN ('volcano', 'static', 'offshore');

        TRUNCATE lsafire.fire_events;
        ALTER TABLE lsafire.fire_events
            ADD until timestamptz NOT NULL,
            ADD frp double precision NOT NULL,
            ADD trend text,
            ADD area real NOT NULL,
            ADD place text,
            ADD province text;
        DROP INDEX lsafire.fire_events_duration_idx;
        CREATE INDEX fire_events_duration_idx ON lsafire.fire_events ((until - start));

        INSERT INTO lsafire.unfollowed_slots (time, slot_id, service)
        SELECT time, id, service FROM lsafire.slots WHERE product = 'frp-pixel'
        ON CONFLICT DO NOTHING;
    """)
