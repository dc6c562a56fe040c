"""What the store promises whatever happens to its database, tried without a service around it."""

import asyncio
import random
import shutil
import sqlite3
import subprocess
import threading
from io import BytesIO
from urllib.parse import quote

import psycopg
import pytest
import sqlalchemy as sa

from ninefold.catalog import OPERATIONS
from ninefold_service.http.jobs import AsyncStore
from ninefold_service.jobs.database import StoreUnusableError
from ninefold_service.jobs.store import open_store
from ninefold_service.jobs.submission import Submission
from ninefold_service.jobs.tables import chunks
from ninefold_service.problems import Kind, ProblemError, StoreUnavailableError
from tests.jobs.stores import Relay, drill, fill, opened, small_disk
from tests.processes import PATIENCE, free_port


@pytest.fixture
def store(database_url):
    with opened(database_url) as own:
        yield own


@pytest.fixture(scope="module")
def postgres_url(postgres):
    return postgres.create_database()


def ids(store):
    return [job.id for job in store.page("", None, 1000, None).jobs]


def test_only_the_first_outcome_counts(store):
    job, cancelled = store.submit(drill()).id, store.submit(drill()).id
    task, late = store.tasks.begin(job, "long"), store.tasks.begin(cancelled, "long")
    store.cancel("", cancelled)
    assert store.tasks.succeed(task, BytesIO(b"first"))
    for each in (task, late):
        store.tasks.report(each, 0.5, "late")
        assert not store.tasks.succeed(each, BytesIO(b"late"))
        assert not store.tasks.fail(each.id, Kind.TIME_LIMIT.problem("late"))
        assert store.tasks.begin(each.id, "long") is None
    assert [(each.status, each.progress) for each in store.page("", None, 2, None).jobs] == [
        ("cancelled", 0),
        ("succeeded", 1),
    ]
    assert list(store.database.read(job, "result")) == [b"first"]


def test_parts_that_finish_together_queue_one_merge(store):
    job = store.submit(drill(labels=list("abcd"))).id
    parts = [store.tasks.begin(f"{job}-{index}", "long") for index in range(4)]
    threads = [
        threading.Thread(target=store.tasks.succeed, args=[part, BytesIO(b"{}")]) for part in 2 * parts
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert not store.tasks.fail(parts[0].id, Kind.TIME_LIMIT.problem("late"))
    assert len(store.database.workflows("ENQUEUED", workflow_id_prefix=f"{job}.")) == 1


def test_what_is_stored_grows_with_the_request_and_not_with_its_parts(store):
    law = {"family": "empirical", "values": [1 + index / 7 for index in range(20_000)]}
    base = {"units": 2, "lifetime": {"family": "exponential", "mean": 1e5}, "repair": law}
    belief = {"parameter": "lifetime.mean", "distribution": {"family": "uniform", "low": 1e4, "high": 1e5}}
    operation = OPERATIONS["hyperexp.uncertainty"]
    request = operation.parse({"base": base, "uncertain": [belief], "samples": 2048})
    submission = Submission(operation, request, 100, "", None)
    assert len(submission.parts()) >= 3
    job = store.submit(submission).id
    with store.database.transaction() as connection:
        stored = connection.scalar(
            sa.select(sa.func.sum(sa.func.length(chunks.c.data))).where(chunks.c.job.startswith(job))
        )
    assert 1 < stored / len(submission.request) < 1.05


def test_a_call_that_is_seen_through_outlasts_its_time_and_one_that_has_not_begun_never_does(store):
    async def calls():
        jobs, gate = AsyncStore(store), threading.Event()
        slow = [
            jobs.call(lambda: gate.wait() and store.submit(drill()), seconds=0.05, see_through=True)
            for _ in range(5)
        ]
        asyncio.get_running_loop().call_later(0.3, gate.set)
        return await asyncio.gather(*slow, return_exceptions=True)

    before = ids(store)
    *accepted, refused = asyncio.run(calls())
    assert isinstance(refused, StoreUnavailableError)
    assert set(ids(store)) - set(before) == {job.id for job in accepted}


def test_a_job_that_ends_in_this_process_wakes_its_client_without_a_poll(store, monkeypatch):
    monkeypatch.setattr("ninefold_service.http.jobs._POLL_SECONDS", 3600)
    job, is_unfinished = store.submit(drill()), store.is_unfinished
    # It ends just after the client's first look.
    monkeypatch.setattr(store, "is_unfinished", lambda name: is_unfinished(name) and store.cancel("", name))
    waiting = asyncio.wait_for(AsyncStore(store).wait("", job, 3600), PATIENCE)
    assert asyncio.run(waiting).status == "cancelled"


def test_a_commit_whose_answer_is_lost_gives_no_503(postgres, postgres_url):
    with (
        (relay := Relay(postgres.port)),
        opened(postgres_url.replace(str(postgres.port), str(relay.port))) as store,
    ):
        before = ids(store)
        relay.armed = True
        assert [store.submit(drill()).id, *before] == ids(store)
        assert not relay.armed
        relay.armed = relay.then_vanish = True
        with pytest.raises(ProblemError) as doubt:
            store.submit(drill())
    with opened(postgres_url) as store:
        assert doubt.value.problem.status == 500
        assert f"/jobs/{ids(store)[0]}" in doubt.value.problem.detail


@pytest.mark.parametrize("files", ["jobs.sqlite*", "jobs.sqlite", "jobs.sqlite-wal"])
def test_no_job_is_taken_into_a_removed_file(tmp_path, files):
    with opened(f"sqlite:///{tmp_path}/jobs.sqlite") as store:
        store.submit(drill())
        for path in tmp_path.glob(files):
            path.unlink()
        for call in (store.check_ready, lambda: store.submit(drill())):
            with pytest.raises(StoreUnavailableError, match="removed"):
                call()
        if "wal" not in files:
            # As the child that reads a large request opens it.
            other = open_store(store.settings)
            with pytest.raises(StoreUnavailableError):
                other.submit(drill())
            other.database.close()


def test_a_read_only_file_serves_once_it_can_be_written(tmp_path):
    with small_disk(tmp_path / "disk", 20) as disk:
        with opened(f"sqlite:///{disk}/jobs.sqlite") as store:
            job = store.submit(drill()).id
        subprocess.run(["mount", "-o", "remount,ro", disk], check=True)
        with opened(f"sqlite:///{disk}/jobs.sqlite") as store:
            with pytest.raises(StoreUnavailableError, match="cannot be written"):
                store.submit(drill())
            subprocess.run(["mount", "-o", "remount,rw", disk], check=True)
            assert [store.submit(drill()).id, job] == ids(store)


def test_a_read_only_database_serves_once_it_can_be_written(postgres, postgres_url):
    change = f"ALTER DATABASE {postgres_url.rpartition('/')[2]} SET default_transaction_read_only ="
    postgres.execute(f"{change} on")
    with opened(postgres_url) as store:
        with pytest.raises(StoreUnavailableError, match="read-only"):
            store.submit(drill())
        postgres.execute(f"{change} off")
        assert store.submit(drill()).id in ids(store)


def test_postgresql_on_a_full_disk_is_not_ready(postgres):
    with small_disk(postgres.folder / "disk", 20) as disk:
        shutil.chown(disk, postgres.folder.owner())
        postgres.execute(f"CREATE TABLESPACE small LOCATION '{disk}'")
        postgres.execute("CREATE DATABASE cramped TABLESPACE small")
        try:
            with opened(postgres.url("cramped")) as store:
                store.tasks.beat("worker", 600)
                task = store.tasks.begin(store.submit(drill()).id, "long")
                ballast = fill(disk)
                for call in (
                    store.check_ready,
                    lambda: store.tasks.succeed(task, BytesIO(random.randbytes(99_000))),
                ):
                    with pytest.raises(StoreUnavailableError, match="No space"):
                        call()
                assert store.tasks.fail(task.id, Kind.STORE_FULL.problem("Too large."))
                ballast.unlink()
                store.check_ready()
        finally:
            postgres.execute("DROP DATABASE cramped WITH (FORCE)")
            postgres.execute("DROP TABLESPACE small")


@pytest.mark.parametrize(
    "form",
    [
        "postgresql://ninefold@127.0.0.1:{closed},127.0.0.1:{port}/{name}?target_session_attrs=read-write",
        "postgres://ninefold@/{name}?host=127.0.0.1,127.0.0.1&port={closed},{port}",
        "postgresql://ninefold@{folder}:{port}/{name}",
        "postgresql:///{name}?host={folder}&port={port}&user=ninefold",
        "host=127.0.0.1,127.0.0.1 port={port} user=ninefold dbname={name}",
        "postgresql://ninefold@127.0.0.1:{port}",
    ],
)
def test_the_forms_of_libpq(postgres, postgres_url, monkeypatch, form):
    name = postgres_url.rpartition("/")[2]
    monkeypatch.setenv("PGDATABASE", "postgres" if "{name}" in form else name)
    url = form.format(
        port=postgres.port, closed=free_port(), name=name, folder=quote(str(postgres.folder), safe="")
    )
    with opened(url) as store, opened(postgres_url) as plain:
        assert store.submit(drill()).id in ids(plain)


@pytest.mark.parametrize(
    ("query", "variable", "seconds"), [("", "", "3"), ("", "20", "20"), ("?connect_timeout=30", "20", "30")]
)
def test_our_timeouts_are_only_defaults(postgres_url, monkeypatch, query, variable, seconds):
    monkeypatch.setenv("PGCONNECT_TIMEOUT", variable)
    with opened(postgres_url + query) as store, store.database.transaction() as connection:
        assert connection.connection.driver_connection.info.get_parameters()["connect_timeout"] == seconds


def refusal(url):
    with opened(url) as store, pytest.raises(StoreUnusableError) as error:
        store.census()
    return str(error.value)


def test_an_sqlite_that_cannot_serve_is_named(tmp_path, monkeypatch):
    (tmp_path / "notes").write_text(100 * "Not a database. ")
    assert "NINEFOLD_DATABASE_URL" in refusal(f"sqlite:///{tmp_path}/notes")
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 34, 1))
    assert "3.35" in refusal(f"sqlite:///{tmp_path}/jobs.sqlite")


def test_a_postgresql_that_cannot_serve_is_named(postgres):
    for encoding in ("LATIN1", "SQL_ASCII"):
        postgres.execute(f"CREATE DATABASE {encoding} ENCODING {encoding} TEMPLATE template0")
        assert f"in {encoding}, and jobs need UTF-8" in refusal(postgres.url(encoding.lower()))
    assert '"missing" does not exist' in refusal(postgres.url("missing"))
    postgres.execute("CREATE ROLE guest LOGIN")
    url = postgres.create_database()
    assert "grant it CREATE" in refusal(url.replace("ninefold@", "guest@"))
    # That is enough for our tables, but not for DBOS's schema.
    with psycopg.connect(url) as connection:
        connection.execute("GRANT CREATE ON SCHEMA public TO guest")
    assert "grant it CREATE" in refusal(url.replace("ninefold@", "guest@"))
