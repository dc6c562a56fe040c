"""Races between workers, played step by step against the store."""

import pytest

from ninefold_service.jobs.database import Database
from ninefold_service.jobs.store import JobStore, Submission
from ninefold_service.jobs.turns import Turns
from ninefold_service.settings import Settings


@pytest.fixture
def parties(database_url):
    settings = Settings(database_url=database_url, takeover_seconds=3600)
    database = Database(settings.database_url)
    living, silent = Turns(database, settings, "living"), Turns(database, settings, "silent")
    living.beat()
    store = JobStore(database, settings, None)
    yield store, store.submit(Submission("series", "{}", "", None), "long", []).id, living, silent
    database.close()


def test_only_one_worker_gets_a_turn(parties):
    _, job, living, silent = parties
    assert living.claim(job, 0)
    assert silent.claim(job, 0) is None
    assert job not in silent.take_over()


def test_a_worker_given_up_for_dead_can_change_nothing(parties):
    store, job, living, silent = parties
    stale = silent.claim(job, 0)
    assert job in living.take_over()
    assert silent.claim(job, 0) is None
    current = living.claim(job, 1)
    silent.report(stale, 0.9, "stale")
    silent.requeue(stale, "short")
    assert not silent.is_wanted(stale)
    assert not silent.finish(stale, "stale")
    assert (store.get("", job).status, store.get("", job).progress) == ("running", 0)
    assert living.finish(current, "current")
    assert not living.finish(current, "again")
    assert store.result("", job) == "current"


def test_a_result_that_comes_after_a_cancel_is_dropped(parties):
    store, job, living, _ = parties
    turn = living.claim(job, 0)
    store.cancel("", job)
    assert not living.finish(turn, "late")
    assert store.get("", job).status == "cancelled"
