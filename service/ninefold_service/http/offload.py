"""Handles a large request in a child process that ends with it, so that the API stays small and quick.

A thread would not do: parsing holds the interpreter's lock, and Python seldom gives memory back. The bytes
pass through in pieces, from one temporary file and into another.
"""

import gc
import signal
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from tempfile import SpooledTemporaryFile
from typing import IO

from ninefold.errors import NinefoldError
from ninefold_service.http.backlog import Backlog
from ninefold_service.http.bodies import LARGE_BYTES
from ninefold_service.http.calls import Call
from ninefold_service.http.replies import pieces_of
from ninefold_service.jobs.child import limit_resources
from ninefold_service.jobs.children import context, start_fork_server
from ninefold_service.jobs.records import Job
from ninefold_service.logs import configure_logs, request_id
from ninefold_service.problems import Kind, ProblemError
from ninefold_service.settings import Settings

MAX_SECONDS = 600
# About what it takes to start a child and open the store.
_EXPECTED_SECONDS = 0.25
# Without a worker nothing else starts the fork server. This leaves the cores to the start of the API.
_WARM_AFTER_SECONDS = 3
_PYTHON_FAILED = 1


class Offload:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._backlog = settings, Backlog("offload")
        warming = threading.Timer(_WARM_AFTER_SECONDS, start_fork_server, [__name__])
        warming.daemon = True
        warming.start()

    async def answer_or_job(self, call: Call, body: bytes | IO[bytes]) -> IO[bytes] | Job:
        """An answer comes as a temporary file. The child's refusals are raised here."""
        async with self._backlog.turn(_EXPECTED_SECONDS):
            return await self._backlog.in_thread(lambda: self._in_child(call, body))

    def _in_child(self, call: Call, body: bytes | IO[bytes]) -> IO[bytes] | Job:
        start_fork_server(__name__)
        pipe, far_end = context.Pipe()
        child = context.Process(target=_serve, args=(far_end, call, self._settings, request_id.get()))
        with pipe:
            with far_end:
                child.start()
            try:
                _send(pipe, body)
                return _receive_outcome(pipe)
            except (EOFError, ConnectionError):
                child.join(1)
                if child.exitcode == _PYTHON_FAILED:
                    raise
                # Compiled code aborts when it cannot allocate, and the system kills what takes too much.
                raise _out_of_memory(self._settings) from None
            finally:
                child.kill()


def _send(pipe: Connection, content: bytes | IO[bytes]) -> None:
    for piece in pieces_of(content):
        pipe.send_bytes(piece)
    pipe.send_bytes(b"")


def _receive_outcome(pipe: Connection) -> IO[bytes] | Job:
    if not pipe.poll(MAX_SECONDS):
        detail = f"Reading this took more than {MAX_SECONDS} seconds. Ask for less."
        raise ProblemError(Kind.TIME_LIMIT.problem(detail))
    match pipe.recv():
        case Job() as job:
            return job
        case Exception() as error:
            raise error
    file = SpooledTemporaryFile(LARGE_BYTES)  # noqa: SIM115 - the reply closes it
    for piece in iter(pipe.recv_bytes, b""):
        file.write(piece)
    return file


def _out_of_memory(settings: Settings) -> ProblemError:
    detail = (
        f"This needs more than {settings.job_megabytes:,} MB, or more than the machine has. "
        "Ask for less, or have NINEFOLD_JOB_MEGABYTES raised."
    )
    return ProblemError(Kind.MEMORY_LIMIT.problem(detail))


def _serve(pipe: Connection, call: Call, settings: Settings, name: str | None) -> None:
    """The child's whole life."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    configure_logs(settings)
    request_id.set(name)
    limit_resources(settings.job_megabytes)
    # Collections would take more than half of the time to parse a large body, and find nothing.
    gc.disable()
    with suppress(EOFError, ConnectionError):
        outcome = _attempt(call, settings, b"".join(iter(pipe.recv_bytes, b"")))
        if isinstance(outcome, bytes):
            pipe.send(None)
            _send(pipe, outcome)
        else:
            pipe.send(outcome)


def _attempt(call: Call, settings: Settings, body: bytes) -> bytes | Job | Exception:
    try:
        return call.answer_or_job(body, settings)
    except (NinefoldError, ProblemError) as error:
        return error
    except MemoryError:
        return _out_of_memory(settings)
    except Exception:
        return RuntimeError(traceback.format_exc())
