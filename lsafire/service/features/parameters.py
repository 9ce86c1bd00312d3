"""The parameters that select features, which items and tiles share."""

import re
from dataclasses import replace

import shapely

from lsafire import builtin
from lsafire.imagers import SATELLITES
from lsafire.model.bounds import Period
from lsafire.model.columns import COUNTRY_CODE
from lsafire.service.cql2.checking import parse_filter
from lsafire.service.crs import SUPPORTED, parse_crs
from lsafire.service.features.fields import json_schema
from lsafire.service.http import parsing
from lsafire.service.http.context import RequestContext
from lsafire.service.http.errors import RequestError, quoted
from lsafire.service.http.routes import DATETIME, Parameter
from lsafire.service.regions import find_region
from lsafire.store.features.query import GEOMETRY, Expression, FeatureQuery, Name, Operation, Value
from lsafire.store.features.table import FeatureTable, Kind

LANGUAGES = ("cql2-text", "cql2-json")
# The names in the drafts of CQL2, which older clients send.
_OLD_LANGUAGES = ("cql-text", "cql-json")
REGION = Parameter(
    "region", "Only the features that touch this region: an id of frp-series/locations, as PRT."
)
OFFSHORE = 1.0  # degrees; no pixel has the `country` of land that is further away


def crs_parameter(name: str, description: str) -> Parameter:
    uris = [crs.uri for crs in SUPPORTED]
    return Parameter(name, description, {"type": "string", "format": "uri", "enum": uris})


def selecting_parameters(table: FeatureTable) -> tuple[Parameter, ...]:
    schemas = json_schema(table)
    return (
        DATETIME,
        *([REGION] if table.takes_region else []),
        Parameter("filter", "A condition in CQL2, such as frp > 100 AND country = 'AGO'."),
        Parameter(
            "filter-lang",
            "The filter's encoding.",
            {"type": "string", "enum": LANGUAGES, "default": LANGUAGES[0]},
        ),
        crs_parameter("filter-crs", "The CRS of the filter's geometries."),
        *(
            Parameter(
                name,
                f"Only features with this value. {schemas[name]['description']}",
                {
                    key: schemas[name][key]
                    for key in ("type", "format", "enum", "pattern")
                    if key in schemas[name]
                },
            )
            for name in table.queryables
        ),
    )


def parse_selection(context: RequestContext, table: FeatureTable) -> FeatureQuery:
    box_crs, box = parse_crs("bbox-crs", context.text("bbox-crs")), context.text("bbox")
    period, filters = context.period(), _filters(context, table)
    if table.takes_region and (region := context.text(REGION.name)) is not None:
        filters.append(_touches_region(context, region))
    equal: dict[str, Value] = {}
    for name in table.queryables:
        if (text := context.text(name)) is None:
            continue
        if table.kinds[name] is Kind.TIME:
            first, last = parsing.parse_time(name, text)
            filters += [Operation(">=", (Name(name), first)), Operation("<=", (Name(name), last))]
            if name == table.time:
                period &= Period(first, last)
        else:
            equal[name] = _current(context, table, name, _value(context, table, name, text))
    selection = FeatureQuery(
        period,
        None if box is None else box_crs.box("bbox", box),
        equal,
        Operation("and", tuple(filters)) if filters else None,
    )
    implied: dict[str, Value] = {}
    for name, value, unless in table.implied:
        if any(map(selection.mentions, unless)):
            continue
        if isinstance(value, bool):
            implied[name] = value
        else:
            with context.database.read() as connection:
                implied[name] = value(connection, selection)
    return replace(selection, equal=equal | implied)


def _current(context: RequestContext, table: FeatureTable, name: str, value: Value) -> Value:
    """A former id stands for the one that took its place."""
    if name not in table.current_ids or not isinstance(value, int):
        return value
    with context.database.read() as connection:
        return table.current_ids[name](connection, value)


def posted_filter(context: RequestContext) -> str | None:
    """The body of a POST, which is CQL2 JSON."""
    if context.request.method != "POST" or not (body := context.request.get_data()):
        return None
    try:
        return body.decode("utf-8-sig")
    except UnicodeDecodeError:
        raise RequestError("The body is not UTF-8 text. Send a filter in CQL2 JSON.") from None


def _filters(context: RequestContext, table: FeatureTable) -> list[Expression]:
    language = context.text("filter-lang")
    if language not in _OLD_LANGUAGES:
        language = context.choice("filter-lang", LANGUAGES) or LANGUAGES[0]
    crs = parse_crs("filter-crs", context.text("filter-crs"))
    source, is_json = context.text("filter"), str(language).endswith("json")
    if (body := posted_filter(context)) is not None:
        if source is not None:
            raise RequestError("There is a filter in the address and one in the body. Give one.")
        source, is_json = body, True
    if source is None:
        return []
    return [parse_filter(source, is_json, table, crs, context.settings.service)]


def _touches_region(context: RequestContext, key: str) -> Expression:
    try:
        with context.database.read() as connection:
            area, _ = find_region(connection, key)
    except RequestError as error:
        raise RequestError(str(error)) from None  # a bad parameter, not a missing resource
    touches = Operation("s_intersects", (Name(GEOMETRY), area.outline))
    if not area.country:
        return touches
    # The built-in coasts are coarse, so a country also has the fires just off them.
    around = shapely.envelope(shapely.buffer(area.outline.envelope, OFFSHORE))
    is_near = Operation("s_intersects", (Name(GEOMETRY), around))
    is_its = Operation("=", (Name("country"), area.country))
    return Operation("and", (is_near, Operation("or", (is_its, touches))))


def _value(context: RequestContext, table: FeatureTable, name: str, text: str) -> Value:
    match table.kinds[name]:
        case Kind.INTEGER:
            return parsing.parse_integer(name, text)
        case Kind.REAL | Kind.DOUBLE:
            return parsing.parse_number(name, text)
        case Kind.BOOLEAN:
            return parsing.parse_boolean(name, text)
    if name in table.choices:
        context.choice(name, table.choices[name])
    if name in table.patterns and not re.fullmatch(table.patterns[name], text):
        # No feature could match, and an empty answer would pass for "no fires".
        meaning = json_schema(table)[name]["description"]
        raise RequestError(
            f"{name} cannot be {quoted(text)}. {meaning} For several, use filter={name} IN (...)."
        )
    if name == "satellite" and name not in table.choices:
        context.choice(name, list(SATELLITES))
    if table.patterns.get(name) == COUNTRY_CODE and text not in builtin.country_names():
        raise RequestError(
            f"{name} cannot be {quoted(text)}: no country in view has that code."
            " frp-series/locations?kind=country lists the codes."
        )
    return text
