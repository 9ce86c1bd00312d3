"""The EUMETSAT Data Store: SEVIRI's scans whole, and FCI's by the chunks that a box needs."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from lsafire.errors import SourceError
from lsafire.imagers import SERVICES
from lsafire.imagers.fci import CHUNKS, chunks_for_box
from lsafire.model.footprint import Footprint
from lsafire.model.slot import Slot, Source
from lsafire.model.times import as_utc
from lsafire.sources.accounts import AccountKind
from lsafire.sources.http import (
    JSON,
    TRY_LATER,
    AbsentError,
    Call,
    Client,
    DeniedError,
    Expected,
    ForbiddenError,
)
from lsafire.sources.source import (
    Content,
    DataSource,
    Feed,
    Item,
    Selection,
    on_request,
    slot_start,
)

SEARCH = "/data/search-products/1.0.0/os"
PAGE = 20  # an FCI product's entry lists all its files, in 25 kB
ZIP = Expected("a ZIP file", rb"PK\x03\x04", 2 * 10**9)
CHUNK = Expected("a netCDF file", rb"\x89HDF", 500 * 10**6)
CHUNK_NAME = re.compile(r"\w[\w,+.-]*CHK-BODY[\w,+.-]*_(\d{4})\.nc")
# A scan can begin a moment before its slot does.
EARLY = timedelta(minutes=1)
# From a slot's start, until it needs no near-real-time licence: the scan, an hour, and a margin.
FREE_AFTER = timedelta(minutes=90)


@dataclass(frozen=True)
class _Product:
    id: str
    start: datetime
    md5: str
    chunks: Mapping[int, str]  # their files' names


@dataclass(frozen=True)
class _Collection:
    id: str
    service: str
    has_chunks: bool = False

    def items(self, client: Client, selection: Selection) -> Iterator[Item]:
        service, box = SERVICES[self.service], selection.box
        windows = Footprint.of_box(service.grid, box).windows if box else ()
        if box and not windows:
            raise SourceError(f"{service.label} cannot see that box. Check the order of its edges.")
        chunks = list(CHUNKS) if box is None else chunks_for_box(*astuple(box))
        for product in self._search(client, selection):
            time = slot_start(product.start + EARLY, service.repeat_cycle)
            key, download = product.id, partial(self._download_whole, client, product)
            if self.has_chunks:
                key += "".join(f" {number}" for number in chunks)
                download = partial(self._download_chunks, client, product, chunks)
            download = partial(_when_licensed, download, time)
            if selection.holds(time):
                slot = Slot(time, Source.LSAFIRE, service)
                yield Item(
                    key, time, Content.IMAGERY, download, slot, windows, partial(_log_in, client)
                )

    def _search(self, client: Client, selection: Selection) -> Iterator[_Product]:
        """It needs no account."""
        query: dict[str, str | int] = {"format": "json", "pi": self.id, "sort": "start,time,0"}
        query["dtend"] = f"{selection.end + SERVICES[self.service].repeat_cycle:%Y-%m-%dT%H:%M:%SZ}"
        if selection.start:
            query["dtstart"] = f"{selection.start - EARLY:%Y-%m-%dT%H:%M:%SZ}"
        seen, total = 0, 1
        while seen < total:
            total, page = client.read(Call(SEARCH, query | {"si": seen, "c": PAGE}), JSON, _page)
            if seen < total and not page:
                raise SourceError(client.explain(Call(SEARCH), "ends its list early", TRY_LATER))
            seen += len(page)
            yield from sorted(page, key=lambda each: each.start, reverse=True)

    def _path(self, product: _Product) -> str:
        """Where to download. The search's own link would bypass a mirror, and carry the token."""
        collection, name = quote(self.id, safe=""), quote(product.id, safe="")
        return f"/data/download/1.0.0/collections/{collection}/products/{name}"

    def _download_whole(self, client: Client, product: _Product, folder: Path) -> list[Path]:
        path = folder / (re.sub(r"^\W|[^\w.-]", "_", product.id)[:200] + ".zip")
        return [_download(client, Call(self._path(product)), ZIP, path, product.md5)]

    def _download_chunks(
        self, client: Client, product: _Product, numbers: list[int], folder: Path
    ) -> list[Path]:
        entry = Call(f"{self._path(product)}/entry")
        names = [product.chunks[number] for number in numbers if number in product.chunks]
        if not names:
            raise SourceError(client.explain(entry, "lists no chunk for the box", TRY_LATER))
        return [
            _download(client, replace(entry, query={"name": name}), CHUNK, folder / name)
            for name in names
        ]


def _page(body: bytes) -> tuple[int, list[_Product]]:
    content = json.loads(body)
    return int(content["totalResults"]), [_product(each) for each in content["features"]]


def _product(feature: Mapping[str, Any]) -> _Product:
    properties = feature["properties"]
    start = datetime.fromisoformat(properties["date"].partition("/")[0])
    entries = (each["title"] for each in properties.get("links", {}).get("sip-entries", ()))
    return _Product(
        str(feature["id"]),
        as_utc(start),
        str(properties.get("extraInformation", {}).get("md5") or ""),
        {int(found[1]): found[0] for found in map(CHUNK_NAME.fullmatch, entries) if found},
    )


def _when_licensed(
    download: Callable[[Path], list[Path]], time: datetime, folder: Path
) -> list[Path]:
    """A free account is always refused the last hour, so that is no failure."""
    try:
        return download(folder)
    except ForbiddenError:
        if datetime.now(UTC) - time > FREE_AFTER:
            raise
        raise AbsentError(
            f"The slot {time:%Y-%m-%d %H:%M} needs a near-real-time licence until it is an hour"
            " old. Fetch an older one with --time."
        ) from None


def _download(client: Client, call: Call, expected: Expected, path: Path, md5: str = "") -> Path:
    def attempt() -> Path:
        authorised = replace(call, authorization=f"Bearer {client.token}")
        return client.download(authorised, expected, path, md5)

    if client.token:
        try:
            return attempt()
        except DeniedError:
            pass  # the token has expired
    _log_in(client)
    return attempt()


def _log_in(client: Client) -> None:
    def parse(body: bytes) -> str:
        token = json.loads(body)["access_token"]
        if not re.fullmatch(r"[!-~]+", token):
            raise ValueError("not fit for a header")
        return str(token)

    if client.account is None:
        raise DeniedError(f"The Data Store needs an account. {client.account_remedy}.")
    call = Call("/token", authorization=client.basic, form={"grant_type": "client_credentials"})
    client.token = client.read(call, JSON, parse)


SOURCE = DataSource(
    name="eumetsat",
    title="Imagery (EUMETSAT Data Store)",
    url="https://api.eumetsat.int",
    credit="Imagery from EUMETSAT, under its data policy: the last hour needs its own licence.",
    feeds=(
        Feed("0deg", _Collection("EO:EUM:DAT:MSG:HRSEVIRI", "0deg").items),
        Feed("iodc", _Collection("EO:EUM:DAT:MSG:HRSEVIRI-IODC", "iodc").items, on_request),
        Feed("rss", _Collection("EO:EUM:DAT:MSG:MSG15-RSS", "rss").items, on_request),
        # With no box it would be a gigabyte every ten minutes.
        Feed("mtg", _Collection("EO:EUM:DAT:0665", "mtg", True).items, lambda box: bool(box)),
        Feed("mtg-2km", _Collection("EO:EUM:DAT:0662", "mtg-2km", True).items, on_request),
    ),
    account=AccountKind(
        "https://api.eumetsat.int/api-key", "EUMETSAT_CONSUMER_SECRET", "EUMETSAT_CONSUMER_KEY"
    ),
    needs_account=True,
    interval=timedelta(minutes=2),
    history=timedelta(hours=2),
    late_after=timedelta(hours=2),
    in_order=True,
)
