"""The layers that users have put in the place of the built-in ones."""

from sqlalchemy import Column, DateTime, LargeBinary, Table, Text, func

from lsafire.store.tables.base import metadata

static_layers = Table(
    "static_layers",
    metadata,
    Column("layer", Text, primary_key=True),  # land_cover or volcanoes
    Column("name", Text, nullable=False),  # as the ledger of slots cites it
    Column("loaded", DateTime(timezone=True), nullable=False, server_default=func.now()),
    Column("data", LargeBinary, nullable=False),  # a .npz file
)
