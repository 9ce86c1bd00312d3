"""What has been done with which files, so that it is not done again."""

from sqlalchemy import (
    BigInteger,
    Column,
    DateTime,
    ForeignKey,
    LargeBinary,
    SmallInteger,
    Table,
    Text,
    func,
)
from sqlalchemy.dialects.postgresql import ARRAY

from lsafire.store.tables.base import metadata
from lsafire.store.tables.slots import slots

slot_fingerprints = Table(
    "slot_fingerprints",
    metadata,
    Column(
        "slot_id",
        BigInteger,
        ForeignKey(slots.c.id, ondelete="CASCADE"),
        primary_key=True,
        autoincrement=False,
    ),
    # Of the files, the algorithm, the settings and the layers that made the product.
    Column("fingerprint", LargeBinary, nullable=False, index=True),
    Column("products", SmallInteger, nullable=False),  # how many were made together
    Column("digest", LargeBinary, nullable=False),  # the ledger's, at the time
)

watched_files = Table(
    "watched_files",
    metadata,
    Column("path", Text, primary_key=True),
    Column("size", BigInteger, nullable=False),
    Column("modified_ns", BigInteger, nullable=False),
    # Files that share a topic, such as a slot or a forecast run, are read together.
    Column("topics", ARRAY(Text), nullable=False),
    Column("error", Text),
    Column("handled", DateTime(timezone=True), nullable=False, server_default=func.now()),
)
