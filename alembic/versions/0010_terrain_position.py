"""An FRP pixel's position, corrected for parallax."""

from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.execute("""
        ALTER TABLE lsafire.frp_pixels
        ADD COLUMN lon_terrain double precision, ADD COLUMN lat_terrain double precision
    """)
