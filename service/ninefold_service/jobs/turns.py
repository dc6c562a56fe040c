"""The job store as a worker uses it.

Each time that a job is put in a queue it gets a new turn, and every write names the turn that it
belongs to. So a worker that was given up for dead, and wakes, can change nothing.
"""

from dataclasses import dataclass

import sqlalchemy as sa

from ninefold_service.jobs.database import Database
from ninefold_service.jobs.tables import documents, jobs, workers
from ninefold_service.jobs.transitions import Lane, end, enqueue, is_unfinished
from ninefold_service.problems import Problem
from ninefold_service.settings import Settings

_SWEEP = 200


@dataclass(frozen=True)
class Turn:
    job: str
    number: int
    parent: str | None
    lane: Lane
    operation: str
    request_id: str | None
    request: str
    answers: list[str]
    """If the job was cut into parts, their results, which are now to be merged."""

    @property
    def is_current(self) -> sa.ColumnElement[bool]:
        return sa.and_(jobs.c.id == self.job, jobs.c.turn == self.number, is_unfinished)


class Turns:
    def __init__(self, database: Database, settings: Settings, worker: str) -> None:
        self._database, self._settings, self._worker = database, settings, worker

    def claim(self, job: str, number: int) -> Turn | None:
        """Take a turn, unless it is past or another worker has it."""
        started = {"status": "running", "started_at": sa.func.coalesce(jobs.c.started_at, self._database.now)}
        parent_of = sa.select(jobs.c.parent).where(jobs.c.id == job)
        free = jobs.c.worker.is_(None) | (jobs.c.worker == self._worker)
        with self._database.transaction() as connection:
            if parent := connection.scalar(parent_of):
                connection.execute(jobs.update().where(jobs.c.id == parent, is_unfinished).values(started))
            row = connection.execute(
                jobs.update()
                .where(jobs.c.id == job, jobs.c.turn == number, is_unfinished, free)
                .values(worker=self._worker, **started)
                .returning(jobs.c.lane, jobs.c.operation, jobs.c.request_id)
            ).first()
            if row is None:
                return None
            request = connection.execute(sa.select(documents.c.request).where(documents.c.job == job))
            parts = sa.select(documents.c.result).join(jobs).where(jobs.c.parent == job)
            answers = list(connection.scalars(parts.order_by(jobs.c.number)))
            return Turn(
                job, number, parent, row.lane, row.operation, row.request_id, request.scalar_one(), answers
            )

    def is_wanted(self, turn: Turn) -> bool:
        """False once the job was cancelled, deleted or given to another worker."""
        with self._database.transaction() as connection:
            return connection.scalar(sa.select(jobs.c.id).where(turn.is_current)) is not None

    def report(self, turn: Turn, progress: float, message: str) -> None:
        with self._database.transaction() as connection:
            connection.execute(
                jobs.update().where(turn.is_current).values(progress=progress, message=message)
            )

    def finish(self, turn: Turn, outcome: str | Problem) -> bool:
        """Record a result or a problem. False if the turn was no longer wanted."""
        with self._database.transaction() as connection:
            if turn.parent is None:
                return self._end(connection, turn.is_current, outcome)
            return self._finish_part(connection, turn, turn.parent, outcome)

    def requeue(self, turn: Turn, lane: Lane) -> None:
        with self._database.transaction() as connection:
            self._requeue(connection, turn.is_current, lane=lane)

    def take_over(self) -> list[str]:
        """Put the jobs of silent workers back in their queues."""
        orphaned = sa.and_(is_unfinished, jobs.c.worker != self._worker, jobs.c.worker.not_in(self._alive()))
        with self._database.transaction() as connection:
            found = connection.execute(sa.select(jobs.c.id, jobs.c.turn).where(orphaned)).all()
        for job, number in found:
            with self._database.transaction() as connection:
                self._requeue(connection, sa.and_(jobs.c.id == job, jobs.c.turn == number, is_unfinished))
        return [row.id for row in found]

    def beat(self) -> None:
        until = {"alive_until": self._database.after(self._settings.takeover_seconds)}
        with self._database.transaction() as connection:
            if not connection.execute(
                workers.update().where(workers.c.id == self._worker).values(until)
            ).rowcount:
                connection.execute(workers.insert().values(id=self._worker, **until))

    def live_workers(self) -> set[str]:
        with self._database.transaction() as connection:
            return set(connection.scalars(self._alive()))

    def retire(self) -> None:
        with self._database.transaction() as connection:
            connection.execute(workers.delete().where(workers.c.id == self._worker))

    def sweep(self) -> None:
        """Remove some expired jobs, and the records of dead workers."""
        now = self._database.now
        with self._database.transaction() as connection:
            cutoff = connection.execute(sa.select(now)).scalar_one()
            expired = connection.scalars(
                sa.select(jobs.c.id).where(jobs.c.expires_at <= cutoff).limit(_SWEEP)
            )
            if ids := list(expired):
                connection.execute(jobs.delete().where(jobs.c.id.in_(ids)))
            connection.execute(workers.delete().where(workers.c.alive_until < cutoff))

    def _alive(self) -> sa.Select[str]:
        return sa.select(workers.c.id).where(workers.c.alive_until > self._database.now)

    def _end(self, connection: sa.Connection, which: sa.ColumnElement[bool], outcome: str | Problem) -> bool:
        database, keep = self._database, self._settings.retention_seconds
        if isinstance(outcome, Problem):
            return end(database, connection, which, "failed", keep_seconds=keep, problem=outcome)
        return end(database, connection, which, "succeeded", keep_seconds=keep, result=outcome)

    def _finish_part(
        self, connection: sa.Connection, turn: Turn, parent: str, outcome: str | Problem
    ) -> bool:
        whole = (jobs.c.id == parent) & is_unfinished
        # Locks the whole, so that of two parts that finish together, one sees that it is the last.
        connection.execute(jobs.update().where(whole).values(turn=jobs.c.turn))
        done = jobs.update().where(turn.is_current).values(status="succeeded", progress=1.0, worker=None)
        if not connection.execute(done).rowcount:
            return False
        if isinstance(outcome, Problem):
            return self._end(connection, whole, outcome)
        connection.execute(documents.update().where(documents.c.job == turn.job).values(result=outcome))
        if (
            connection.scalar(sa.select(jobs.c.id).where(jobs.c.parent == parent, is_unfinished).limit(1))
            is None
        ):
            self._requeue(connection, whole, lane="short", status="running")
        return True

    def _requeue(self, connection: sa.Connection, which: sa.ColumnElement[bool], **changes: str) -> None:
        fresh = {"status": "queued", "turn": jobs.c.turn + 1, "worker": None, "progress": 0.0, "message": ""}
        again = (
            jobs.update().where(which).values(fresh | changes).returning(jobs.c.id, jobs.c.turn, jobs.c.lane)
        )
        if row := connection.execute(again).first():
            enqueue(self._database, connection, row.id, row.turn, row.lane)
