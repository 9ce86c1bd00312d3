"""One request, as a handler sees it: checked parameters, the database, and ways to answer."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Any, TypeVar
from urllib.parse import quote

from flask import Request, Response, render_template
from werkzeug.utils import secure_filename

from lsafire.model.bounds import Box, Extent, Period
from lsafire.model.times import rfc3339
from lsafire.service.http import parsing
from lsafire.service.http.admission import QueryPools
from lsafire.service.http.errors import RequestError, quoted
from lsafire.service.http.media import Format
from lsafire.settings import Settings
from lsafire.store.postgres.database import Database

Number = TypeVar("Number", int, float)
Document = dict[str, Any]
# Names the imaging service that was summed, also where the format has no place for it.
SERVICE_HEADER = "Imaging-Service"


@dataclass(frozen=True)
class CollectionInfo:
    """What a handler may know about its collection."""

    id: str
    title: str
    description: str
    keywords: tuple[str, ...]
    extent: Callable[["RequestContext"], Extent]  # called for each description, so keep it cheap


@dataclass
class RequestContext:
    settings: Settings
    pools: QueryPools
    request: Request
    database: Database  # read-only, with a time limit
    format: Format
    path: Mapping[str, str]  # the path's parameters
    collections: Mapping[str, CollectionInfo]
    collection_id: str = ""
    headers: dict[str, str] = field(default_factory=dict)  # for the response

    @property
    def collection(self) -> CollectionInfo:
        return self.collections[self.collection_id]

    @cached_property
    def base_url(self) -> str:
        return public_url(self.settings, self.request)

    @cached_property
    def _first_values(self) -> dict[str, str]:
        """A plain dict is faster: Werkzeug handles an exception for each absent parameter."""
        return self.request.args.to_dict()

    @property
    def collection_url(self) -> str:
        return f"{self.base_url}/collections/{self.collection_id}"

    @property
    def breadcrumbs(self) -> Document:
        """The addresses of the pages above this one, for templates."""
        return {
            "collections_path": f"{self.base_url}/collections",
            "dataset_path": self.collection_url,
        }

    def own_url(self, **changes: str | None) -> str:
        """This request's address, with parameters replaced, or removed by None."""
        pairs = [text for name, text in self._escaped_pairs if name not in changes]
        pairs += [_escaped(name, value) for name, value in changes.items() if value is not None]
        return f"{self._own_path}{'?' if pairs else ''}{'&'.join(pairs)}"

    @cached_property
    def _own_path(self) -> str:
        return f"{self.base_url}{quote(self.request.path)}"

    @cached_property
    def _escaped_pairs(self) -> list[tuple[str, str]]:
        """A page has many links, and each repeats the parameters."""
        return [(name, _escaped(name, text)) for name, text in self.request.args.items(multi=True)]

    def own_links(self, formats: Iterable[Format]) -> list[Document]:
        """The links to this document, in each format."""
        return [
            link(
                self.own_url(f=each.name),
                "self" if each is self.format else "alternate",
                each,
                f"This document as {each.title}",
            )
            for each in formats
        ]

    def text(self, name: str) -> str | None:
        return self._first_values.get(name)

    def texts(self, name: str) -> list[str]:
        """Each value of a repeatable parameter."""
        return self.request.args.getlist(name)

    def period(self) -> Period:
        """The `datetime` parameter. Without it, both ends are open."""
        text = self.text("datetime")
        return Period() if text is None else parsing.parse_period("datetime", text)

    def box(self) -> Box | None:
        text = self.text("bbox")
        return None if text is None else parsing.parse_box("bbox", text)

    def integer(self, name: str, least: int, most: int | None = None) -> int | None:
        text = self.text(name)
        return (
            None if text is None else _within(name, parsing.parse_integer(name, text), least, most)
        )

    def number(self, name: str, least: float, most: float | None = None) -> float | None:
        text = self.text(name)
        return (
            None if text is None else _within(name, parsing.parse_number(name, text), least, most)
        )

    def boolean(self, name: str) -> bool | None:
        text = self.text(name)
        return None if text is None else parsing.parse_boolean(name, text)

    def choice(self, name: str, choices: Sequence[str]) -> str | None:
        text = self.text(name)
        return None if text is None else _among(name, text, choices)

    def names(self, name: str, choices: Sequence[str]) -> list[str] | None:
        """A list with commas, in the client's order and without repeats."""
        parts = [part.strip() for text in self.texts(name) for part in text.split(",")]
        return list(dict.fromkeys(_among(name, part, choices) for part in parts)) or None

    def respond(
        self,
        body: bytes | str | Iterable[bytes],
        filename: str | None = None,
        warning: str | None = None,
    ) -> Response:
        """A response in the chosen format. With a `filename` (no extension), browsers save it.

        A `warning` says why the answer is not whole. It must hold none of a client's text.
        """
        media_type = self.format.media_type
        charset = "; charset=utf-8" if media_type.startswith("text/") else ""
        response = Response(body, headers=self.headers, content_type=media_type + charset)
        if filename:
            name = secure_filename(f"{filename}.{self.format.extension}")
            response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
        if warning:
            response.headers["Warning"] = f'299 lsafire "{warning}"'
        return response

    def document(self, content: Document, template: str | None = None) -> Response:
        """JSON, or the template's page if the client chose HTML. NaN is an error: send None."""
        if template and self.format.name == "html":
            return self.respond(render_page(self.base_url, template, content))
        return self.respond(to_json(content))


def render_page(base_url: str, template: str, data: Document) -> str:
    """Fills a template of api/templates. It also sees the globals that app.py gives it."""
    return render_template(template, root=base_url, data=data)


def public_url(settings: Settings, request: Request) -> str:
    return (settings.service.url or request.root_url).rstrip("/")


def link(href: str, rel: str, media: Format, title: str) -> Document:
    return {"href": href, "rel": rel, "type": media.media_type, "title": title}


def to_json(content: object) -> bytes:
    return json.dumps(content, separators=(",", ":"), allow_nan=False, default=_plain).encode()


def _escaped(name: str, value: str) -> str:
    return f"{quote(name, safe=',:/')}={quote(value, safe=',:/')}"


def _plain(value: Any) -> Any:
    if isinstance(value, date):
        return rfc3339(value) if isinstance(value, datetime) else value.isoformat()
    return value.tolist()  # NumPy


def _within(name: str, value: Number, least: float, most: float | None) -> Number:
    if value < least or (most is not None and value > most):
        allowed = f"at least {least:,}" if most is None else f"from {least:,} to {most:,}"
        raise RequestError(f"{name} must be {allowed}, not {value:,}.")
    return value


def _among(name: str, text: str, choices: Sequence[str]) -> str:
    if text not in choices:
        raise RequestError(f"{name} cannot be {quoted(text)}. Use one of: {', '.join(choices)}.")
    return text
