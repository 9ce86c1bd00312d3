"""How each data service is doing, and what has been fetched from it."""

from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.execute("""
        CREATE TABLE lsafire.source_states (
            name text PRIMARY KEY,
            title text NOT NULL,
            newest timestamptz,
            succeeded timestamptz,
            error text,
            error_time timestamptz,
            late_after interval,
            caught_up jsonb NOT NULL DEFAULT '{}'
        );

        CREATE TABLE lsafire.fetched_items (
            source text,
            key text,
            time timestamptz NOT NULL,
            PRIMARY KEY (source, key)
        );
    """)
