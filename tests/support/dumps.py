"""All that a database holds, for comparing two of them."""

from sqlalchemy import Text, cast, func, literal_column, select

from lsafire.store.tables import all_tables

# When a row was written, which two equal databases do not share.
CLOCKS = {"stored", "loaded", "handled"}


def contents(database, without=()):
    """The sorted digests of the rows of each table that has any."""
    found = {}
    with database.read() as connection:
        for table in all_tables().sorted_tables:
            names = [f'"{column.name}"' for column in table.c if column.name not in CLOCKS]
            row = func.md5(cast(func.row(*map(literal_column, names)), Text))
            rows = sorted(connection.scalars(select(row).select_from(table)))
            if rows and table.name not in without:
                found[table.name] = rows
    return found
