"""Runs one task in a child process, and records how it ended."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from errno import EDQUOT, ENOSPC
from tempfile import SpooledTemporaryFile
from time import monotonic
from typing import IO, TypeVar

from ninefold_service.jobs import child
from ninefold_service.jobs.children import ASK_FOR_LESS, Children, Order
from ninefold_service.jobs.records import CHUNK_BYTES
from ninefold_service.jobs.store import JobStore
from ninefold_service.jobs.tables import Lane
from ninefold_service.jobs.tasks import Task
from ninefold_service.logs import log, log_failure, request_id
from ninefold_service.problems import Kind, Problem, ProblemError, StoreUnavailableError, internal_problem

T = TypeVar("T")

# A result that is refused so often, while small writes in between are taken, does not fit.
_TRIES_TO_STORE = 5
_NO_ROOM = Kind.STORE_FULL.problem(
    "The solve finished, but the disk is too full for its result. Delete some jobs, ask for less, "
    "or have the store given more room."
)


class _Released(BaseException):
    """The task is no longer this worker's. DBOS records an `Exception` as an outcome, and this as none."""


class _NotShortError(Exception):
    pass


class Runner:
    def __init__(self, store: JobStore, children: Children, worker: str, stopping: threading.Event) -> None:
        self._store, self._tasks, self._children = store, store.tasks, children
        self._worker, self._stopping = worker, stopping

    def run(self, job: str, lane: Lane) -> None:
        task = self._patiently(self._tasks.begin, job, lane)
        if task is None:
            return
        request_id.set(task.request_id)
        started, facts = monotonic(), {"job": job, "operation": task.operation}
        try:
            with SpooledTemporaryFile(CHUNK_BYTES) as result:
                self._patiently(self._solve, task, result)
                if self._succeed(task, result):
                    log("job succeeded", **facts, seconds=round(monotonic() - started, 3))
        except _NotShortError:
            self._patiently(self._tasks.move_to_long_lane, task)
            log("job stopped", **facts, reason="not_short")
        except Exception as error:
            problem = _problem_of(error, job)
            if self._patiently(self._fail, task, problem):
                log("job failed", **facts, problem=problem.type, seconds=round(monotonic() - started, 3))

    def _patiently(self, call: Callable[..., T], *arguments: object) -> T:
        """An outage of the database must not cost a finished solve."""
        while not self._stopping.is_set():
            with suppress(StoreUnavailableError):
                return call(*arguments)
            self._stopping.wait(0.5)
        raise _Released

    def _check_held(self, task: Task) -> None:
        if not self._tasks.is_held_by(task, self._worker):
            log("job stopped", job=task.id, reason="unwanted")
            raise _Released

    def _solve(self, task: Task, result: IO[bytes]) -> None:
        written = child.Report(0.0, "")

        def watch(report: child.Report, seconds: float) -> None:
            nonlocal written
            if seconds > (limit := self._store.settings.job_seconds):
                detail = f"The solve took more than {limit:g} seconds. {ASK_FOR_LESS}"
                raise ProblemError(Kind.TIME_LIMIT.problem(f"{detail} NINEFOLD_JOB_SECONDS raised."))
            with suppress(StoreUnavailableError):
                self._check_held(task)
                if not self._store.is_unfinished(task.id):
                    raise ProblemError(Kind.JOB_CANCELLED.problem(""))
                if task.lane == "short" and seconds > 2 * self._store.settings.short_job_seconds:
                    raise _NotShortError
                if report != written:
                    self._tasks.report(task, *report)
                    written = report

        work = child.solve_part if task.parent else child.solve
        order = Order(work, task.operation, self._tasks.documents(task), result)
        log("job started", job=task.id, operation=task.operation, lane=task.lane)
        self._children.run(order, watch)

    def _succeed(self, task: Task, result: IO[bytes]) -> bool:
        for _ in range(_TRIES_TO_STORE):
            self._patiently(self._check_held, task)
            try:
                return self._tasks.succeed(task, result)
            except StoreUnavailableError as error:
                log("result not stored", logging.WARNING, job=task.id, reason=str(error))
                self._patiently(self._tasks.report, task, 1.0, "Storing the result")
        raise ProblemError(_NO_ROOM)

    def _fail(self, task: Task, problem: Problem) -> bool:
        # When a whole service is killed the child or its fork server may go first: no fault of the job.
        if problem.status == 500 and self._stopping.wait(1):
            raise _Released
        self._check_held(task)
        return self._tasks.fail(task.id, problem)


def _problem_of(error: Exception, job: str) -> Problem:
    if isinstance(error, ProblemError):
        return error.problem
    log_failure("job could not be run", job=job)
    return _NO_ROOM if getattr(error, "errno", None) in (ENOSPC, EDQUOT) else internal_problem(job)
