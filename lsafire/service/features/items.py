"""`/items`: a page of features, a whole selection as one file, or one feature."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace

from flask import Response

from lsafire.service.call import Call, link, to_json
from lsafire.service.crs import Crs, parse_crs
from lsafire.service.declaration import Document
from lsafire.service.errors import RequestError, over_limit, quoted
from lsafire.service.features import files
from lsafire.service.features.paging import parse_slice, write_cursor
from lsafire.service.features.provider import FeatureProvider
from lsafire.service.features.selecting import parse_selection, posted_filter
from lsafire.service.media import GEOJSON, HTML, JSON
from lsafire.store.database import Connection
from lsafire.store.features.reading import Page
from lsafire.store.features.rendering import Rendering
from lsafire.store.features.selection import GEOMETRY, Selection, Slice
from lsafire.store.features.table import FeatureTable

PAGE_FORMATS = (GEOJSON, HTML)
FORMATS = (*PAGE_FORMATS, *files.FILE_FORMATS)
ALWAYS_SENT = ("id", GEOMETRY, "lon", "lat")  # a CSV file has the last two as columns
LONGEST_HEADER = 65_000  # Python's HTTP client reads no longer line
# Gives the id that has taken the place of one that is gone.
Successor = Callable[[Connection, int], int | None]


def items(provider: FeatureProvider, call: Call) -> Response:
    table, limits = provider.table, call.settings.service
    selection, part = parse_selection(call, table), parse_slice(call, table)
    crs = parse_crs("crs", call.text("crs"))
    rendering = _rendering(call, table, crs)
    is_file = call.format not in PAGE_FORMATS
    is_download = call.boolean("download")
    is_whole = part.limit is None or part.limit > limits.max_page_size
    if call.choice("resulttype", ("results", "hits")) == "hits":
        if is_file:
            raise RequestError("resulttype=hits gives a number, not a file. Leave f out.")
        response = _page(call, Page([], None, provider.matched(selection)), part)
    elif call.format is not HTML and (is_download or (is_file and is_whole)):
        response = _download(call, provider, selection, part, rendering)
    else:
        # OGC API Features forbids refusing a larger limit.
        size = min(part.limit or limits.default_page_size, limits.max_page_size)
        part = replace(part, limit=size)
        page = provider.query(selection, part, rendering)
        if is_file:
            response = _file_page(call, table, page, part, rendering)
        else:
            response = _page(call, page, part)
    response.headers["Content-Crs"] = f"<{crs.uri}>"
    return response


def item(provider: FeatureProvider, successor: Successor | None, call: Call) -> Response:
    text, crs = call.path["featureId"], parse_crs("crs", call.text("crs"))
    key = int(text) if re.fullmatch(r"0|[1-9][0-9]{0,18}", text) else None
    row = None if key is None else provider.get(key, _rendering(call, provider.table, crs))
    if row is None:
        return _redirect(call, successor, key)
    links = [*call.own_links(PAGE_FORMATS), _collection_link(call)]
    if call.format is HTML:
        feature = json.loads(row[0]) | {"links": links, **_for_template(call)}
        response = call.document(feature, "collections/items/item.html")
    else:
        response = call.respond(b'%s,"links":%s}' % (row[0][:-1].encode(), to_json(links)))
    response.headers["Content-Crs"] = f"<{crs.uri}>"
    return response


def _redirect(call: Call, successor: Successor | None, key: int | None) -> Response:
    if successor and key is not None:
        with call.database.read() as connection:
            key = successor(connection, key)
        if key is not None:
            query = call.own_url().partition("?")[2]
            address = f"{call.collection_url}/items/{key}{'?' if query else ''}{query}"
            # Not permanent: a slot that is processed again can undo a merger.
            return Response(status=307, headers={"Location": address})
    raise RequestError(
        f"{call.collection_id} has no feature {quoted(call.path['featureId'])}.", 404
    )


def _rendering(call: Call, table: FeatureTable, crs: Crs) -> Rendering:
    names = [each.name for each in table.properties]
    if texts := call.texts("properties"):
        wanted = call.names("properties", [*ALWAYS_SENT, *names]) if any(texts) else None
        names = [name for name in wanted or () if name in names]
    return Rendering(
        files.encoding_of(call.format),
        tuple(names),
        geometry=not call.boolean("skipGeometry"),
        srid=crs.srid,
        latitude_first=crs.latitude_first,
    )


def _download(
    call: Call, provider: FeatureProvider, selection: Selection, part: Slice, rendering: Rendering
) -> Response:
    most = call.settings.service.max_download_rows
    if (part.limit is None or part.limit > most) and provider.exceeds(
        selection, most + part.offset
    ):
        remedy = "Ask for a shorter period or a smaller area"
        raise over_limit("The number of features", None, most, "max_download_rows", remedy)

    def body() -> Iterator[bytes]:
        """Keeps its place until the last byte, since a file can wait on disk for its reader."""
        with (
            call.site.lanes.download() as database,
            closing(provider.stream(database, selection, part, rendering)) as rows,
        ):
            yield from files.write(call.format, call.collection_id, provider.table, rendering, rows)

    return call.respond(body(), call.collection_id)


def _file_page(
    call: Call, table: FeatureTable, page: Page, part: Slice, rendering: Rendering
) -> Response:
    links = [f'<{each["href"]}>; rel="{each["rel"]}"' for each in _neighbours(call, page, part)]
    if any(len(each) > LONGEST_HEADER for each in links):
        raise RequestError(
            "The filter is too long for the Link header that leads to the next file."
            " Leave limit out, for the whole selection in one file."
        )
    body = b"".join(files.write(call.format, call.collection_id, table, rendering, [page.rows]))
    response = call.respond(body, call.collection_id)
    response.headers.setlist("Link", links)
    return response


def _page(call: Call, page: Page, part: Slice) -> Response:
    own = _carried(call)
    links = [
        link(
            call.own_url(f=each.name, **own),
            "self" if each is call.format else "alternate",
            each,
            title,
        )
        for each in PAGE_FORMATS
        for title in [f"This page as {each.title}"]
    ]
    whole = own | {"limit": None, "offset": None, "cursor": None, "resulttype": None}
    links += [
        link(call.own_url(f=each.name, **whole), "enclosure", each, f"All of it as {each.title}")
        for each in (files.FILE_FORMATS if call.format is HTML else ())
    ]
    head: Document = {"type": "FeatureCollection"}
    if page.matched is not None:
        head["numberMatched"] = page.matched
    head["numberReturned"] = len(page.rows)
    head["links"] = [*links, *_neighbours(call, page, part), _collection_link(call)]
    features = ",".join([row[0] for row in page.rows])
    if call.format is HTML:
        head |= {
            "features": json.loads(f"[{features}]"),
            "offset": part.offset,
            "limit": part.limit,
        }
        return call.document(head | _for_template(call), "collections/items/index.html")
    return call.respond(b'%s,"features":[%s]}' % (to_json(head)[:-1], features.encode()))


def _neighbours(call: Call, page: Page, part: Slice) -> list[Document]:
    links, own = [], _carried(call) | {"f": call.format.name}
    if page.last:
        address = call.own_url(cursor=write_cursor(part.order, page.last), offset=None, **own)
        links.append(link(address, "next", call.format, "The next page"))
    if part.offset and part.limit:
        address = call.own_url(offset=str(max(part.offset - part.limit, 0)), **own)
        links.append(link(address, "prev", call.format, "The previous page"))
    return links


def _carried(call: Call) -> dict[str, str | None]:
    """A posted filter moves into the links, so that GET can follow them."""
    body = posted_filter(call)
    return {} if body is None else {"filter": body, "filter-lang": "cql2-json"}


def _collection_link(call: Call) -> Document:
    return link(call.collection_url, "collection", JSON, call.collection.title)


def _for_template(call: Call) -> Document:
    return call.breadcrumbs | {
        "title": call.collection.title,
        "items_path": f"{call.collection_url}/items",
        "id_field": "id",
        "title_field": None,
        "uri_field": None,
    }
