"""What `ninefold serve` refuses to start with, and what it does by default."""

import re
import socket
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
import typer

from ninefold.catalog import OPERATIONS
from ninefold_service.cli.server import serve
from ninefold_service.settings import Settings
from tests.processes import Client


@pytest.fixture(autouse=True)
def started(monkeypatch):
    """The addresses at which a server would have started."""
    addresses = []
    monkeypatch.setattr(
        "ninefold_service.processes.run_api",
        lambda _, listener, **__: addresses.append(listener.getsockname()),
    )
    for name in Settings.model_fields:
        monkeypatch.delenv(f"NINEFOLD_{name.upper()}", raising=False)
    return addresses


def refusal(capsys, **options):
    with pytest.raises(typer.Exit):
        serve(**{"port": 0, **options})
    return capsys.readouterr().err


@pytest.mark.parametrize("host", ["0.0.0.0", "", "::"])
def test_beyond_loopback_needs_keys_or_a_flag(capsys, host):
    assert "--allow-anonymous" in refusal(capsys, host=host)


def test_keys_or_the_flag_allow_any_address(monkeypatch):
    asked, bind = [], socket.create_server
    monkeypatch.setattr(
        socket, "create_server", lambda at, **_: asked.append(at[0]) or bind(("127.0.0.1", 0))
    )
    serve(host="0.0.0.0", allow_anonymous=True)
    monkeypatch.setenv("NINEFOLD_API_KEYS", "a, b")
    serve(host="0.0.0.0")
    assert asked == ["0.0.0.0", "0.0.0.0"]


def test_every_setting_is_documented():
    page = (Path(__file__).parents[2] / "docs/deployment.md").read_text(encoding="utf-8")
    assert {name.lower() for name in re.findall(r"^\| `NINEFOLD_(\w+)`", page, re.M)} == set(
        Settings.model_fields
    )


def test_the_default_is_loopback(started):
    serve(port=0)
    assert started[0][0] == "127.0.0.1"


def test_a_port_in_use(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in refusal(capsys, port=taken.getsockname()[1])


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("NINEFOLD_DATABASE_URL", "mysql://user:hunter2@127.0.0.1/jobs"),
        ("NINEFOLD_DATABASE_URL", "postgresql://user:hunter2@127.0.0.1:port/jobs"),
        ("NINEFOLD_DATABASE_URL", "sqlite:///:memory:"),
        ("NINEFOLD_API_KEYS", " , "),
        ("NINEFOLD_JOB_SECONDS", "nan"),
    ],
)
def test_a_bad_setting_is_named_and_not_repeated(capsys, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    message = refusal(capsys)
    assert name in message
    assert "hunter2" not in message


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_DATA_HOME is a Linux convention")
def test_the_embedded_store_is_in_the_data_directory(start_server, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    start_server("--no-worker", database_url="")
    with closing(sqlite3.connect(tmp_path / "data/ninefold/jobs.sqlite")) as store:
        assert store.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def test_quick_solves_answer_without_a_place_for_the_store(start_server, tmp_path):
    (tmp_path / "file").touch()
    with Client(start_server(database_url=f"sqlite:///{tmp_path}/file/jobs.sqlite")) as api:
        assert api.post("/series", json=next(iter(OPERATIONS["series"].examples.values()))).status_code == 200
        assert api.get("/ready").status_code == 503
