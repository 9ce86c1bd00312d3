import pytest

from tests.support.service import client_of
from tests.support.stock import stock


@pytest.fixture(scope="session")
def stocked(databases):
    """Holds tests/support/stock.py's records. Tests leave it as it is."""
    with databases.fresh() as database:
        stock(database)
        yield database


@pytest.fixture(scope="session")
def api(stocked):
    with client_of(stocked) as client:
        yield client
