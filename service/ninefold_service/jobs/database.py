"""The store's database: transactions, documents, DBOS's queues, and one kind of error when it is away."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import SEEK_END, BytesIO
from typing import IO, Any

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions, WorkflowStatus
from dbos import error as dbos_error

from ninefold_service.jobs import tables
from ninefold_service.jobs.records import CHUNK_BYTES, no_such_job
from ninefold_service.jobs.tables import FORMAT, LANES, Lane, chunks, is_unfinished, jobs, store_format
from ninefold_service.problems import StoreUnavailableError

APPLICATION = "ninefold"
WORKFLOW = "ninefold.solve"
# A write that changes nothing. Whoever has made it holds off every other submission.
LOCK = store_format.update().values(version=store_format.c.version)


class CommitInDoubtError(StoreUnavailableError):
    """The connection broke during a commit, which may have taken effect."""


class StoreUnusableError(StoreUnavailableError):
    """Waiting will not help: the message gives the cause and the remedy."""


def workflow_ids(tasks: Sequence[str], lanes: Sequence[Lane] = LANES) -> list[str]:
    return [f"{task}.{lane}" for task in tasks for lane in lanes]


def task_of(workflow_id: str) -> str:
    return workflow_id.partition(".")[0]


class Database(ABC):
    now: sa.ColumnElement[int]

    def __init__(self, url: sa.URL, set_up: bool, **options: Any) -> None:
        self.engine = sa.create_engine(url, pool_timeout=5, hide_parameters=True, **options)
        self.dbos = DBOSClient(
            system_database_engine=self.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
            lazy=True,
        )
        self._is_set_up = not set_up
        self._setting_up = threading.Lock()

    @abstractmethod
    def _begin_set_up(self, connection: sa.Connection) -> sa.URL:
        """Check the database, lock out other starting processes, and give its URL in full."""

    @abstractmethod
    def _explain(self, error: Any) -> StoreUnavailableError:
        """What an error of the driver means."""

    def _check_safe(self, connection: sa.Connection, new_bytes: int) -> None:  # noqa: B027
        """Raise if a write would be lost, or would fill the disk, without the database saying so."""

    def close(self) -> None:
        self.engine.dispose()

    def after(self, seconds: float) -> sa.ColumnElement[int]:
        return self.now + sa.literal(round(seconds * 1000), sa.BigInteger)

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        """On SQLite it begins at its first write, so whatever a write depends on is read after one."""
        with self.reachable(), self.engine.connect() as connection:
            yield connection
            self._check_safe(connection, 0)
            try:
                connection.commit()
            except sa.exc.DBAPIError as error:
                raise CommitInDoubtError(str(error.orig)) if error.connection_invalidated else error from None

    def run(self, statement: sa.Executable, **parameters: Any) -> Sequence[sa.Row[*tuple[Any, ...]]]:
        """One statement, as a transaction of its own."""
        with self.transaction() as connection:
            result = connection.execute(statement, parameters)
            return result.all() if result.returns_rows else []

    @contextmanager
    def reachable(self) -> Iterator[None]:
        """Set the store up on first use, and raise one kind of error however it is away."""
        try:
            with self._setting_up:
                if not self._is_set_up:
                    self._set_up()
            yield
        except (sa.exc.IntegrityError, sa.exc.DataError):
            raise
        except sa.exc.DBAPIError as error:
            raise self._explain(error.orig) from error
        except (sa.exc.TimeoutError, dbos_error.DBOSException) as error:
            raise StoreUnavailableError(str(error)) from error

    def write(self, connection: sa.Connection, job: str, name: str, document: IO[bytes]) -> None:
        size = document.seek(0, SEEK_END)
        self._check_safe(connection, size)
        for start in range(document.seek(0), size, CHUNK_BYTES):
            row = {"job": job, "name": name, "start": start, "size": size, "data": document.read(CHUNK_BYTES)}
            connection.execute(chunks.insert(), row)

    def chunk(self, job: str, name: str, start: int) -> tuple[bytes, int]:
        """A piece of a document, and the size of the whole."""
        if not (rows := self.run(sa.select(chunks).filter_by(job=job, name=name, start=start))):
            raise no_such_job()
        return rows[0].data, rows[0].size

    def read(self, job: str, name: str) -> Iterator[bytes]:
        start, size = 0, 1
        while start < size:
            data, size = self.chunk(job, name, start)
            start += len(data)
            yield data

    def enqueue(self, connection: sa.Connection, job: str, lane: Lane) -> None:
        [name] = workflow_ids([job], [lane])
        options = EnqueueOptions(
            workflow_name=WORKFLOW, workflow_id=name, queue_name=lane, app_version=str(FORMAT)
        )
        self.dbos.enqueue_in_transaction(connection, options, job, lane)

    def workflows(self, *status: str, **filters: Any) -> list[WorkflowStatus]:
        with self.reachable():
            return self.dbos.list_workflows(
                name=WORKFLOW, status=[*status], load_input=False, load_output=False, **filters
            )

    def _set_up(self) -> None:
        # A connection that was opened to a read-only database stays so.
        self.engine.dispose()
        with self.engine.begin() as connection:
            url = self._begin_set_up(connection)
            if not sa.inspect(connection).has_table(store_format.name):
                tables.metadata.create_all(connection)
                connection.execute(store_format.insert(), {"version": FORMAT})
                finals = [{"status": each, "total": 0} for each in ("succeeded", "failed", "cancelled")]
                connection.execute(tables.outcomes.insert(), finals)
            found = connection.execute(LOCK.returning(store_format.c.version)).scalar_one()
            if found > FORMAT:
                raise StoreUnusableError(
                    f"The job store has format {found}, and this release reads format {FORMAT}. "
                    "Upgrade Ninefold, or point NINEFOLD_DATABASE_URL at another store."
                )
            if found == 1:
                self._migrate_format_1(connection)
        DBOS.migrate(url.render_as_string(hide_password=False))
        if found == 1:
            self.dbos.delete_workflows(
                [each.workflow_id for each in self.dbos.list_workflows(app_version="1")]
            )
        self._is_set_up = True

    def _migrate_format_1(self, connection: sa.Connection) -> None:
        """Format 1 kept each document in one value, and in a job's row the worker that had it."""
        for change in ("DROP COLUMN turn", "DROP COLUMN worker", "ADD format INTEGER NOT NULL DEFAULT 1"):
            connection.exec_driver_sql(f"ALTER TABLE ninefold_jobs {change}")
        chunks.create(connection)
        for job in connection.scalars(sa.select(jobs.c.id)).all():
            moved = sa.text("DELETE FROM ninefold_documents WHERE job = :job RETURNING request, result")
            for name, text in connection.execute(moved, {"job": job}).mappings().one().items():
                self.write(connection, job, name, BytesIO((text or "").encode()))
        connection.exec_driver_sql("DROP TABLE ninefold_documents")
        connection.execute(
            jobs.update().where(jobs.c.status.in_(("queued", "running"))).values(status="unfinished")
        )
        waiting = connection.execute(sa.select(jobs).where(is_unfinished).order_by(jobs.c.number)).all()
        in_parts = {row.parent for row in waiting}
        for row in waiting:
            if row.id not in in_parts:
                self.enqueue(connection, row.id, row.lane)
        connection.execute(store_format.update().values(version=FORMAT))
