"""A worker: runs DBOS's workflows, shows that it is alive, and has those of dead workers recovered."""

import logging
import secrets
import socket
import threading
from contextlib import suppress
from itertools import count

from dbos import DBOS, DBOSPortableJSONSerializer, error
from dbos._dbos import _get_or_create_dbos_registry

from ninefold_service.jobs.children import Children
from ninefold_service.jobs.database import APPLICATION, WORKFLOW, task_of
from ninefold_service.jobs.runner import Runner
from ninefold_service.jobs.store import JobStore
from ninefold_service.jobs.tables import FORMAT, LANES, Lane
from ninefold_service.logs import log, log_failure
from ninefold_service.problems import Kind, StoreUnavailableError

_POLL_SECONDS = 0.1
# An API wakes its own worker, and every poll takes the interpreter's lock from its requests.
_POLL_SECONDS_IN_AN_API = 0.5
# DBOS frees a workflow's place once it has recorded its end, and does not poll for that. It takes 5 to
# 10 ms on a local disk, and the second figure is for a busy one.
_WAKE_AFTER_SECONDS = (0.015, 0.08)
_BEATS_PER_SWEEP = 5
_BEATS_PER_TAKEOVER = 10
_MAX_RESTARTS = 200
_HAND_BACK_SECONDS = 5
_GIVEN_UP = Kind.JOB_CRASHED.problem(
    f"No worker could see the job through, in up to {_MAX_RESTARTS} tries. It may be too large for them."
)


def _is_news(record: logging.LogRecord) -> bool:
    """DBOS complains when a workflow is cancelled just as it starts or ends, which is no fault."""
    kind = record.exc_info and record.exc_info[0]
    cancelled = kind in (error.DBOSAwaitedWorkflowCancelledError, error.DBOSNonExistentWorkflowError)
    return not cancelled and not record.getMessage().endswith("recorded outcome")


class Worker:
    """There can be one in a process, as DBOS is global to it."""

    def __init__(self, store: JobStore, *, in_api: bool = False) -> None:
        # DBOS would run a live job again if two processes shared an id.
        self.id = f"{socket.gethostname()}-{secrets.token_hex(6)}"
        self.stopping = threading.Event()
        self._database, self._tasks, self._settings = store.database, store.tasks, store.settings
        self._children = Children(store.settings)
        self._runner = Runner(store, self._children, self.id, self.stopping)
        self._poll_seconds = _POLL_SECONDS_IN_AN_API if in_api else _POLL_SECONDS
        self._launched = False
        self._keeper = threading.Thread(target=self._keep_house, name="housekeeping", daemon=True)
        store.wake = self._wake

    def start(self) -> None:
        """Returns at once. Work begins when the database answers."""
        self._keeper.start()
        self._children.warm()

    def stop(self) -> None:
        self.stopping.set()
        self._keeper.join(_HAND_BACK_SECONDS)
        log("worker stopped", worker=self.id)

    def _wake(self) -> None:
        with suppress(error.DBOSException):  # It is not launched yet, or no longer.
            for lane in LANES:
                DBOS.wake_queue(lane)

    def _launch(self) -> None:
        DBOS(
            config={
                "name": APPLICATION,
                "system_database_engine": self._database.engine,
                # DBOS gives a workflow only to workers of its version, so this changes only with the format.
                "application_version": str(FORMAT),
                "executor_id": self.id,
                "serializer": DBOSPortableJSONSerializer(),
                "run_migrations": False,
                # A pooler cannot LISTEN. No workflow awaits a message, but a stop awaits this interval.
                "use_listen_notify": False,
                "notification_listener_polling_interval_sec": self._poll_seconds,
                "log_level": "WARNING",
            }
        )
        DBOS.logger.addFilter(_is_news)
        # The one private call, and the reason why DBOS's minor version is pinned. NINEFOLD_CONCURRENCY is
        # each worker's own, and the public `register_queue` stores one figure for all workers.
        for lane in LANES:
            _get_or_create_dbos_registry()._register_internal_queue(
                lane, worker_concurrency=self._settings.concurrency, polling_interval_sec=self._poll_seconds
            )

        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=_MAX_RESTARTS)
        def solve(job: str, lane: Lane) -> None:
            try:
                DBOS.run_step({"name": "solve"}, self._runner.run, job, lane)
            finally:
                for seconds in _WAKE_AFTER_SECONDS:
                    threading.Timer(seconds, self._wake).start()

        try:
            DBOS.launch()
        except Exception:
            DBOS.destroy(destroy_registry=True)
            raise
        self._launched = True
        log("worker started", worker=self.id, concurrency=self._settings.concurrency)

    def _keep_house(self) -> None:
        steady = 0
        for beat in count():
            try:
                self._tasks.beat(self.id, self._settings.takeover_seconds)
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
            except StoreUnavailableError as outage:
                if steady or beat % 60 == 0:
                    log("job store unavailable", logging.WARNING, reason=str(outage))
                steady = 0
            except Exception:
                log_failure("housekeeping failed")
            if self.stopping.wait(self._settings.takeover_seconds / _BEATS_PER_TAKEOVER):
                break
        self._hand_back()

    def _take_over(self) -> None:
        holders = {each.executor_id or "" for each in self._database.workflows("PENDING")}
        for handle in DBOS.recover_workflows([*holders - self._tasks.live_workers() - {self.id}]):
            log("job taken over", logging.WARNING, job=task_of(handle.workflow_id))

    def _sweep(self) -> None:
        """Remove expired jobs and ended workflows. One that DBOS gave up on has left its job unfinished."""
        self._tasks.remove_expired()
        spent = self._database.workflows(
            "SUCCESS", "CANCELLED", "ERROR", "MAX_RECOVERY_ATTEMPTS_EXCEEDED", limit=1000
        )
        for each in spent:
            if each.status not in ("SUCCESS", "CANCELLED"):
                self._tasks.fail(task_of(each.workflow_id), _GIVEN_UP)
        if spent:
            with self._database.reachable():
                self._database.dbos.delete_workflows([each.workflow_id for each in spent])

    def _hand_back(self) -> None:
        """Stop taking workflows, and put those in hand back at the head of their queues."""
        DBOS.destroy()
        self._children.close()
        with suppress(StoreUnavailableError), self._database.reachable():
            held = [each.workflow_id for each in self._database.workflows("PENDING", executor_id=self.id)]
            self._tasks.beat(self.id, 0)
            self._database.dbos.resume_workflows(held)
            for each in held:
                log("job stopped", job=task_of(each), reason="handed_back")
