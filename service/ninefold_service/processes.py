"""The life of an API process and of a worker process, from start to signal."""

import gc
import logging
import multiprocessing.util
import os
import shutil
import signal
import socket
import sys
import time
from collections.abc import Callable
from types import FrameType
from typing import NoReturn

import uvicorn

from ninefold_service.jobs.children import start_fork_server
from ninefold_service.jobs.database import StoreUnusableError
from ninefold_service.jobs.store import JobStore, open_store
from ninefold_service.jobs.worker import Worker
from ninefold_service.logs import configure_logs, log, log_failure
from ninefold_service.problems import StoreUnavailableError
from ninefold_service.settings import Settings

_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, on_signal: Callable[[], None]) -> None:
        super().__init__(config)
        self._on_signal = on_signal

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._on_signal()
        self.force_exit, self.should_exit = self.should_exit, True


def _prepare(settings: Settings) -> JobStore:
    configure_logs(settings)
    # Children inherit these. Solves run side by side, and a BLAS that spins on every core would slow them
    # all; and glibc would map 64 MB for each thread, against a job's limit on address space.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"), MALLOC_ARENA_MAX="2")
    store = open_store(settings, set_up=True)
    try:
        with store.database.reachable():
            pass
    except StoreUnusableError:
        raise
    except StoreUnavailableError as error:
        log("job store unavailable", logging.WARNING, reason=str(error))
    return store


def _run(store: JobStore, worker: Worker | None, until_signalled: Callable[[], None]) -> NoReturn:
    status = 1
    try:
        if worker:
            worker.start()
        until_signalled()
        status = 0
    except Exception:
        log_failure("process failed")
    finally:
        try:
            if worker:
                worker.stop()
            store.database.close()
            # The fork server's socket, which only an ordinary exit would remove.
            shutil.rmtree(multiprocessing.util.get_temp_dir())
        finally:
            # All is stored by now, and threads that wait on an absent database must not hold the exit.
            os._exit(status)


def _serve(listener: socket.socket, store: JobStore, worker: Worker | None) -> None:
    # Imported late: NumPy must see the environment set above, and the fork server loads meanwhile.
    gc.disable()
    from threadpoolctl import threadpool_limits

    from ninefold_service.app import create_app
    from ninefold_service.http.connection import Connection

    threadpool_limits(1)
    app = create_app(store.settings, store)
    app.openapi()

    def on_signal() -> None:
        app.state.jobs.is_closing = True
        if worker:
            worker.stopping.set()

    # A full collection over all that was imported would stall a request, and a solving thread would
    # by default keep the event loop waiting for 5 ms at a time.
    gc.freeze()
    gc.enable()
    sys.setswitchinterval(0.001)
    config = uvicorn.Config(
        app,
        http=Connection,
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        lifespan="off",
        ws="none",
        timeout_keep_alive=75,
        timeout_graceful_shutdown=5,
    )
    host, port = listener.getsockname()[:2]
    log("listening", url=f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}")
    _Server(config, on_signal).run([listener])


def run_api(settings: Settings, listener: socket.socket, *, with_worker: bool) -> NoReturn:
    store = _prepare(settings)
    # Large requests are read in children of the same server as jobs. Without jobs it can start later, which
    # leaves the cores to the start of the API.
    start_fork_server("ninefold_service.http.calls", after_seconds=0 if with_worker else 3)
    worker = Worker(store, in_api=True) if with_worker else None
    _run(store, worker, lambda: _serve(listener, store, worker))


def run_worker(settings: Settings) -> NoReturn:
    signals: list[int] = []
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, lambda number, _: signals.append(number))

    def until_signalled() -> None:
        while not signals:
            time.sleep(0.1)

    store = _prepare(settings)
    start_fork_server()
    _run(store, Worker(store), until_signalled)
