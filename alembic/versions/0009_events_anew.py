"""Events gain columns. The migration that adds `pixel_days` has them made anew."""

from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.execute("""
        TRUNCATE lsafire.fire_events, lsafire.burns;
        ALTER TABLE lsafire.fire_events
            ADD until timestamptz NOT NULL,
            ADD frp double precision NOT NULL,
            ADD trend text,
            ADD area real NOT NULL;
        DROP INDEX lsafire.fire_events_duration_idx;
        CREATE INDEX fire_events_duration_idx ON lsafire.fire_events ((until - start));
    """)
