"""Sums of fire radiative power: cloud at the fires, regions, and FRP-GRID."""

from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.execute("""
        CREATE TABLE lsafire.fire_cells (
            time timestamptz NOT NULL,
            slot_number bigint NOT NULL,
            cell integer NOT NULL,
            clear_fraction real NOT NULL,
            PRIMARY KEY (time, slot_number, cell)
        ) PARTITION BY RANGE (time);

        CREATE TABLE lsafire.region_sums (
            time timestamptz NOT NULL,
            frp double precision NOT NULL,
            frp_clear_sky double precision,
            shared_error double precision NOT NULL,
            own_variance double precision NOT NULL,
            pixel_count integer NOT NULL,
            zone smallint NOT NULL,
            region text NOT NULL,
            source text NOT NULL,
            service text NOT NULL,
            PRIMARY KEY (time, zone, region, source, service)
        ) PARTITION BY RANGE (time);
        CREATE INDEX region_sums_region_time_idx ON lsafire.region_sums (region, time);

        CREATE TABLE lsafire.frp_grid (
            time timestamptz NOT NULL,
            id bigint NOT NULL,
            frp_observed double precision,
            base_frp double precision,
            base_frp_uncertainty double precision,
            frp_observed_uncertainty real,
            frp_range real,
            clear_fraction real,
            observed_fraction real,
            transmittance real,
            pixel_count integer,
            saturated_count integer,
            land_pixels integer,
            slots_observed smallint,
            cell smallint NOT NULL,
            zone smallint,
            counted boolean NOT NULL,
            source text NOT NULL,
            service text NOT NULL,
            PRIMARY KEY (time, id)
        ) PARTITION BY RANGE (time);

        CREATE TABLE lsafire.regions (
            id text PRIMARY KEY,
            name text NOT NULL,
            geom geometry(MultiPolygon, 4326) NOT NULL
        );
    """)
