"""The process in which jobs are solved, one after another. It dies with its worker."""

import ctypes
import gc
import json
import multiprocessing
import os
import signal
import sys
import threading
import traceback
from multiprocessing.connection import Connection
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from ninefold import progress
from ninefold.errors import InvalidRequestError, NinefoldError
from ninefold_service.problems import Problem, problem_of

_REPORT_SECONDS = 0.1
_PR_SET_PDEATHSIG = 1
# Address space that is mapped but mostly never touched: LLVM's libraries, and each thread's stack.
_MAPPED_MEGABYTES = 1000
_MAPPED_PER_CORE = 32
# Both databases refuse a value of about a gigabyte.
_MAX_RESULT = 900_000_000


class Task(NamedTuple):
    operation: str
    request: str
    answers: list[str]
    cores: int


class Report(NamedTuple):
    progress: float
    message: str


class Bug(NamedTuple):
    trace: str


class OutOfMemory(NamedTuple):
    pass


BEGUN = Report(0.0, "")
Outcome = str | Problem | Bug | OutOfMemory


def megabytes(pid: int) -> tuple[float, float]:
    """A process's address space and resident memory; zero where the system does not tell."""
    try:
        mapped, resident = Path(f"/proc/{pid}/statm").read_text().split()[:2]
    except OSError:
        return 0.0, 0.0
    page = os.sysconf("SC_PAGE_SIZE") / 1e6
    return int(mapped) * page, int(resident) * page


def serve_tasks(pipe: Connection, limit_megabytes: int, cores: int) -> None:
    _follow_parent()
    # Imported here and not by the worker, which never solves.
    import ninefold.catalog  # noqa: F401

    # The modules live for ever, so no collection during a large sweep need walk them.
    gc.freeze()
    _limit_resources(limit_megabytes + _MAPPED_MEGABYTES + _MAPPED_PER_CORE * cores)
    try:
        while True:
            pipe.send(_attempt(pipe.recv(), pipe))
    except (EOFError, ConnectionError):
        return


def _follow_parent() -> None:
    # A signal to the whole group is the worker's to act on: it hands the job back, then kills this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if sys.platform == "linux":
        # Unlike the thread below, this works while compiled code holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))

    def exit_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()


def _limit_resources(address_space: int) -> None:
    """The worker watches resident memory; this stops an allocation too sudden for it to see."""
    if sys.platform != "win32":
        # Quick answers on the same machine come first.
        os.nice(5)
    if sys.platform == "linux":
        import resource

        wanted = int((megabytes(os.getpid())[0] + address_space) * 1e6)
        _, hard = resource.getrlimit(resource.RLIMIT_AS)
        resource.setrlimit(resource.RLIMIT_AS, (wanted if hard < 0 else min(wanted, hard), hard))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _attempt(task: Task, pipe: Connection) -> Outcome:
    due, sending = 0.0, threading.Lock()

    def listener(done: float, message: str) -> None:
        nonlocal due
        if monotonic() >= due:
            due = monotonic() + _REPORT_SECONDS
            with sending:
                pipe.send(Report(done, "".join(filter(str.isprintable, message[:200]))))

    pipe.send(BEGUN)
    try:
        with progress.watching(listener, cores=task.cores):
            result = _solve(task)
    except NinefoldError as error:
        return problem_of(error)
    except MemoryError:
        return OutOfMemory()
    except Exception:
        return Bug(traceback.format_exc())
    return result if len(result) <= _MAX_RESULT else OutOfMemory()


def _solve(task: Task) -> str:
    from ninefold.catalog import OPERATIONS

    operation = OPERATIONS.get(task.operation)
    if operation is None:
        raise InvalidRequestError.at("", f"The worker is too old to know `{task.operation}`. Upgrade it.")
    request = operation.parse(json.loads(task.request))
    if task.answers and operation.parts:
        answer = operation.parts.merge(request, [*map(operation.answer.model_validate_json, task.answers)])
    else:
        answer = operation.solve(request)
    return str(answer.model_dump_json())
