"""Sorting and paging. A cursor holds the sort keys of the last feature that was sent."""

import base64
import json
from collections.abc import Sequence
from typing import Any

from lsafire.service.cql2.checking import UNSTORABLE
from lsafire.service.http.context import RequestContext, to_json
from lsafire.service.http.errors import RequestError, quoted
from lsafire.service.http.parsing import parse_time
from lsafire.store.features.query import Slice, SortKey, Value
from lsafire.store.features.reading import total_order
from lsafire.store.features.table import FeatureTable, Kind

MOST_ROWS = 2**53
_TYPES = {Kind.INTEGER: int, Kind.REAL: float, Kind.DOUBLE: float, Kind.BOOLEAN: bool}


def parse_slice(context: RequestContext, table: FeatureTable) -> Slice:
    order = total_order(table, _sort_keys(context.text("sortby"), table))
    cursor, limit = context.text("cursor"), context.integer("limit", 1)
    offsets = {context.integer(name, 0) for name in ("offset", "startindex")} - {None}
    if len(offsets) > 1:
        raise RequestError("startindex is another name for offset. Give one of them.")
    return Slice(
        order,
        None if cursor is None else _read_cursor(cursor, table, order),
        min(next(iter(offsets), 0) or 0, MOST_ROWS),
        limit and min(limit, MOST_ROWS),
    )


def write_cursor(order: Sequence[SortKey], keys: Sequence[Value | None]) -> str:
    content = dict(zip(map(_label, order), keys, strict=True))
    return base64.urlsafe_b64encode(to_json(content)).decode().rstrip("=")


def _sort_keys(text: str | None, table: FeatureTable) -> list[SortKey]:
    keys = []
    for part in text.split(",") if text else ():
        name = part.strip().removeprefix("+")
        keys.append(SortKey(name.removeprefix("-"), name.startswith("-")))
        if keys[-1].name not in table.queryables:
            raise RequestError(
                f"sortby cannot be {quoted(part)}. Use one of these, with - before it to descend:"
                f" {', '.join(table.queryables)}."
            )
    return keys


def _read_cursor(
    text: str, table: FeatureTable, order: Sequence[SortKey]
) -> tuple[Value | None, ...]:
    try:
        content = json.loads(base64.urlsafe_b64decode(text + "=="))
        if not isinstance(content, dict) or list(content) != list(map(_label, order)):
            raise ValueError
        return tuple(_key(table, key.name, content[_label(key)]) for key in order)
    except (ValueError, RecursionError, RequestError):
        raise RequestError(
            "cursor is not from a next link with this sortby. Start again from the first page."
        ) from None


def _key(table: FeatureTable, name: str, value: Any) -> Value | None:
    if value is None and table.is_nullable(name):
        return None
    kind = table.kinds[name]
    is_of_its_kind = type(value) is _TYPES.get(kind, str)
    if not is_of_its_kind:
        raise ValueError
    if UNSTORABLE.search(value) if isinstance(value, str) else not abs(value) < 1e300:
        raise ValueError
    key: Value = parse_time(name, value)[0] if kind is Kind.TIME else value
    return key


def _label(key: SortKey) -> str:
    return f"-{key.name}" if key.descending else key.name
