"""What `ninefold serve` refuses to start with, and what it does by default."""

import re
import socket
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest
import typer

from ninefold_service import quotas
from ninefold_service.cli.server import serve
from ninefold_service.settings import Settings
from tests.jobs.drill import ALONE
from tests.jobs.stores import opened
from tests.processes import Client, Fleet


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
        ("NINEFOLD_DATABASE_URL", "host=127.0.0.1 password=hunter2 colour=red"),
        ("NINEFOLD_ROOT_PATH", "a b"),
        ("NINEFOLD_ALLOWED_ORIGINS", "app.example.com"),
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
@pytest.mark.parametrize(("url", "path"), [("", "data/ninefold/jobs.sqlite"), ("sqlite:///~/x.db", "x.db")])
def test_where_the_embedded_store_is(monkeypatch, tmp_path, url, path):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("NINEFOLD_DATABASE_URL", url)
    with opened(Settings().database_url) as store:
        store.census()
    with closing(sqlite3.connect(tmp_path / path)) as file:
        assert file.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def test_a_store_that_cannot_serve_stops_the_start(tmp_path):
    (tmp_path / "jobs.sqlite").write_text(100 * "Not a database. ")
    with Fleet(tmp_path) as fleet:
        assert fleet.worker().popen.wait(90) == 2
        assert fleet.processes[0].log.read_text().startswith(f"Error: {tmp_path}/jobs.sqlite is no SQLite")


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/", {"cpu.max": "150000 100000", "memory.max": "1000000000"}),
        (
            "0::/a/b",
            {
                "a/cpu.max": "200000 100000",
                "a/b/cpu.max": "max 100000",
                "a/memory.max": "3000000000",
                "a/b/memory.max": "1000000000",
            },
        ),
        (
            "4:memory:/docker/x\n2:cpu,cpuacct:/docker/x",
            {
                "cpu,cpuacct/cpu.cfs_quota_us": "200000",
                "cpu,cpuacct/cpu.cfs_period_us": "100000",
                "memory/memory.limit_in_bytes": "1000000000",
            },
        ),
    ],
)
def test_a_container_is_held_to_its_quotas(tmp_path, monkeypatch, groups, files):
    monkeypatch.setattr("ninefold.progress.cores", lambda: 64)
    monkeypatch.setattr(quotas, "_ROOT", tmp_path)
    assert Settings().model_dump().items() >= {"cores": 64, "concurrency": 64, "job_megabytes": 4000}.items()
    for name, text in {
        "proc/self/cgroup": groups,
        **{f"sys/fs/cgroup/{name}": text for name, text in files.items()},
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert Settings().model_dump().items() >= {"cores": 2, "concurrency": 1, "job_megabytes": 600}.items()


def test_quick_solves_answer_without_a_place_for_the_store(start_server, tmp_path):
    (tmp_path / "file").touch()
    with Client(
        start_server("--no-worker", database_url=f"sqlite:///{tmp_path}/file/jobs.sqlite", command=ALONE)
    ) as api:
        assert api.post("/drill", json={"cost": 0}).status_code == 200
        assert api.get("/ready").json()["type"] == "/problems/store-unavailable"
