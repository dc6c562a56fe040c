"""A job as clients see it."""

from datetime import datetime
from typing import Literal

from ninefold.schema import Answer
from ninefold_service.problems import Kind, Problem, ProblemError

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[JobStatus, ...] = ("queued", "running")
# Requests and results travel and rest in pieces of this size, so that only a solve holds one whole.
CHUNK_BYTES = 1_000_000


class Job(Answer):
    """A solve that goes on apart from the request that asked for it, and outlives restarts."""

    id: str
    """Names the job in `/jobs/{id}`."""
    operation: str
    """What is being solved, such as `hyperexp` or `series.sweep`."""
    status: JobStatus
    """`succeeded`, `failed` and `cancelled` are final."""
    progress: float
    """The share of the work done, from 0 to 1. It falls back if the job has to start again."""
    message: str
    """What is being done, in words; may be empty."""
    created_at: datetime
    """When the job was accepted."""
    started_at: datetime | None
    """When a worker first took it."""
    finished_at: datetime | None
    """When it reached its final status."""
    expires_at: datetime | None
    """When it will be removed, with its result. Null until it has finished."""
    error: Problem | None
    """Why it failed; null unless `status` is `failed`."""


class JobPage(Answer):
    """Some of the caller's jobs."""

    jobs: list[Job]
    """The newest first."""
    next_cursor: str | None
    """Give it as `cursor` to get the next page; null on the last one."""


def no_such_job() -> ProblemError:
    detail = "There is no such job. It may have expired, or belong to another key."
    return ProblemError(Kind.NOT_FOUND.problem(detail))
