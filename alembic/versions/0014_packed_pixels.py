"""FRP records are also kept as arrays, and indexed by power and by country.

All slots are queued, so that their days are packed.
"""

from alembic import op

revision = "0014"
down_revision = "0013"

ARRAYS = (
    *("lon", "lat", "grid_line", "grid_column", "country", "id_in_slot", "records", "slot"),
    *("frp", "frp_uncertainty", "error_coefficient", "confidence", "view_zenith", "clear_fraction"),
)


def upgrade() -> None:
    op.execute(f"""
        CREATE TABLE lsafire.packed_pixels (
            time timestamptz NOT NULL,
            service text NOT NULL,
            part integer NOT NULL,
            west double precision NOT NULL,
            south double precision NOT NULL,
            east double precision NOT NULL,
            north double precision NOT NULL,
            {", ".join(f"{name} bytea NOT NULL" for name in ARRAYS)},
            PRIMARY KEY (time, service, part)
        ) PARTITION BY RANGE (time);
        -- Not compressed, since unpacking would take longer than all the rest of a sum.
        ALTER TABLE lsafire.packed_pixels
            {", ".join(f"ALTER {name} SET STORAGE EXTERNAL" for name in ARRAYS)};

        CREATE INDEX frp_pixels_frp_idx ON lsafire.frp_pixels (frp DESC NULLS LAST);
        CREATE INDEX frp_pixels_country_time_idx ON lsafire.frp_pixels (country, time);

        INSERT INTO lsafire.unfollowed_slots (time, slot_id, service)
        SELECT time, id, service FROM lsafire.slots WHERE product = 'frp-pixel'
        ON CONFLICT DO NOTHING;
    """)
