"""Works in the API process, for as long as the work proves to be quick."""

import asyncio
import math
from collections.abc import Callable
from time import monotonic, thread_time
from typing import TypeVar

from ninefold import progress
from ninefold_service.http.backlog import MAX_BACKLOG_SECONDS, Backlog

T = TypeVar("T")

# Handing a solve to a thread costs more than a solve below this does.
_TINY_SECONDS = 0.001
_LOOP_SECONDS = 0.005
# A longer read is building thousands of objects, and that memory would stay with this process.
_READ_SECONDS = 0.1
# Multiples of the setting `quick_seconds`: of processor time, and of the client's time.
WORK_ALLOWANCE = 4
_WAIT_ALLOWANCE = 10


class _TooSlowError(BaseException):
    """Not an `Exception`, so that no solver takes it for a failure of its own method."""


def _give_up() -> None:
    raise _TooSlowError


def within(work: Callable[[], T], seconds: float, deadline: float = math.inf) -> T | None:
    """The work's result; None if it takes more than `seconds` of processor time, or passes the deadline."""
    # The thread's clock is a system call, so it is read only once the wall clock says that it may matter.
    started, spent_by = thread_time(), monotonic() + seconds

    def listener(_done: float, _message: str) -> None:
        now = monotonic()
        if now > deadline or (now > spent_by and thread_time() - started > seconds):
            raise _TooSlowError

    try:
        with progress.watching(listener, cores=1, before_long_work=_give_up):
            return work()
    except _TooSlowError:
        return None


class QuickSolver:
    def __init__(self, quick_seconds: float) -> None:
        self._quick_seconds = quick_seconds
        # Apart, so that neither a refusal nor a new job waits behind other clients' solves.
        self._reads, self._solves = Backlog("read"), Backlog("solve")

    async def read(self, work: Callable[[], T], *, is_tiny: bool = False) -> T | None:
        """The work's result, or None if it is work for a child process."""
        if is_tiny and (result := within(work, _LOOP_SECONDS)) is not None:
            return result
        async with self._reads.turn():
            return await self._reads.in_thread(lambda: within(work, _READ_SECONDS))

    async def solve(self, work: Callable[[], T], cost: float, wait: int | None) -> T | None:
        """The work's result, or None if it should be a job after all. `wait` is the client's patience."""
        if cost <= _TINY_SECONDS and (result := within(work, _LOOP_SECONDS)) is not None:
            return result
        in_all = MAX_BACKLOG_SECONDS + _WAIT_ALLOWANCE * self._quick_seconds
        if wait is not None:
            in_all = min(in_all, max(wait, self._quick_seconds))
        latest, seconds = monotonic() + in_all, WORK_ALLOWANCE * self._quick_seconds
        try:
            async with asyncio.timeout(in_all), self._solves.turn(cost):
                deadline = min(latest, monotonic() + _WAIT_ALLOWANCE * self._quick_seconds)
                # The timeout frees the client from a solver that is slow to call its listener.
                async with asyncio.timeout(deadline - monotonic()):
                    return await self._solves.in_thread(lambda: within(work, seconds, deadline))
        except TimeoutError:
            return None
