"""How each data service is doing, and what has been fetched from it."""

from sqlalchemy import Column, DateTime, Interval, Table, Text
from sqlalchemy.dialects.postgresql import JSONB

from lsafire.store.tables.base import metadata

source_states = Table(
    "source_states",
    metadata,
    Column("name", Text, primary_key=True),
    Column("title", Text, nullable=False),
    Column("newest", DateTime(timezone=True)),  # the time of its newest data in the database
    Column("succeeded", DateTime(timezone=True)),  # the last look that went well
    Column("error", Text),
    Column("error_time", DateTime(timezone=True)),
    Column("late_after", Interval),  # null unless `live` follows it
    # For each product, the time up to which `live` has all that it wanted.
    Column("caught_up", JSONB, nullable=False, server_default="{}"),
)

fetched_items = Table(
    "fetched_items",
    metadata,
    Column("source", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("time", DateTime(timezone=True), nullable=False),  # of the data
)
