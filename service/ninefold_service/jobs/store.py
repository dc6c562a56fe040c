"""The job store as the API uses it. Every call is made for an owner, and sees only that owner's jobs."""

import json
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from hashlib import sha256
from typing import Any, NamedTuple

import sqlalchemy as sa

from ninefold_service.jobs.database import Database
from ninefold_service.jobs.records import Job, JobPage, JobStatus
from ninefold_service.jobs.submission import Submission as Parsed
from ninefold_service.jobs.tables import documents, jobs, outcomes, store_format, workers
from ninefold_service.jobs.transitions import Lane, end, enqueue, is_unfinished, workflow_id
from ninefold_service.logs import log, request_id
from ninefold_service.problems import Kind, Problem, ProblemError
from ninefold_service.settings import Settings

_parts = jobs.alias("parts")
_PARTS_DONE = sa.select(sa.func.avg(_parts.c.progress)).where(_parts.c.parent == jobs.c.id).scalar_subquery()
_JOB = sa.select(jobs, _PARTS_DONE.label("parts_done"))
_is_whole = jobs.c.parent.is_(None)
# One submission at a time, which makes the limits and the idempotency keys exact.
_LOCK_SUBMISSIONS = store_format.update().values(version=store_format.c.version)


@dataclass(frozen=True)
class Submission:
    operation: str
    request: str
    """JSON, with only the fields that the client set."""
    owner: str
    idempotency_key: str | None

    @property
    def fingerprint(self) -> str:
        return _digest(f"{self.operation} {self.request}")


def _plain(given: Submission | Parsed) -> Submission:
    if isinstance(given, Submission):
        return given
    return Submission(given.operation.name, given.request, given.owner, given.idempotency_key)


def open_store(settings: Settings) -> "JobStore":
    return JobStore(Database(settings.database_url), settings, None)


class Census(NamedTuple):
    unfinished: dict[tuple[str, str], int]
    """By lane and status. A job in parts counts as its parts."""
    outcomes: dict[str, int]
    workers: int


def _digest(text: str) -> str:
    return sha256(text.encode()).hexdigest()


def _time(milliseconds: int | None) -> datetime | None:
    return None if milliseconds is None else datetime.fromtimestamp(milliseconds / 1000, UTC)


def _job(row: sa.Row[Any]) -> Job:
    return Job(
        id=row.id,
        operation=row.operation,
        status=row.status,
        progress=row.progress if row.parts_done is None else row.parts_done,
        message=row.message,
        created_at=datetime.fromtimestamp(row.created_at / 1000, UTC),
        started_at=_time(row.started_at),
        finished_at=_time(row.finished_at),
        expires_at=_time(row.expires_at),
        error=row.error and Problem.model_validate_json(row.error),
    )


def no_such_job() -> ProblemError:
    return ProblemError(
        Kind.NOT_FOUND.problem("There is no such job. It may have expired, or belong to another key.")
    )


class JobStore:
    def __init__(self, database: Database, settings: Settings, wake: Callable[[Lane], None] | None) -> None:
        """`wake` tells a worker in this process of a new job, before its next poll."""
        self._database, self._settings, self._wake = database, settings, wake

    def submit(self, submission: Any, lane: Lane = "long", parts: Sequence[str] = ()) -> Job:
        """Store a job, and queue it or its parts. Once this returns, the job cannot be lost."""
        if isinstance(submission, Parsed):
            whole = json.loads(submission.request)
            parts = [json.dumps(whole | json.loads(part)) for part in submission.parts()]
            lane = "short" if submission.cost <= self._settings.short_job_seconds and not parts else "long"
        submission = _plain(submission)
        with self._database.transaction() as connection:
            connection.execute(_LOCK_SUBMISSIONS)
            if earlier := self._earlier(connection, submission):
                return earlier
            job = secrets.token_hex(16)
            self._check_room(connection, submission.owner)
            self._insert(connection, submission, job, lane)
            for index, part in enumerate(parts):
                piece = Submission(submission.operation, part, submission.owner, None)
                self._insert(connection, piece, f"{job}-{index}", lane, parent=job)
                enqueue(self._database, connection, f"{job}-{index}", 0, lane)
            if not parts:
                enqueue(self._database, connection, job, 0, lane)
            accepted = self._read(connection, submission.owner, job)
        if self._wake:
            self._wake(lane)
        log("job accepted", job=job, operation=submission.operation, lane=lane, parts=len(parts))
        return accepted

    def repeated(self, submission: Any) -> Job | None:
        """The job that was made under the same Idempotency-Key, if any."""
        with self._database.transaction() as connection:
            return self._earlier(connection, _plain(submission))

    def get(self, owner: str, job: str) -> Job:
        with self._database.transaction() as connection:
            return self._read(connection, owner, job)

    def result(self, owner: str, job: str) -> str:
        query = sa.select(documents.c.result).join(jobs).where(self._visible(owner), jobs.c.id == job)
        with self._database.transaction() as connection:
            result: str | None = connection.scalar(query)
        if result is None:
            raise no_such_job()
        return result

    def page(self, owner: str, status: JobStatus | None, limit: int, before: int | None) -> JobPage:
        query = _JOB.where(self._visible(owner)).order_by(jobs.c.number.desc()).limit(limit + 1)
        if status:
            query = query.where(jobs.c.status == status)
        if before is not None:
            query = query.where(jobs.c.number < before)
        with self._database.transaction() as connection:
            rows = connection.execute(query).all()
        cursor = str(rows[limit - 1].number) if len(rows) > limit else None
        return JobPage(jobs=[_job(row) for row in rows[:limit]], next_cursor=cursor)

    def cancel(self, owner: str, job: str) -> Job:
        which = self._visible(owner) & (jobs.c.id == job)
        waiting = sa.select(jobs.c.id, jobs.c.turn).where(
            (jobs.c.id == job) | (jobs.c.parent == job), jobs.c.status == "queued"
        )
        with self._database.transaction() as connection:
            turns = [workflow_id(*row) for row in connection.execute(waiting)]
            keep = self._settings.retention_seconds
            stopped = end(self._database, connection, which, "cancelled", keep_seconds=keep)
            found = self._read(connection, owner, job)
        if stopped:
            log("job cancelled", job=job)
        if stopped and turns:
            # A worker would find nothing to do in these, but each would take its time from live jobs.
            with self._database.reachable():
                self._database.queues.cancel_workflows(turns)
        return found

    def delete(self, owner: str, job: str) -> None:
        self.cancel(owner, job)
        with self._database.transaction() as connection:
            connection.execute(jobs.delete().where(jobs.c.id == job))

    def ping(self) -> None:
        """A store that can only be read takes no jobs, so this tries a write."""
        with self._database.transaction() as connection:
            connection.execute(_LOCK_SUBMISSIONS)
            connection.rollback()

    def census(self) -> Census:
        by_lane = (
            sa.select(jobs.c.lane, jobs.c.status, sa.func.count())
            .where(is_unfinished, _PARTS_DONE.is_(None))
            .group_by(jobs.c.lane, jobs.c.status)
        )
        alive = sa.select(sa.func.count()).where(workers.c.alive_until > self._database.now)
        with self._database.transaction() as connection:
            return Census(
                {(lane, status): count for lane, status, count in connection.execute(by_lane)},
                {row.status: row.total for row in connection.execute(sa.select(outcomes))},
                connection.execute(alive).scalar_one(),
            )

    def _visible(self, owner: str) -> sa.ColumnElement[bool]:
        kept = jobs.c.expires_at.is_(None) | (jobs.c.expires_at > self._database.now)
        return sa.and_(jobs.c.owner == owner, _is_whole, kept)

    def _read(self, connection: sa.Connection, owner: str, job: str) -> Job:
        row = connection.execute(_JOB.where(self._visible(owner), jobs.c.id == job)).first()
        if row is None:
            raise no_such_job()
        return _job(row)

    def _earlier(self, connection: sa.Connection, submission: Submission) -> Job | None:
        if submission.idempotency_key is None:
            return None
        same_key = jobs.c.idempotency_key == _digest(submission.idempotency_key)
        row = connection.execute(_JOB.where(self._visible(submission.owner), same_key)).first()
        if row and row.fingerprint != submission.fingerprint:
            detail = f"This Idempotency-Key made job {row.id} from a different request. Use a new key."
            raise ProblemError(Kind.IDEMPOTENCY_KEY_REUSED.problem(detail))
        return _job(row) if row else None

    def _check_room(self, connection: sa.Connection, owner: str) -> None:
        counts = sa.select(sa.func.count(), sa.func.count().filter(jobs.c.owner == owner))
        everyone, own = connection.execute(counts.where(is_unfinished, _is_whole)).one()
        if everyone >= self._settings.max_jobs:
            detail = f"The queue is full, at {everyone:,} jobs. Send the request again later."
        elif owner and own >= self._settings.max_jobs_per_key:
            detail = f"This key has {own:,} unfinished jobs, its limit. Wait for some, or cancel some."
        else:
            return
        raise ProblemError.retry(Kind.TOO_MANY_JOBS, detail, seconds=5)

    def _insert(
        self,
        connection: sa.Connection,
        submission: Submission,
        job: str,
        lane: Lane,
        parent: str | None = None,
    ) -> None:
        key = submission.idempotency_key and _digest(submission.idempotency_key)
        if key:
            # An expired job may still hold the key, until a worker sweeps it away.
            holder = (jobs.c.owner == submission.owner) & (jobs.c.idempotency_key == key)
            connection.execute(jobs.delete().where(holder))
        row = {
            "id": job,
            "parent": parent,
            "operation": submission.operation,
            "owner": submission.owner,
            "idempotency_key": key,
            "fingerprint": key and submission.fingerprint,
            "request_id": request_id.get(),
            "lane": lane,
        }
        connection.execute(jobs.insert().values(created_at=self._database.now), row)
        connection.execute(documents.insert(), {"job": job, "request": submission.request})
