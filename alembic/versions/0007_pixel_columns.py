"""Whether an FRP pixel is a faint first detection, and its position corrected for parallax."""

from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.execute("""
        ALTER TABLE lsafire.frp_pixels
            ADD provisional boolean NOT NULL DEFAULT false,
            ADD lon_terrain double precision,
            ADD lat_terrain double precision
    """)
