import os

import pytest

from tests.postgres import Postgres, find_postgres
from tests.processes import Client, Fleet


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The base URL of a real service, with its worker and a scratch store."""
    with Fleet(tmp_path_factory.mktemp("server")) as fleet:
        yield fleet.serve().url


@pytest.fixture
def api(server):
    with Client(server) as client:
        yield client


@pytest.fixture
def start_server(tmp_path):
    """Starts a service with other flags or settings and gives its URL: `start_server(api_keys="a,b")`."""
    with Fleet(tmp_path) as fleet:
        yield lambda *flags, **settings: fleet.serve(*flags, **settings).url


@pytest.fixture(scope="session")
def postgres():
    if not find_postgres():
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            "PostgreSQL's server is not installed"
        )
    with Postgres() as cluster:
        yield cluster
