"""Handles a large request or result in a child process that ends with it, so that the API stays small.

A thread would not do: parsing holds the interpreter's lock, and Python seldom gives memory back.
"""

from collections.abc import Iterable
from tempfile import SpooledTemporaryFile
from typing import IO

from ninefold_service.http.backlog import Backlog
from ninefold_service.http.bodies import LARGE_BYTES
from ninefold_service.jobs.child import Report, Work
from ninefold_service.jobs.children import Child, Order
from ninefold_service.jobs.records import Job
from ninefold_service.problems import Kind, ProblemError
from ninefold_service.settings import Settings

MAX_SECONDS = 600
# About what it takes to start a child and open the store.
_EXPECTED_SECONDS = 0.25


def _watch(_report: Report, seconds: float) -> None:
    if seconds > MAX_SECONDS:
        detail = f"Reading this took more than {MAX_SECONDS} seconds. Ask for less."
        raise ProblemError(Kind.TIME_LIMIT.problem(detail))


class Offload:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._backlog = settings, Backlog("offload")

    async def run(self, work: Work, operation: str, document: Iterable[bytes]) -> IO[bytes] | Job:
        """What the work gives: a job, or content in a temporary file. Its refusals are raised here."""
        async with self._backlog.turn(_EXPECTED_SECONDS):
            output = SpooledTemporaryFile(LARGE_BYTES)  # noqa: SIM115 - the reply closes it
            order = Order(work, operation, [document], output)
            return await self._backlog.in_thread(lambda: self._in_child(order)) or output

    def _in_child(self, order: Order) -> Job | None:
        child = Child(self._settings)
        try:
            return child.run(order, _watch)
        except ProblemError:
            # Compiled code aborts when it cannot allocate, and the system kills what takes too much.
            if (child.process.exitcode or 0) < 0:
                raise child.out_of_memory() from None
            raise
        finally:
            child.kill()
