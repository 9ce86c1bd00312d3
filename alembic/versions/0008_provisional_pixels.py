"""Whether an FRP pixel is a faint first detection."""

from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.execute(
        "ALTER TABLE lsafire.frp_pixels ADD COLUMN provisional boolean NOT NULL DEFAULT false"
    )
