"""Child processes, kept warm between jobs and held to a job's limits."""

import logging
import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from io import BytesIO
from itertools import chain
from multiprocessing import forkserver
from time import monotonic
from typing import IO, NamedTuple

from ninefold_service.jobs.child import OUT_OF_MEMORY, Report, Work, megabytes, serve
from ninefold_service.jobs.precompile import precompile
from ninefold_service.jobs.records import Job
from ninefold_service.logs import log, request_id
from ninefold_service.problems import Kind, ProblemError, internal_problem
from ninefold_service.settings import Settings

Watch = Callable[[Report, float], None]
"""Takes the latest report and the seconds spent, and raises to stop the work."""

_WATCH_SECONDS = 0.25
# Python seldom gives memory back, and what one job left behind must not count against the next.
_KEEP_BELOW_MEGABYTES = 500
ASK_FOR_LESS = "Ask for less (a smaller model, fewer times or points, a looser tolerance), or have"
_PRELOADED = ("ninefold_service.jobs.preload", "ninefold_service.cli", serve.__module__)

# A fork server imports the solvers once, and its children then start in milliseconds.
if sys.platform == "win32":
    context = multiprocessing.get_context("spawn")
else:
    context = multiprocessing.get_context("forkserver")


def start_fork_server(*modules: str, after_seconds: float = 0) -> None:
    """Returns at once, while the server imports the solvers and these modules. A child starts it sooner."""
    context.set_forkserver_preload([*_PRELOADED, *modules])
    if sys.platform != "win32":
        threading.Timer(after_seconds, forkserver.ensure_running).start()


class Order(NamedTuple):
    work: Work
    operation: str
    documents: Sequence[Iterable[bytes]]
    output: IO[bytes]


class Child:
    def __init__(self, settings: Settings) -> None:
        self._settings, self.is_working = settings, False
        self._pipe, far_end = context.Pipe()
        self.process = context.Process(target=serve, args=(far_end, settings.job_megabytes, settings.cores))
        self.process.start()
        far_end.close()

    @property
    def megabytes(self) -> float:
        return megabytes(self.process.pid or 0)[1]

    def run(self, order: Order, watch: Watch = lambda *_: None, cores: int = 1) -> Job | None:
        """Raises what the work does. If it is still working after an exception, it can only be killed."""
        self.is_working = True
        try:
            self._pipe.send((order.work, order.operation, len(order.documents), cores))
            for document in order.documents:
                for chunk in chain(document, [b""]):
                    self._pipe.send_bytes(chunk)
            outcome = self._listen(order.output, watch)
        except (EOFError, ConnectionError):
            raise self._death() from None
        self.is_working = False
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def kill(self) -> None:
        self.process.kill()
        self.process.join()

    def _listen(self, output: IO[bytes], watch: Watch) -> Exception | Job | None:
        started = watched = monotonic()
        latest = Report(0.0, "")
        while True:
            if self._pipe.poll(_WATCH_SECONDS / 2):
                match self._pipe.recv():
                    case Report() as report:
                        latest = report
                    case bytes(chunk):
                        output.write(chunk)
                    case str(trace):
                        log("solve raised", logging.ERROR, exception=trace)
                        return ProblemError(internal_problem(request_id.get()))
                    case Exception() | Job() | None as outcome:
                        return outcome
            if self.megabytes > self._settings.job_megabytes:
                raise self.out_of_memory()
            if monotonic() - watched >= _WATCH_SECONDS:
                watch(latest, monotonic() - started)
                watched = monotonic()

    def _death(self) -> ProblemError:
        self.process.join(1)
        if self.process.exitcode == OUT_OF_MEMORY:
            return self.out_of_memory()
        detail = (
            f"The process that solved the job died, with exit code {self.process.exitcode}. "
            f"Lack of memory is the usual cause. {ASK_FOR_LESS} the worker given more."
        )
        return ProblemError(Kind.JOB_CRASHED.problem(detail))

    def out_of_memory(self) -> ProblemError:
        need = f"The solve needs more than {self._settings.job_megabytes:,} MB."
        return ProblemError(
            Kind.MEMORY_LIMIT.problem(f"{need} {ASK_FOR_LESS} NINEFOLD_JOB_MEGABYTES raised.")
        )


class Children:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._idle: list[Child] = []
        self._busy: set[Child] = set()
        self._lock, self._warming = threading.Lock(), threading.Lock()

    def warm(self) -> None:
        """Ready a child in the background, unless one is idle. Jobs that come meanwhile do not wait."""

        def prepare() -> None:
            with suppress(ProblemError, OSError, EOFError):
                child = Child(self._settings)
                child.run(Order(precompile, "series", [], BytesIO()))
                self._keep(child)
            self._warming.release()

        if self._settings.precompile and not self._idle and self._warming.acquire(blocking=False):
            threading.Thread(target=prepare, daemon=True).start()

    def run(self, order: Order, watch: Watch) -> None:
        """Runs it on an even share of the cores."""
        with self._lock:
            self._idle = [each for each in self._idle if each.process.is_alive()]
            child = self._idle.pop() if self._idle else Child(self._settings)
            self._busy.add(child)
            cores = max(1, self._settings.cores // len(self._busy))
        try:
            child.run(order, watch, cores)
        finally:
            if not self._keep(child):
                self.warm()

    def close(self) -> None:
        self._warming.acquire(blocking=False)
        for child in [*self._idle, *self._busy]:
            child.kill()

    def _keep(self, child: Child) -> bool:
        """Kills the child instead if it was cut short, or has grown."""
        lean = child.megabytes < min(_KEEP_BELOW_MEGABYTES, 0.8 * self._settings.job_megabytes)
        keep = lean and not child.is_working
        with self._lock:
            self._busy.discard(child)
            if keep:
                self._idle.append(child)
        if not keep:
            child.kill()
        return keep
