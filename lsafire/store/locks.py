"""Advisory locks, which keep writers out of each other's way until their transactions end."""

from sqlalchemy import Connection, func, select

# Writers of slots share this one; whoever changes pixels across slots holds it alone.
ALL_PIXELS = "all pixels"


def lock(connection: Connection, name: str, *, shared: bool = False) -> None:
    take = func.pg_advisory_xact_lock_shared if shared else func.pg_advisory_xact_lock
    connection.execute(select(take(func.hashtextextended(f"lsafire {name}", 0))))
