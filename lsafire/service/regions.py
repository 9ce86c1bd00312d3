"""Finds the region that a request names."""

from collections import defaultdict
from functools import cache
from unicodedata import normalize

from lsafire import builtin
from lsafire.science.energy.area import Area
from lsafire.science.surface.towns import search_key
from lsafire.service.http.errors import RequestError, quoted
from lsafire.store.postgres.database import Connection
from lsafire.store.static_layers import read_region, read_region_names

WINDOW_NAMES = {
    "Euro": "Europe",
    "NAfr": "Northern Africa",
    "SAfr": "Southern Africa",
    "SAme": "South America",
}


def find_region(connection: Connection, key: str) -> tuple[Area, str]:
    """A region's area and name. The user's own region replaces a built-in one of the same id,
    and comes before a province of the same name.
    """
    code = _built_in_id(key)
    own_id = _own_id(read_region_names(connection), key, code)
    if own_id is not None and (own := read_region(connection, own_id)):
        return Area(own.outline), own.name
    if code in WINDOW_NAMES:
        return Area.of_window(code), f"{WINDOW_NAMES[code]} (LSA SAF window)"
    if code in builtin.country_names():
        return Area(builtin.countries().outlines[code], country=code), builtin.country_names()[code]
    if code:
        return Area(builtin.provinces()[code].outline), builtin.provinces()[code].name
    ids = ", ".join(_provinces_called(key))
    if ids:
        raise RequestError(f"Several provinces are called {quoted(key)}. Use one of: {ids}.")
    raise RequestError(
        f"There is no region {quoted(key)}. Use a country's name or ISO 3166 alpha-3 code, a"
        f" province's name or id, one of {', '.join(WINDOW_NAMES)}, or the id of a region of your"
        " own.",
        404,
    )


def _own_id(regions: list[tuple[str, str]], key: str, built_in_id: str) -> str | None:
    """Which of the user's regions, given as id and name, the key stands for."""
    for wanted in (normalize("NFC", key), built_in_id or key.upper()):
        found = [each for each, _ in regions if each == wanted]
        found = found or [each for each, name in regions if name == wanted]
        if len(found) == 1:
            return found[0]
    if built_in_id in WINDOW_NAMES or built_in_id in builtin.country_names():
        return None
    found = [each for each, name in regions if _is_called(key, each, name)]
    if len(found) > 1:
        ids = ", ".join(found)
        raise RequestError(f"Several of your regions are called {quoted(key)}. Use one of: {ids}.")
    return found[0] if found else None


def _built_in_id(key: str) -> str:
    """The id of the one built-in region with that id or name; else empty."""
    for code, name in (dict.fromkeys(WINDOW_NAMES, "-") | builtin.country_names()).items():
        if _is_called(key, code, name):
            return code
    found = _provinces_called(key)
    return found[0] if len(found) == 1 else ""


def _is_called(key: str, *names: str) -> bool:
    return bool(search_key(key)) and _plain(key) in map(_plain, names)


def _plain(name: str) -> str:
    """Commas count: AGO,Malanje is two regions, and AGO-malanje is one."""
    return ",".join(map(search_key, name.split(",")))


def _provinces_called(key: str) -> list[str]:
    return _province_index().get(_plain(key), [])


@cache
def _province_index() -> dict[str, list[str]]:
    index = defaultdict(list)
    for each in builtin.provinces().values():
        for text in (each.id, each.name):
            index[_plain(text)].append(each.id)
    return dict(index)
