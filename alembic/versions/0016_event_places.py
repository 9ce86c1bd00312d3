"""An event's place in words, and its province. The upgrade fills them as it rebuilds the events."""

from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.execute("ALTER TABLE lsafire.fire_events ADD place text, ADD province text")
