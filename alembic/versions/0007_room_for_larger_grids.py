"""The key of a burning pixel gains room for grids of more than 8,192 columns."""

from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    # View, line and column had 13 bits each, and now have 15. The keys pass through negative
    # values, so that no new one meets an old one in the primary key.
    op.execute("""
        UPDATE lsafire.burns
        SET place = -(((place >> 26) << 30) + (((place >> 13) & 8191) << 15) + (place & 8191));
        UPDATE lsafire.burns SET place = -place;
    """)
