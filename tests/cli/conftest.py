import json

import pytest
from typer.testing import CliRunner

from ninefold_service.cli import build_app


@pytest.fixture(scope="session")
def app():
    return build_app()


@pytest.fixture
def ninefold(app, tmp_path, monkeypatch):
    """Runs the command in a scratch folder. `request` is sent to its standard input."""
    monkeypatch.chdir(tmp_path)
    for name in ("NINEFOLD_URL", "NINEFOLD_API_KEY", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)

    def run(*arguments, request=None):
        text = json.dumps(request) if isinstance(request, dict) else request
        return CliRunner().invoke(app, arguments, input=text, catch_exceptions=False)

    return run
