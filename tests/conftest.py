import pytest

from tests.processes import Fleet


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The base URL of a real service, with its worker and a scratch store."""
    with Fleet(tmp_path_factory.mktemp("server")) as fleet:
        yield fleet.serve().url


@pytest.fixture
def start_server(tmp_path):
    """Starts a service with other flags or settings and gives its URL: `start_server(api_keys="a,b")`."""
    with Fleet(tmp_path) as fleet:
        yield lambda *flags, **settings: fleet.serve(*flags, **settings).url
