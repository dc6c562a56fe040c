"""Calls wait their turn, and are shed only when the work ahead of them is too long."""

import asyncio
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager
from contextvars import copy_context
from typing import TypeVar

from ninefold_service.problems import Kind, ProblemError

T = TypeVar("T")

MAX_BACKLOG_SECONDS = 30
"""Half of the minute after which proxies give up."""
# Even a call with no work holds a connection and its request, so at most 3,000 may wait.
_LEAST_SECONDS = 0.01
# More threads would only take the interpreter's lock from the event loop more often.
_THREADS = 2


class Backlog:
    """A first-come, first-served queue for a few threads."""

    def __init__(self, name: str) -> None:
        self._threads = ThreadPoolExecutor(_THREADS, thread_name_prefix=name)
        self._turns = asyncio.Semaphore(_THREADS)
        self._seconds = 0.0

    @asynccontextmanager
    async def turn(self, expected_seconds: float = 0) -> AsyncIterator[None]:
        if self._seconds >= MAX_BACKLOG_SECONDS:
            detail = "Too much work is waiting. Send it again shortly."
            raise ProblemError.retry(Kind.BUSY, detail, seconds=2)
        # One long piece of work leaves the other thread free, so it must not fill the backlog alone.
        seconds = min(max(expected_seconds, _LEAST_SECONDS), MAX_BACKLOG_SECONDS / (2 * _THREADS))
        self._seconds += seconds
        try:
            async with self._turns:
                yield
        finally:
            self._seconds -= seconds

    async def in_thread(self, work: Callable[[], T]) -> T:
        """Call this within a turn."""
        return await asyncio.get_running_loop().run_in_executor(self._threads, copy_context().run, work)
