"""The job store as the API uses it. Every call is made for an owner, and sees only that owner's jobs."""

import secrets
from collections.abc import Callable
from datetime import UTC, datetime
from io import BytesIO
from typing import Any, NamedTuple

import sqlalchemy as sa

from ninefold_service.jobs.database import LOCK, CommitInDoubtError, Database, task_of, workflow_ids
from ninefold_service.jobs.records import Job, JobPage, JobStatus, no_such_job
from ninefold_service.jobs.sqlite import SQLite
from ninefold_service.jobs.submission import Submission
from ninefold_service.jobs.tables import FORMAT, Lane, is_unfinished, jobs, outcomes
from ninefold_service.jobs.tasks import Tasks
from ninefold_service.logs import log, request_id
from ninefold_service.problems import Kind, Problem, ProblemError, StoreUnavailableError
from ninefold_service.settings import Settings

_parts = jobs.alias("parts")
_PARTS_DONE = sa.select(sa.func.avg(_parts.c.progress)).where(_parts.c.parent == jobs.c.id).scalar_subquery()
_is_running = jobs.c.id.in_(sa.bindparam("running", [], expanding=True)) | _PARTS_DONE.is_not(None)
_STATUS = sa.case(
    (~is_unfinished, jobs.c.status), (jobs.c.started_at.is_not(None) & _is_running, "running"), else_="queued"
)
_JOB = sa.select(jobs, _STATUS.label("state"), _PARTS_DONE.label("parts_done"))
_is_whole = jobs.c.parent.is_(None)
# More than a page of PostgreSQL, so that storing it needs room on the disk.
_PROBE_BYTES = 9000


class Census(NamedTuple):
    unfinished: dict[tuple[str, str], int]
    """By lane and status. A job in parts counts as its parts."""
    outcomes: dict[str, int]
    workers: int


def _job(row: sa.Row[Any]) -> Job:
    stamps = {name: getattr(row, name) for name in ("created_at", "started_at", "finished_at", "expires_at")}
    queued = row.state == "queued"
    return Job(
        id=row.id,
        operation=row.operation,
        status=row.state,
        progress=0.0 if queued else row.parts_done or row.progress,
        message="" if queued else row.message,
        error=row.error and Problem.model_validate_json(row.error),
        **{name: stamp and datetime.fromtimestamp(stamp / 1000, UTC) for name, stamp in stamps.items()},
    )


def open_store(settings: Settings, *, set_up: bool = False) -> "JobStore":
    """With `set_up`, its first use makes or migrates the tables; without, a missing store stays missing."""
    url = sa.make_url(settings.database_url)
    if url.drivername == "sqlite":
        return JobStore(SQLite(url, set_up), settings)
    from ninefold_service.jobs.postgresql import PostgreSQL

    return JobStore(PostgreSQL(url, set_up), settings)


class JobStore:
    def __init__(self, database: Database, settings: Settings) -> None:
        self.database, self.settings, self.tasks = database, settings, Tasks(database, settings)
        self.wake: Callable[[], None] = lambda: None
        """Tells a worker in this process of a new job, before its next poll."""

    def submit(self, submission: Submission) -> Job:
        """Once this returns the job cannot be lost, and after `StoreUnavailableError` there is none."""
        job, parts = secrets.token_hex(16), submission.parts()
        lane: Lane = "short" if submission.cost <= self.settings.short_job_seconds and not parts else "long"
        try:
            holder = self._accept(submission, job, lane, parts)
        except CommitInDoubtError:
            try:
                holder = self._accept(submission, job, lane, parts)
            except StoreUnavailableError:
                detail = f"The store broke off while taking the job. If it was stored, it is at /jobs/{job}."
                raise ProblemError(Kind.INTERNAL_ERROR.problem(detail)) from None
        if holder.id == job:
            self.wake()
            log("job accepted", job=job, operation=holder.operation, lane=lane, parts=len(parts))
            return holder
        return self.get(submission.owner, holder.id)

    def repeated(self, submission: Submission) -> Job | None:
        """The job that was made under the same Idempotency-Key, if any."""
        with self.database.transaction() as connection:
            earlier = self._earlier(connection, submission, "")
        return earlier and self.get(submission.owner, earlier.id)

    def get(self, owner: str, job: str) -> Job:
        running = self._running(workflow_ids=workflow_ids([job]))
        rows = self.database.run(_JOB.where(self._visible(owner), jobs.c.id == job), running=running)
        if not rows:
            raise no_such_job()
        return _job(rows[0])

    def is_unfinished(self, job: str) -> bool:
        return self.tasks.exists(jobs.c.id == job, is_unfinished)

    def is_of_earlier_format(self, job: str) -> bool:
        return self.tasks.exists(jobs.c.id == job, jobs.c.format < FORMAT)

    def page(self, owner: str, status: JobStatus | None, limit: int, before: int | None) -> JobPage:
        query = _JOB.where(self._visible(owner)).order_by(jobs.c.number.desc()).limit(limit + 1)
        if status:
            query = query.where(_STATUS.in_([status]))
        if before is not None:
            query = query.where(jobs.c.number < before)
        rows = self.database.run(query, running=self._running())
        cursor = str(rows[limit - 1].number) if len(rows) > limit else None
        return JobPage(jobs=[_job(row) for row in rows[:limit]], next_cursor=cursor)

    def cancel(self, owner: str, job: str) -> Job:
        if self.tasks.end(self._visible(owner) & (jobs.c.id == job), "cancelled"):
            log("job cancelled", job=job)
        return self.get(owner, job)

    def delete(self, owner: str, job: str) -> None:
        self.cancel(owner, job)
        self.database.run(jobs.delete().where(jobs.c.id == job))

    def check_ready(self) -> None:
        """Store a job and take it back; then see that there is a worker to run one."""
        with self.database.transaction() as connection:
            row = {"id": secrets.token_hex(16), "operation": "", "owner": "", "lane": "short"}
            connection.execute(LOCK)
            self._insert(connection, row, secrets.token_hex(_PROBE_BYTES // 2))
            connection.rollback()
        if not self.tasks.live_workers():
            detail = "Jobs are accepted, but they wait. Start `ninefold worker` on the same store."
            raise ProblemError.retry(Kind.NO_WORKER, detail, seconds=2)

    def census(self) -> Census:
        tasks = sa.select(jobs.c.lane, _STATUS).where(is_unfinished, _PARTS_DONE.is_(None)).subquery()
        counts = sa.select(tasks, sa.func.count()).group_by(*tasks.c)
        rows = self.database.run(counts, running=self._running())
        totals = {row.status: row.total for row in self.database.run(sa.select(outcomes))}
        unfinished = {(lane, status): count for lane, status, count in rows}
        return Census(unfinished, totals, len(self.tasks.live_workers()))

    def _running(self, **filters: Any) -> list[str]:
        """Asked before the rows are read, so that a job that ends meanwhile is not shown as queued."""
        return [task_of(each.workflow_id) for each in self.database.workflows("PENDING", **filters)]

    def _visible(self, owner: str) -> sa.ColumnElement[bool]:
        kept = jobs.c.expires_at.is_(None) | (jobs.c.expires_at > self.database.now)
        return sa.and_(jobs.c.owner == owner, _is_whole, kept)

    def _accept(self, submission: Submission, job: str, lane: Lane, parts: list[str]) -> Job:
        shared = {"operation": submission.operation.name, "owner": submission.owner, "lane": lane}
        request, keys = submission.request, submission.key_digests
        keyed = {"idempotency_key": keys[0], "fingerprint": submission.fingerprint} if keys else {}
        with self.database.transaction() as connection:
            # One submission at a time, which makes the limits and the idempotency keys exact.
            connection.execute(LOCK)
            if earlier := self._earlier(connection, submission, job):
                return earlier
            self._check_limits(connection, submission.owner)
            if keys:
                # An expired job may still hold the key, until a worker sweeps it away.
                connection.execute(jobs.delete().filter_by(owner=submission.owner, idempotency_key=keys[0]))
            self._insert(connection, {**shared, **keyed, "id": job}, request)
            for index, part in enumerate(parts):
                self._insert(connection, {**shared, "id": f"{job}-{index}", "parent": job}, part)
                self.database.enqueue(connection, f"{job}-{index}", lane)
            if not parts:
                self.database.enqueue(connection, job, lane)
            return _job(connection.execute(_JOB.where(jobs.c.id == job)).one())

    def _insert(self, connection: sa.Connection, row: dict[str, str], request: str) -> None:
        connection.execute(
            jobs.insert().values(created_at=self.database.now, request_id=request_id.get()), row
        )
        self.database.write(connection, row["id"], "request", BytesIO(request.encode()))

    def _earlier(self, connection: sa.Connection, submission: Submission, job: str) -> Job | None:
        keyed = (jobs.c.owner == submission.owner) & jobs.c.idempotency_key.in_(submission.key_digests)
        found = sa.union_all(*(sa.select(jobs.c.number).where(each) for each in (keyed, jobs.c.id == job)))
        row = connection.execute(
            _JOB.where(self._visible(submission.owner), jobs.c.number.in_(found))
        ).first()
        if row and row.id != job and row.fingerprint != submission.fingerprint:
            detail = f"This Idempotency-Key made job {row.id} from a different request. Use a new key."
            raise ProblemError(Kind.IDEMPOTENCY_KEY_REUSED.problem(detail))
        return _job(row) if row else None

    def _check_limits(self, connection: sa.Connection, owner: str) -> None:
        counts = sa.select(sa.func.count(), sa.func.count().filter(jobs.c.owner == owner))
        everyone, own = connection.execute(counts.where(is_unfinished, _is_whole)).one()
        if everyone >= self.settings.max_jobs:
            detail = f"The queue is full, at {everyone:,} jobs. Send the request again later."
        elif owner and own >= self.settings.max_jobs_per_key:
            detail = f"This key has {own:,} unfinished jobs, its limit. Wait for some, or cancel some."
        else:
            return
        raise ProblemError.retry(Kind.TOO_MANY_JOBS, detail, seconds=5)
