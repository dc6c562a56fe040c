"""What happens to a stored job. A task is one solve: a job, a part of one, or the merging of its parts.

DBOS queues a task's workflow, gives it to one worker at a time and recovers it. A row holds the progress
and the outcome, of which the first counts. Rows are locked in one order: a job, its parts, the outcomes.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any

import sqlalchemy as sa

from ninefold_service.jobs.database import Database, workflow_ids
from ninefold_service.jobs.records import JobStatus
from ninefold_service.jobs.tables import Lane, is_unfinished, jobs, outcomes, workers
from ninefold_service.problems import Problem, StoreUnavailableError
from ninefold_service.settings import Settings

Task = sa.Row[Any]
"""A row of `jobs`."""

_EXPIRED_AT_ONCE = 200


class Tasks:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self.on_end: Callable[[str], None] = lambda _: None
        """Tells those in this process who wait for a job, before their next poll."""

    def exists(self, *conditions: sa.ColumnElement[bool]) -> bool:
        return bool(self._database.run(sa.select(jobs.c.id).where(*conditions).limit(1)))

    def begin(self, job: str, lane: Lane) -> Task | None:
        """None if the job has ended, or has moved to another lane."""
        now = sa.func.coalesce(jobs.c.started_at, self._database.now)
        start = jobs.update().where(is_unfinished).values(started_at=now, progress=0.0, message="")
        with self._database.transaction() as connection:
            if parent := connection.scalar(sa.select(jobs.c.parent).where(jobs.c.id == job)):
                connection.execute(start.where(jobs.c.id == parent))
            return connection.execute(start.filter_by(id=job, lane=lane).returning(jobs)).first()

    def documents(self, task: Task) -> list[Iterator[bytes]]:
        """The whole job's request; then a part's own fields, or the results that are to be merged."""
        if task.parent:
            return [self._database.read(each, "request") for each in (task.parent, task.id)]
        parts = self._database.run(sa.select(jobs.c.id).filter_by(parent=task.id).order_by(jobs.c.number))
        results = [self._database.read(each.id, "result") for each in parts]
        return [self._database.read(task.id, "request"), *results]

    def is_held_by(self, task: Task, worker: str) -> bool:
        own = workflow_ids([task.id], [task.lane])
        return bool(self._database.workflows("PENDING", workflow_ids=own, executor_id=worker))

    def report(self, task: Task, progress: float, message: str) -> None:
        running = jobs.update().where(jobs.c.id == task.id, is_unfinished)
        self._database.run(running.values(progress=progress, message=message))

    def move_to_long_lane(self, task: Task) -> None:
        with self._database.transaction() as connection:
            self._move(connection, task.id, "long")

    def succeed(self, task: Task, result: IO[bytes]) -> bool:
        """False if the task already has an outcome."""
        if not task.parent:
            return self.end(jobs.c.id == task.id, "succeeded", result=result)
        # The last part queues the merge. A DBOS workflow that awaited the parts would hold a thread and
        # poll for each waiting job: to suspend one is a paid feature.
        with self._database.transaction() as connection:
            # Locks the whole, so that of two parts that finish together, one sees that it is the last.
            connection.execute(jobs.update().filter_by(id=task.parent).values(progress=0.0))
            done = jobs.update().where(jobs.c.id == task.id, is_unfinished)
            if not connection.execute(done.values(status="succeeded", progress=1.0)).rowcount:
                return False
            self._database.write(connection, task.id, "result", result)
            if not connection.scalar(sa.exists().where(jobs.c.parent == task.parent, is_unfinished).select()):
                self._move(connection, task.parent, "short")
            return True

    def fail(self, task: str, problem: Problem) -> bool:
        """A part fails its whole job."""
        whole = sa.select(sa.func.coalesce(jobs.c.parent, jobs.c.id)).where(jobs.c.id == task, is_unfinished)
        return self.end(jobs.c.id.in_(whole.correlate(None)), "failed", problem=problem)

    def end(
        self,
        which: sa.ColumnElement[bool],
        status: JobStatus,
        problem: Problem | None = None,
        result: IO[bytes] | None = None,
    ) -> bool:
        """Give a whole job its outcome, unless it has one, and stop its parts."""
        outcome = jobs.update().values(
            status=status,
            progress=1.0 if result else jobs.c.progress,
            message="",
            error=problem and problem.model_dump_json(),
            finished_at=self._database.now,
            expires_at=self._database.after(self._settings.retention_seconds),
        )
        with self._database.transaction() as connection:
            job = connection.scalar(outcome.where(which, is_unfinished).returning(jobs.c.id))
            if job is None:
                return False
            if result:
                self._database.write(connection, job, "result", result)
            parts = connection.scalars(jobs.delete().filter_by(parent=job).returning(jobs.c.id)).all()
            connection.execute(outcomes.update().filter_by(status=status).values(total=outcomes.c.total + 1))
        self.on_end(job)
        if not result:
            # The rows alone would stop them, but only after each had taken a place from live jobs.
            with suppress(StoreUnavailableError), self._database.reachable():
                self._database.dbos.cancel_workflows(workflow_ids([job, *parts]))
        return True

    def beat(self, worker: str, seconds: float) -> None:
        """Vouch for a worker for so long. DBOS tells who is dead only through its Conductor service."""
        gone = (workers.c.id == worker) | (workers.c.alive_until < self._database.after(-seconds))
        with self._database.transaction() as connection:
            connection.execute(workers.delete().where(gone))
            connection.execute(workers.insert().values(id=worker, alive_until=self._database.after(seconds)))

    def live_workers(self) -> set[str]:
        alive = sa.select(workers.c.id).where(workers.c.alive_until > self._database.now)
        return {each.id for each in self._database.run(alive)}

    def remove_expired(self) -> None:
        [[now]] = self._database.run(sa.select(self._database.now))
        expired = sa.select(jobs.c.id).where(jobs.c.expires_at <= now).limit(_EXPIRED_AT_ONCE)
        if ids := [each.id for each in self._database.run(expired)]:
            self._database.run(jobs.delete().where(jobs.c.id.in_(ids)))

    def _move(self, connection: sa.Connection, job: str, lane: Lane) -> None:
        move = jobs.update().where(jobs.c.id == job, is_unfinished).values(lane=lane)
        if connection.execute(move).rowcount:
            self._database.enqueue(connection, job, lane)
