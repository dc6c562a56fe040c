"""A worker: takes turns from DBOS's queues, shows that it is alive, and takes over from dead ones."""

import logging
import secrets
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count
from time import monotonic, sleep

from dbos import DBOS, DBOSPortableJSONSerializer, WorkflowStatus
from dbos._dbos import _get_or_create_dbos_registry

from ninefold_service.jobs.children import Children
from ninefold_service.jobs.database import APPLICATION, Database, StoreFormatError, StoreUnavailableError
from ninefold_service.jobs.runner import Runner
from ninefold_service.jobs.transitions import LANES, WORKFLOW, WORKFLOW_VERSION, Lane
from ninefold_service.jobs.turns import Turns
from ninefold_service.logs import log, log_failure
from ninefold_service.settings import Settings

_POLL_SECONDS = 0.1
_BEATS_PER_TAKEOVER = 10
_BEATS_PER_SWEEP = 5
_HAND_BACK_SECONDS = 5


class Worker:
    """There can be one in a process, as DBOS is global to it."""

    def __init__(self, database: Database, settings: Settings) -> None:
        # DBOS would run a live job again if two processes shared an id.
        self.id = f"{socket.gethostname()}-{secrets.token_hex(6)}"
        self.stopping = threading.Event()
        self._database, self._settings = database, settings
        self._turns = Turns(database, settings, self.id)
        self._children = Children(settings)
        self._runner = Runner(self._turns, self._children, settings, self.stopping)
        self._running: set[object] = set()
        self._launched = False
        self._waker = ThreadPoolExecutor(1, thread_name_prefix="waker")
        self._keeper = threading.Thread(target=self._keep_house, name="housekeeping", daemon=True)

    def start(self) -> None:
        """Returns at once. Work begins when the database answers."""
        self._children.warm()
        self._keeper.start()

    def wake(self, lane: Lane) -> None:
        if self._launched:
            DBOS.wake_queue(lane)

    def stop(self) -> None:
        """Hand running jobs back to the queue, for another worker to take at once."""
        self.stopping.set()
        deadline = monotonic() + _HAND_BACK_SECONDS
        self._keeper.join(_HAND_BACK_SECONDS / 2)
        while self._running and monotonic() < deadline:
            sleep(0.02)
        self._children.close()
        with suppress(StoreUnavailableError):
            self._turns.retire()
        log("worker stopped", worker=self.id)

    def _launch(self) -> None:
        DBOS(
            config={
                "name": APPLICATION,
                "system_database_url": self._database.url,
                "application_version": WORKFLOW_VERSION,
                "executor_id": self.id,
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                "enable_otlp": False,
                "log_level": "WARNING",
                "sys_db_pool_size": 5,
            }
        )
        # `DBOS.register_queue` would store one concurrency for all workers, whatever their machines.
        for lane in LANES:
            _get_or_create_dbos_registry()._register_internal_queue(
                lane, worker_concurrency=self._settings.concurrency, polling_interval_sec=_POLL_SECONDS
            )

        @DBOS.step(name="solve")
        def step(job: str, number: int) -> None:
            self._runner.run(job, number)

        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=1_000_000)
        def take_turn(job: str, number: int) -> None:
            self._running.add(token := object())
            try:
                if not self.stopping.is_set():
                    with suppress(StoreUnavailableError):
                        step(job, number)
            finally:
                self._running.discard(token)
            if self.stopping.is_set():
                # The turn may be unclaimed. Left pending, it is recovered once this worker has retired.
                threading.Event().wait()
            self._waker.submit(self._wake_after, DBOS.workflow_id or "")

        try:
            DBOS.launch()
        except Exception:
            DBOS.destroy(destroy_registry=True)
            raise
        self._launched = True
        log("worker started", worker=self.id, concurrency=self._settings.concurrency)

    def _wake_after(self, workflow: str) -> None:
        """A workflow's place is free only once DBOS has recorded its end; fill it before the next poll."""
        deadline = monotonic() + _POLL_SECONDS
        while monotonic() < deadline:
            sleep(0.003)
            found = DBOS.get_workflow_status(workflow)
            if found is None or found.status != "PENDING":
                break
        for lane in LANES:
            self.wake(lane)

    def _keep_house(self) -> None:
        steady = 0
        for beat in count():
            try:
                self._turns.beat()
                if not self._launched:
                    self._launch()
                # After an outage every worker looks dead, until each has had time to beat again.
                if steady >= _BEATS_PER_TAKEOVER // 3:
                    self._take_over()
                if beat % _BEATS_PER_SWEEP == 0:
                    self._sweep()
                steady += 1
                if self._settings.heartbeat_file:
                    self._settings.heartbeat_file.touch()
            except (StoreUnavailableError, StoreFormatError) as error:
                if steady or beat % 60 == 0:
                    log("job store unavailable", logging.WARNING, reason=str(error))
                steady = 0
            except Exception:
                log_failure("housekeeping failed")
            if self.stopping.wait(self._settings.takeover_seconds / _BEATS_PER_TAKEOVER):
                return

    def _take_over(self) -> None:
        for job in self._turns.take_over():
            log("job taken over", logging.WARNING, job=job)
        # These cover a worker that died after DBOS gave it a turn and before it claimed the job.
        holders = {each.executor_id for each in self._workflows(["PENDING"], None) if each.executor_id}
        if dead := holders - self._turns.live_workers() - {self.id}:
            DBOS.recover_workflows(list(dead))

    def _sweep(self) -> None:
        self._turns.sweep()
        if spent := self._workflows(["SUCCESS", "ERROR", "CANCELLED"], 1000):
            with self._database.reachable():
                self._database.queues.delete_workflows([each.workflow_id for each in spent])

    def _workflows(self, status: list[str], limit: int | None) -> list[WorkflowStatus]:
        with self._database.reachable():
            return self._database.queues.list_workflows(
                name=WORKFLOW, status=status, limit=limit, load_input=False, load_output=False
            )
