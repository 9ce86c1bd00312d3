"""What the database holds, read with plain SQL."""

from sqlalchemy import text


def rows(database, query):
    with database.read() as connection:
        return [tuple(row) for row in connection.execute(text(query))]


def value(database, query):
    [(only,)] = rows(database, query)
    return only
