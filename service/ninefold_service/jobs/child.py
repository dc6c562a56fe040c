"""The process in which jobs are solved, one after another, and the work that it can be given."""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from time import monotonic
from typing import NamedTuple

from pydantic_core import from_json

from ninefold import progress
from ninefold.errors import InvalidRequestError, NinefoldError
from ninefold.operation import AnyOperation
from ninefold_service.jobs.records import CHUNK_BYTES, Job
from ninefold_service.problems import ProblemError, StoreUnavailableError, problem_of

OUT_OF_MEMORY = 12
"""The exit code after a failed allocation."""
_REPORT_SECONDS = 0.1
# Address space that is mapped but mostly never touched: LLVM's libraries, and each thread's stack.
_MAPPED_MEGABYTES = 1000
_MAPPED_PER_CORE = 32
_MAX_RESULT = 900_000_000

Work = Callable[[AnyOperation, list[bytes]], str | bytes | Job]


class Report(NamedTuple):
    progress: float
    message: str


def solve(operation: AnyOperation, documents: list[bytes]) -> str:
    """Solves a request, or merges the results of its parts if they follow it."""
    request = operation.parse(from_json(documents.pop(0)))
    if documents and operation.parts:
        answers = [*map(operation.answer.model_validate_json, documents)]
        return str(operation.parts.merge(request, answers).model_dump_json())
    return str(operation.solve(request).model_dump_json())


def solve_part(operation: AnyOperation, documents: list[bytes]) -> str:
    """The whole job's request, with the part's own fields laid over it."""
    request = operation.parse(from_json(documents.pop(0)) | from_json(documents.pop()))
    return str(operation.solve(request).model_dump_json())


def as_csv(operation: AnyOperation, documents: list[bytes]) -> str:
    assert operation.csv_output
    return operation.csv_output(documents.pop())


def with_new_fields(operation: AnyOperation, documents: list[bytes]) -> str:
    """A result of an earlier release, with every field that the spec now promises."""
    return str(operation.answer.model_validate_json(documents.pop()).model_dump_json())


def megabytes(pid: int) -> tuple[float, float]:
    """A process's address space and resident memory; zero where the system does not tell."""
    try:
        mapped, resident = Path(f"/proc/{pid}/statm").read_text().split()[:2]
    except OSError:
        return 0.0, 0.0
    page = os.sysconf("SC_PAGE_SIZE") / 1e6
    return int(mapped) * page, int(resident) * page


def serve(pipe: Connection, limit_megabytes: int, cores: int) -> None:
    """For each order: sends reports, then an error, a traceback, a job, or chunks and None."""
    _follow_parent()
    _limit_resources(limit_megabytes + _MAPPED_MEGABYTES + _MAPPED_PER_CORE * cores)
    with suppress(EOFError, ConnectionError):
        while True:
            try:
                pipe.send(_attempt(pipe, *pipe.recv()))
            except MemoryError:
                os._exit(OUT_OF_MEMORY)


def _follow_parent() -> None:
    # A signal to the whole group is the worker's to act on: it hands the job back, then kills this process.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent
    if sys.platform == "linux":
        import fcntl

        # The kernel's own SIGIO ends this process, even while compiled code holds the interpreter's lock.
        fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, os.O_ASYNC)
    if sys.platform != "linux" or not parent.is_alive():
        threading.Thread(target=_exit_after, args=[parent.join], daemon=True).start()


def _exit_after(wait: Callable[[], None]) -> None:
    wait()
    os._exit(1)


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
        # When a container runs out of memory, a solve is to die and not the service.
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")


def _attempt(pipe: Connection, work: Work, name: str, count: int, cores: int) -> object:
    # Imported here and not by the worker, which never solves.
    from ninefold.catalog import OPERATIONS

    documents = [b"".join(iter(pipe.recv_bytes, b"")) for _ in range(count)]
    due, sending = 0.0, threading.Lock()

    def listener(done: float, message: str) -> None:
        nonlocal due
        if monotonic() >= due:
            due = monotonic() + _REPORT_SECONDS
            with sending:
                pipe.send(Report(done, "".join(filter(str.isprintable, message[:200]))))

    try:
        if name not in OPERATIONS:
            raise InvalidRequestError.at("", f"The worker is too old to know `{name}`. Upgrade it.")
        with progress.watching(listener, cores=cores):
            result = work(OPERATIONS[name], documents)
        if isinstance(result, Job):
            return result
        result = result.encode() if isinstance(result, str) else result
    except NinefoldError as error:
        return ProblemError(problem_of(error))
    except (ProblemError, StoreUnavailableError) as error:
        return error
    except MemoryError:
        raise
    except Exception:
        return traceback.format_exc()
    if len(result) > _MAX_RESULT:
        raise MemoryError
    for start in range(0, len(result), CHUNK_BYTES):
        pipe.send(result[start : start + CHUNK_BYTES])
    return None
