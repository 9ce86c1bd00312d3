"""The least that a server must do for a page of `frp-pixels`: a WSGI application for gunicorn.

It runs one prepared statement, which gives the rows' values and events as text, and sends an empty
answer. It has no framework, check, count, link or JSON. With no query, it only answers.
"""

import os
from functools import cache
from urllib.parse import parse_qsl

import psycopg
from sqlalchemy import TableClause, column

from lsafire.service.collections.pixels import FRP_TABLE
from lsafire.store.features.rendering import compiled

SELECTIONS = {
    ("sortby", "-frp"): "ORDER BY frp DESC NULLS LAST",
    ("country", "PRT"): "WHERE country = 'PRT' ORDER BY time",
}


@cache
def connection() -> psycopg.Connection:
    return psycopg.connect(os.environ["LSAFIRE_DATABASE_URL"], autocommit=True)


@cache
def statement(query: str) -> bytes:
    selection, (_, limit) = parse_qsl(query)
    chosen = TableClause("chosen", *(column(each.name) for each in FRP_TABLE.rows.c))
    return f"""
        WITH chosen AS (SELECT * FROM lsafire.frp_pixels {SELECTIONS[selection]} LIMIT {int(limit)})
        SELECT ST_X(geom), ST_Y(geom), {", ".join(FRP_TABLE.kinds)}
        FROM ({compiled(FRP_TABLE.extended(chosen))}) AS extended
    """.encode()


def application(environ, start_response):
    if query := environ["QUERY_STRING"]:
        connection().execute(statement(query), prepare=True)
    start_response("200 OK", [("Content-Length", "0")])
    return []
