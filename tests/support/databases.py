"""Throw-away databases in a private cluster."""

import itertools
from contextlib import contextmanager

import psycopg

from lsafire.store.postgres.database import Database
from lsafire.store.postgres.embedded import Cluster
from lsafire.store.postgres.schema import prepare


class Databases:
    def __init__(self, home):
        self.cluster = Cluster(home)
        self._numbers = itertools.count()
        with Database(self.cluster.start("migrated")) as template:
            prepare(template)
        # Nothing here needs to survive a power cut.
        self._administer("ALTER SYSTEM SET fsync = off", "SELECT pg_reload_conf()")

    @contextmanager
    def fresh(self, migrated=True):
        name = f"test_{next(self._numbers)}"
        self._administer(
            f"CREATE DATABASE {name} TEMPLATE {'migrated' if migrated else 'template0'}"
        )
        with Database(self.cluster.start(name)) as database:
            yield database
        self.cluster.drop(name)

    def _administer(self, *statements):
        with psycopg.connect(self.cluster.start("postgres"), autocommit=True) as connection:
            for statement in statements:
                connection.execute(statement)
