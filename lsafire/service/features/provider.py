"""The pygeoapi provider of features."""

from collections.abc import Generator, Sequence
from typing import Any

from pygeoapi.provider.base import BaseProvider

from lsafire.service.features.fields import json_schema
from lsafire.service.http.context import current_context
from lsafire.service.http.routes import Document
from lsafire.store.features import counting, reading
from lsafire.store.features.query import FeatureQuery, Slice
from lsafire.store.features.reading import Page, Rows
from lsafire.store.features.rendering import Rendering
from lsafire.store.features.table import FeatureTable
from lsafire.store.postgres.database import Database


class FeatureProvider(BaseProvider):  # type: ignore[misc]
    """Gives features as PostgreSQL has rendered them, not as dicts. It keeps no connection."""

    def __init__(self, provider_def: Document) -> None:
        super().__init__(provider_def)
        self.table: FeatureTable = provider_def["table"]

    @classmethod
    def of(cls, table: FeatureTable) -> "FeatureProvider":
        return cls({"name": cls.__name__, "type": "feature", "data": "", "table": table})

    @property
    def fields(self) -> dict[str, Document]:
        return json_schema(self.table)

    def query(self, selection: FeatureQuery, part: Slice, rendering: Rendering) -> Page:
        with current_context().database.read() as connection:
            return reading.read_page(connection, self.table, selection, part, rendering)

    def get(self, identifier: int, rendering: Rendering) -> Sequence[Any] | None:
        with current_context().database.read() as connection:
            return reading.read_one(connection, self.table, identifier, rendering)

    def matched(self, selection: FeatureQuery) -> int:
        with current_context().database.read() as connection:
            return counting.count(connection, self.table, selection)

    def exceeds(self, selection: FeatureQuery, most: int) -> bool:
        with current_context().database.read() as connection:
            return counting.exceeds(connection, self.table, selection, most)

    def stream(
        self, database: Database, selection: FeatureQuery, part: Slice, rendering: Rendering
    ) -> Generator[Rows, None, None]:
        """All from one state of the database. It outlives the request's handler."""
        with database.read() as connection:
            yield from reading.read_batches(connection, self.table, selection, part, rendering)
