"""TOML as people save it, for the settings and the tables of risk classes."""

import tomllib
from typing import Any

LARGEST_BYTES = 10**6
DEEPEST = 20  # tables and lists within each other; ours have 4


def parse_toml(content: bytes) -> dict[str, Any]:
    """Raises `UnicodeDecodeError`, or another `ValueError` that says what is wrong."""
    is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    too_deep = ValueError(f"its lists or tables are nested more than {DEEPEST} deep")
    try:
        tables = tomllib.loads(content.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [tables]
    for _ in range(DEEPEST):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [value for values in inner for value in values if isinstance(value, dict | list)]
    if level:
        raise too_deep
    return tables
