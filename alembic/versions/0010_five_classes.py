"""Marks the risk maps that have the LSA SAF's five classes."""

from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.execute("""
        ALTER TABLE lsafire.risk_maps ADD COLUMN has_five_classes boolean NOT NULL DEFAULT false
    """)
