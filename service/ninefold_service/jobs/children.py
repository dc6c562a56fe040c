"""A worker's child processes, kept warm between jobs."""

import multiprocessing
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import NamedTuple

from ninefold_service.jobs.child import Outcome, Report, Task, megabytes, serve_tasks
from ninefold_service.settings import Settings

# Python seldom gives memory back, and what one job left behind must not count against the next.
_KEEP_BELOW_MEGABYTES = 500


class Died(NamedTuple):
    exit_code: int | None


class Child:
    def __init__(self, settings: Settings) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(
            target=serve_tasks, args=(far_end, settings.job_megabytes, settings.cores), name="ninefold-job"
        )
        self._process.start()
        far_end.close()
        self.pid = self._process.pid or 0
        self.is_solving = False

    @property
    def megabytes(self) -> float:
        return megabytes(self.pid)[1]

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    def start(self, task: Task) -> None:
        self.is_solving = True
        # If it has died, `listen` says so.
        with suppress(ConnectionError):
            self._pipe.send(task)

    def listen(self, seconds: float) -> Report | Outcome | Died | None:
        try:
            if not self._pipe.poll(seconds):
                return None
            news: Report | Outcome = self._pipe.recv()
        except (EOFError, OSError):
            self._process.join(1)
            return Died(self._process.exitcode)
        self.is_solving = isinstance(news, Report)
        return news

    def kill(self) -> None:
        self._process.kill()
        self._process.join()


class Children:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._idle: list[Child] = []
        self._busy: set[Child] = set()
        self._lock = threading.Lock()
        self._closed = False
        # Linux signals a child when the thread that made it ends, so one lasting thread makes them all.
        self._nursery = ThreadPoolExecutor(1, thread_name_prefix="nursery")

    def warm(self) -> None:
        """Have a child ready, so that the next job does not wait for Python to start."""
        with self._lock:
            if not self._idle and not self._closed:
                self._idle.append(self._spawn())

    def fair_cores(self) -> int:
        return max(1, self._settings.cores // max(1, len(self._busy)))

    @contextmanager
    def borrow(self) -> Iterator[Child]:
        """A child that is killed afterwards, unless it finished its task in good health."""
        with self._lock:
            self._idle = [each for each in self._idle if each.is_alive]
            child = self._idle.pop() if self._idle else self._spawn()
            self._busy.add(child)
        try:
            yield child
        finally:
            lean = child.megabytes < min(_KEEP_BELOW_MEGABYTES, 0.8 * self._settings.job_megabytes)
            with self._lock:
                self._busy.remove(child)
                keep = lean and not child.is_solving and not self._closed
                if keep:
                    self._idle.append(child)
            if not keep:
                child.kill()
                self.warm()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            doomed = [*self._idle, *self._busy]
        for child in doomed:
            child.kill()

    def _spawn(self) -> Child:
        return self._nursery.submit(Child, self._settings).result()
