"""The inputs of finished slots, and the files that the watcher has dealt with."""

from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.execute("""
        CREATE TABLE lsafire.slot_fingerprints (
            slot_id bigint PRIMARY KEY REFERENCES lsafire.slots ON DELETE CASCADE,
            fingerprint bytea NOT NULL,
            products smallint NOT NULL,
            digest bytea NOT NULL
        );
        CREATE INDEX slot_fingerprints_fingerprint_idx ON lsafire.slot_fingerprints (fingerprint);

        CREATE TABLE lsafire.watched_files (
            path text PRIMARY KEY,
            size bigint NOT NULL,
            modified_ns bigint NOT NULL,
            topics text[] NOT NULL,
            error text,
            handled timestamptz NOT NULL DEFAULT now()
        );
    """)
