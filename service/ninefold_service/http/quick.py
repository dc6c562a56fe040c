"""Solves in the API process, for as long as a solve proves to be quick."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from time import monotonic, thread_time
from typing import TypeVar

from ninefold import progress
from ninefold_service.problems import Kind, ProblemError

T = TypeVar("T")

MAX_WAITING = 64
# Handing a solve to a thread costs more than a solve below this does.
_TINY_SECONDS = 0.001
_LOOP_SECONDS = 0.005
# Multiples of the setting `quick_seconds`: of processor time, and of the client's time.
_WORK_ALLOWANCE = 4
_WAIT_ALLOWANCE = 10


class _OutrunError(BaseException):
    """Not an `Exception`, so that no solver takes it for a failure of its own method."""


def _give_up() -> None:
    raise _OutrunError


def _within(work: Callable[[], T], seconds: float, deadline: float) -> T | None:
    """The work's result; None if it takes more than `seconds` of processor time, or passes the deadline."""
    # The thread's clock is a system call, so it is read only once the wall clock says that it may matter.
    started, spent_by = thread_time(), monotonic() + seconds

    def listener(_done: float, _message: str) -> None:
        now = monotonic()
        if now > deadline or (now > spent_by and thread_time() - started > seconds):
            raise _OutrunError

    try:
        with progress.watching(listener, cores=1, before_long_work=_give_up):
            return work()
    except _OutrunError:
        return None


class QuickSolver:
    def __init__(self, quick_seconds: float) -> None:
        self._quick_seconds = quick_seconds
        # More threads would only take the interpreter's lock from the event loop more often.
        self._threads = ThreadPoolExecutor(2, thread_name_prefix="quick")
        self._waiting = 0

    async def solve(self, work: Callable[[], T], cost: float, wait: int | None) -> T | None:
        """The work's result, or None if it should be a job after all. `wait` is the client's patience."""
        patience = _WAIT_ALLOWANCE * self._quick_seconds
        if wait is not None:
            patience = min(patience, max(wait, self._quick_seconds))
        deadline = monotonic() + patience
        if cost <= _TINY_SECONDS and (result := _within(work, _LOOP_SECONDS, deadline)) is not None:
            return result
        seconds = _WORK_ALLOWANCE * self._quick_seconds
        try:
            # The timeout frees the client from a solver that is slow to call its listener.
            async with asyncio.timeout(deadline - monotonic()):
                return await self.off_loop(lambda: _within(work, seconds, deadline))
        except TimeoutError:
            return None

    async def off_loop(self, work: Callable[[], T]) -> T:
        if self._waiting >= MAX_WAITING:
            detail = "Too many solves are waiting. Send it again shortly, or with `Prefer: respond-async`."
            raise ProblemError.retry(Kind.BUSY, detail, seconds=1)
        self._waiting += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, copy_context().run, work)
        finally:
            self._waiting -= 1
