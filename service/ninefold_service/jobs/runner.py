"""Runs one turn of a job in a child process, and holds it to its limits."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from time import monotonic
from typing import TypeVar

from ninefold_service.jobs.child import BEGUN, Bug, OutOfMemory, Report, Task
from ninefold_service.jobs.children import Child, Children, Died
from ninefold_service.jobs.database import StoreUnavailableError
from ninefold_service.jobs.turns import Turn, Turns
from ninefold_service.logs import log, log_failure, request_id
from ninefold_service.problems import Kind, Problem, internal_problem
from ninefold_service.settings import Settings

T = TypeVar("T")

_CHECK_SECONDS = 0.25
_MAX_TURNS = 200
_ASK_FOR_LESS = "Ask for less (a smaller model, fewer times or points, a looser tolerance), or have"


class _Stop(Enum):
    UNWANTED = auto()
    HANDED_BACK = auto()
    NOT_SHORT = auto()


class Runner:
    def __init__(
        self, turns: Turns, children: Children, settings: Settings, stopping: threading.Event
    ) -> None:
        self._turns, self._children, self._settings, self._stopping = turns, children, settings, stopping

    def run(self, job: str, number: int) -> None:
        """Raises `StoreUnavailableError` only when the worker is stopping; another takes the job over."""
        turn = self._patiently(lambda: self._turns.claim(job, number))
        if turn is None:
            return
        request_id.set(turn.request_id)
        started = monotonic()
        try:
            self._record(turn, self._solve(turn), started)
        except StoreUnavailableError:
            raise
        except Exception:
            # Left as it is, the job would stay with this live worker for ever.
            log_failure("job could not be run", job=job)
            self._record(turn, internal_problem(job), started)

    def _record(self, turn: Turn, outcome: str | Problem | _Stop, started: float) -> None:
        facts = {"job": turn.job, "operation": turn.operation, "seconds": round(monotonic() - started, 3)}
        if isinstance(outcome, _Stop):
            if outcome is not _Stop.UNWANTED:
                lane = "long" if outcome is _Stop.NOT_SHORT else turn.lane
                self._patiently(lambda: self._turns.requeue(turn, lane))
            log("job stopped", reason=outcome.name.lower(), **facts)
        elif self._patiently(lambda: self._turns.finish(turn, outcome)):
            if isinstance(outcome, Problem):
                log("job failed", problem=outcome.type, **facts)
            else:
                log("job succeeded", **facts)

    def _patiently(self, write: Callable[[], T]) -> T:
        """An outage of the database must not cost a finished solve."""
        while True:
            try:
                return write()
            except StoreUnavailableError:
                if self._stopping.wait(0.5):
                    raise

    def _solve(self, turn: Turn) -> str | Problem | _Stop:
        if self._stopping.is_set():
            return _Stop.HANDED_BACK
        if turn.number > _MAX_TURNS:
            return Kind.JOB_CRASHED.problem(
                f"The job lost its worker {_MAX_TURNS} times. It may be too large for the workers' machines."
            )
        with self._children.borrow() as child:
            log("job started", job=turn.job, operation=turn.operation, turn=turn.number, pid=child.pid)
            child.start(Task(turn.operation, turn.request, turn.answers, self._children.fair_cores()))
            return self._watch(turn, child)

    def _watch(self, turn: Turn, child: Child) -> str | Problem | _Stop:
        started = checked = monotonic()
        latest, written = None, BEGUN
        while True:
            match child.listen(_CHECK_SECONDS / 2):
                case Report() as report:
                    latest = report
                case str() | Problem() as outcome:
                    return outcome
                case OutOfMemory():
                    return self._out_of_memory()
                case Bug(trace):
                    log("solve raised", logging.ERROR, job=turn.job, exception=trace)
                    return internal_problem(turn.job)
                case Died(exit_code):
                    return self._crashed(exit_code)
            if latest is None:
                # The child is still starting, which is not the job's time.
                started = monotonic()
            if stop := self._past_a_limit(turn, child, monotonic() - started):
                return stop
            if monotonic() - checked >= _CHECK_SECONDS:
                with suppress(StoreUnavailableError):
                    if not self._turns.is_wanted(turn):
                        return _Stop.UNWANTED
                    if latest and latest != written:
                        self._turns.report(turn, *latest)
                        written = latest
                checked = monotonic()

    def _past_a_limit(self, turn: Turn, child: Child, seconds: float) -> Problem | _Stop | None:
        if self._stopping.is_set():
            return _Stop.HANDED_BACK
        if child.megabytes > self._settings.job_megabytes:
            return self._out_of_memory()
        if seconds > self._settings.job_seconds:
            return Kind.TIME_LIMIT.problem(
                f"The solve took more than {self._settings.job_seconds:g} seconds. "
                f"{_ASK_FOR_LESS} NINEFOLD_JOB_SECONDS raised."
            )
        if turn.lane == "short" and seconds > 2 * self._settings.short_job_seconds:
            return _Stop.NOT_SHORT
        return None

    def _out_of_memory(self) -> Problem:
        return Kind.MEMORY_LIMIT.problem(
            f"The solve needs more than {self._settings.job_megabytes:,} MB. "
            f"{_ASK_FOR_LESS} NINEFOLD_JOB_MEGABYTES raised."
        )

    def _crashed(self, exit_code: int | None) -> Problem | _Stop:
        # When a whole service is killed the child may go first, and that is no fault of the job.
        if self._stopping.wait(1):
            return _Stop.HANDED_BACK
        return Kind.JOB_CRASHED.problem(
            f"The process that solved the job died, with exit code {exit_code}. Lack of memory is the usual "
            f"cause. {_ASK_FOR_LESS} the worker given more."
        )
