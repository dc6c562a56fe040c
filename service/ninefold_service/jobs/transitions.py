"""The two changes that both the API and the workers make to a job: queueing it and ending it.

A job's row is the truth; a DBOS workflow only carries one turn of it to a worker. Both are written in
one transaction. Rows are locked in one order: a job, then its parts, then the outcomes.
"""

from typing import Literal

import sqlalchemy as sa

from ninefold_service.jobs.database import Database
from ninefold_service.jobs.records import UNFINISHED, JobStatus
from ninefold_service.jobs.tables import documents, jobs, outcomes
from ninefold_service.problems import Problem

Lane = Literal["short", "long"]
LANES: tuple[Lane, ...] = ("short", "long")

WORKFLOW = "ninefold.turn"
# DBOS gives a workflow only to workers of the same version, so this must outlast releases.
WORKFLOW_VERSION = "1"

is_unfinished = jobs.c.status.in_(UNFINISHED)


def workflow_id(job: str, turn: int) -> str:
    return f"{job}.{turn}"


def enqueue(database: Database, connection: sa.Connection, job: str, turn: int, lane: Lane) -> None:
    database.queues.enqueue_in_transaction(
        connection,
        {
            "workflow_name": WORKFLOW,
            "workflow_id": workflow_id(job, turn),
            "queue_name": lane,
            "app_version": WORKFLOW_VERSION,
        },
        job,
        turn,
    )


def end(
    database: Database,
    connection: sa.Connection,
    which: sa.ColumnElement[bool],
    status: JobStatus,
    *,
    keep_seconds: float,
    problem: Problem | None = None,
    result: str | None = None,
) -> bool:
    """Give a whole job its final status, unless it has one. Its parts go, which stops their workers."""
    job = connection.scalar(
        jobs.update()
        .where(which, is_unfinished)
        .values(
            status=status,
            worker=None,
            progress=1.0 if status == "succeeded" else jobs.c.progress,
            message="",
            error=problem.model_dump_json() if problem else None,
            finished_at=database.now,
            expires_at=database.after(keep_seconds),
        )
        .returning(jobs.c.id)
    )
    if job is None:
        return False
    if result is not None:
        connection.execute(documents.update().where(documents.c.job == job).values(result=result))
    connection.execute(jobs.delete().where(jobs.c.parent == job))
    connection.execute(
        outcomes.update().where(outcomes.c.status == status).values(total=outcomes.c.total + 1)
    )
    return True
