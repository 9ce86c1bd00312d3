"""`/items`: a page of features, a whole selection as one file, or one feature."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

from flask import Response

from lsafire.service.crs import CRS84, Crs, parse_crs
from lsafire.service.features import files
from lsafire.service.features.paging import parse_slice, write_cursor
from lsafire.service.features.parameters import parse_selection, posted_filter
from lsafire.service.http.context import RequestContext, link, to_json
from lsafire.service.http.errors import RequestError, over_limit, quoted
from lsafire.service.http.media import GEOJSON, HTML, JSON
from lsafire.service.http.routes import Document
from lsafire.store.features import counting, reading
from lsafire.store.features.query import GEOMETRY, FeatureQuery, Slice
from lsafire.store.features.reading import Page
from lsafire.store.features.rendering import Rendering
from lsafire.store.features.table import FeatureTable
from lsafire.store.postgres.database import Connection

PAGE_FORMATS = (GEOJSON, HTML)
FORMATS = (*PAGE_FORMATS, *files.FILE_FORMATS)
ALWAYS_SENT = ("id", GEOMETRY, "lon", "lat")  # a CSV file has the last two as columns
LONGEST_HEADER = 65_000  # bytes; Python's HTTP client refuses a longer line
# Gives the id that has taken the place of one that is gone.
Successor = Callable[[Connection, int], int | None]


def items(table: FeatureTable, context: RequestContext) -> Response:
    limits = context.settings.service
    selection, part = parse_selection(context, table), parse_slice(context, table)
    crs = parse_crs("crs", context.text("crs"))
    rendering = _rendering(context, table, crs)
    is_file = context.format not in PAGE_FORMATS
    is_download = context.boolean("download")
    is_whole = part.limit is None or part.limit > limits.max_page_size
    if context.choice("resulttype", ("results", "hits")) == "hits":
        if is_file:
            raise RequestError("resulttype=hits gives a number, not a file. Leave f out.")
        with context.database.read() as connection:
            matched = counting.count(connection, table, selection)
        response = _page(context, Page([], None, matched), part)
    elif context.format is not HTML and (is_download or (is_file and is_whole)):
        response = _download(context, table, selection, part, rendering)
    else:
        # OGC API Features forbids refusing a larger limit.
        size = min(part.limit or limits.default_page_size, limits.max_page_size)
        part = replace(part, limit=size)
        with context.database.read() as connection:
            page = reading.read_page(connection, table, selection, part, rendering)
        if is_file:
            response = _file_page(context, table, page, part, rendering)
        else:
            response = _page(context, page, part)
    response.headers["Content-Crs"] = f"<{crs.uri}>"
    return response


def item(table: FeatureTable, successor: Successor | None, context: RequestContext) -> Response:
    text, crs = context.path["featureId"], parse_crs("crs", context.text("crs"))
    key = int(text) if re.fullmatch(r"0|[1-9][0-9]{0,18}", text) else None
    row = None
    if key is not None:
        rendering = _rendering(context, table, crs)
        with context.database.read() as connection:
            row = reading.read_one(connection, table, key, rendering)
    if row is None:
        return _redirect(context, successor, key)
    links = [*context.own_links(PAGE_FORMATS), _collection_link(context)]
    if context.format is HTML:
        feature = json.loads(row[0]) | {"links": links, **_for_template(context)}
        response = context.document(feature, "collections/items/item.html")
    else:
        response = context.respond(b'%s,"links":%s}' % (row[0][:-1].encode(), to_json(links)))
    response.headers["Content-Crs"] = f"<{crs.uri}>"
    return response


def _redirect(context: RequestContext, successor: Successor | None, key: int | None) -> Response:
    if successor and key is not None:
        with context.database.read() as connection:
            key = successor(connection, key)
        if key is not None:
            query = context.own_url().partition("?")[2]
            address = f"{context.collection_url}/items/{key}{'?' if query else ''}{query}"
            # Not permanent: a slot that is processed again can undo a merger.
            return Response(status=307, headers={"Location": address})
    raise RequestError(
        f"{context.collection_id} has no feature {quoted(context.path['featureId'])}.", 404
    )


def _rendering(context: RequestContext, table: FeatureTable, crs: Crs) -> Rendering:
    names = [each.name for each in table.properties]
    if texts := context.texts("properties"):
        wanted = context.names("properties", [*ALWAYS_SENT, *names]) if any(texts) else None
        names = [name for name in wanted or () if name in names]
    elif context.format is GEOJSON and any(name.endswith("_id") for name in names):
        # ArcGIS takes for the key any one property that equals the id in the first five features,
        # as event_id can. With the id among the properties, it makes no such guess.
        names.append("id")
    if context.format is files.KML and crs.srid != CRS84.srid:
        raise RequestError("KML is always in longitude and latitude. Leave crs out.")
    return Rendering(
        files.encoding_of(context.format),
        tuple(names),
        geometry=not context.boolean("skipGeometry"),
        srid=crs.srid,
        latitude_first=crs.latitude_first,
    )


def _download(
    context: RequestContext,
    table: FeatureTable,
    selection: FeatureQuery,
    part: Slice,
    rendering: Rendering,
) -> Response:
    most = context.settings.service.max_download_rows
    if part.limit is None or part.limit > most:
        with context.database.read() as connection:
            if counting.exceeds(connection, table, selection, most + part.offset):
                remedy = "Ask for a shorter period or a smaller area"
                raise over_limit("The number of features", None, most, "max_download_rows", remedy)

    def body() -> Iterator[bytes]:
        """Counts as a download until the last byte is sent, since a file may wait on disk."""
        with (
            context.pools.download() as database,
            database.read() as connection,
            closing(reading.read_batches(connection, table, selection, part, rendering)) as rows,
        ):
            yield from files.write(context.format, context.collection_id, table, rendering, rows)

    return context.respond(body(), context.collection_id)


def _file_page(
    context: RequestContext, table: FeatureTable, page: Page, part: Slice, rendering: Rendering
) -> Response:
    links = [f'<{each["href"]}>; rel="{each["rel"]}"' for each in _neighbours(context, page, part)]
    if any(len(each) > LONGEST_HEADER for each in links):
        raise RequestError(
            "The filter is too long for the Link header that leads to the next file."
            " Leave limit out, for the whole selection in one file."
        )
    body = b"".join(
        files.write(context.format, context.collection_id, table, rendering, [page.rows])
    )
    response = context.respond(body, context.collection_id)
    response.headers.setlist("Link", links)
    return response


def _page(context: RequestContext, page: Page, part: Slice) -> Response:
    own = _carried(context)
    links = [
        link(
            context.own_url(f=each.name, **own),
            "self" if each is context.format else "alternate",
            each,
            title,
        )
        for each in PAGE_FORMATS
        for title in [f"This page as {each.title}"]
    ]
    whole = own | {"limit": None, "offset": None, "cursor": None, "resulttype": None}
    links += [
        link(context.own_url(f=each.name, **whole), "enclosure", each, f"All of it as {each.title}")
        for each in (files.FILE_FORMATS if context.format is HTML else ())
    ]
    head: Document = {"type": "FeatureCollection"}
    if page.matched is not None:
        head["numberMatched"] = page.matched
    head["numberReturned"] = len(page.rows)
    head["links"] = [*links, *_neighbours(context, page, part), _collection_link(context)]
    features = ",".join([row[0] for row in page.rows])
    if context.format is HTML:
        head |= {
            "features": json.loads(f"[{features}]"),
            "offset": part.offset,
            "limit": part.limit,
        }
        return context.document(head | _for_template(context), "collections/items/index.html")
    return context.respond(b'%s,"features":[%s]}' % (to_json(head)[:-1], features.encode()))


def _neighbours(context: RequestContext, page: Page, part: Slice) -> list[Document]:
    links, own = [], _carried(context) | {"f": context.format.name}
    if page.last:
        address = context.own_url(
            **own | {"cursor": write_cursor(part.order, page.last), "offset": None}
        )
        links.append(link(address, "next", context.format, "The next page"))
    if part.offset and part.limit:
        address = context.own_url(**own | {"offset": str(max(part.offset - part.limit, 0))})
        links.append(link(address, "prev", context.format, "The previous page"))
    return links


def _carried(context: RequestContext) -> dict[str, str | None]:
    """Links say `offset`, and a posted filter moves into them, so that GET can follow them."""
    carried: dict[str, str | None] = {}
    if (start := context.text("startindex")) is not None:
        carried |= {"startindex": None, "offset": start}
    if (body := posted_filter(context)) is not None:
        carried |= {"filter": body, "filter-lang": "cql2-json"}
    return carried


def _collection_link(context: RequestContext) -> Document:
    return link(context.collection_url, "collection", JSON, context.collection.title)


def _for_template(context: RequestContext) -> Document:
    return context.breadcrumbs | {
        "title": context.collection.title,
        "items_path": f"{context.collection_url}/items",
        "id_field": "id",
        "title_field": None,
        "uri_field": None,
    }
