import pytest

from tests.support.service import client_of, server_of


@pytest.fixture
def client(database):
    """Over the test's own `database`. It sees what the test stores later."""
    with client_of(database) as made:
        yield made


@pytest.fixture
def server(database):
    """The address of a real server over the test's own `database`."""
    with server_of(database) as address:
        yield address
