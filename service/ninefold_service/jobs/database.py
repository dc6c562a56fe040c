"""The connection to SQLite or PostgreSQL, and the little that differs between them."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer
from dbos import error as dbos_error

from ninefold_service.jobs.tables import FORMAT, metadata, outcomes, store_format

APPLICATION = "ninefold"
_SETUP_LOCK = int.from_bytes(b"ninefold")
# Without these, a call to a host that has vanished waits for the system's TCP timeout of many minutes.
_POSTGRESQL_OPTIONS = {"connect_timeout": 3, "tcp_user_timeout": 10_000, "keepalives_idle": 10}


class StoreUnavailableError(Exception):
    """The database does not answer just now."""


class StoreFormatError(Exception):
    """The store was written by a later release."""


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = "IMMEDIATE"
    connection.execute("PRAGMA foreign_keys = ON")
    # A job that got its 202 must outlive a power cut, whatever default SQLite was built with.
    connection.execute("PRAGMA synchronous = FULL")


def _prepare_postgresql(connection: Any, _record: object) -> None:
    # A worker that freezes within a transaction must not keep its job locked.
    connection.execute("SET idle_in_transaction_session_timeout = '10s'")
    connection.commit()


class Database:
    def __init__(self, url: str) -> None:
        self.url = url
        self.is_sqlite = url.startswith("sqlite")
        self._engine = sa.create_engine(
            url,
            connect_args={"timeout": 5} if self.is_sqlite else _POSTGRESQL_OPTIONS,
            pool_pre_ping=not self.is_sqlite,
            pool_timeout=5,
            hide_parameters=True,
        )
        sa.event.listen(self._engine, "connect", _prepare_sqlite if self.is_sqlite else _prepare_postgresql)
        self.now: sa.ColumnElement[int] = sa.literal_column(
            "CAST(ROUND((julianday('now') - 2440587.5) * 86400000) AS INTEGER)"
            if self.is_sqlite
            else "CAST(EXTRACT(EPOCH FROM clock_timestamp()) * 1000 AS BIGINT)",
            sa.BigInteger,
        )
        self.queues = DBOSClient(
            system_database_engine=self._engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            retry_connection_errors=False,
            lazy=True,
        )
        self._is_set_up = False
        self._setting_up = threading.Lock()

    def after(self, seconds: float) -> sa.ColumnElement[int]:
        return self.now + sa.literal(round(seconds * 1000), sa.BigInteger)

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        """On SQLite it begins at its first write, so whatever a write depends on is read after one."""
        with self.reachable(), self._engine.begin() as connection:
            yield connection

    @contextmanager
    def reachable(self) -> Iterator[None]:
        """Set the store up on first use, and raise one kind of error however it is away."""
        try:
            if not self._is_set_up:
                self._set_up()
            yield
        except (sa.exc.IntegrityError, sa.exc.DataError):
            raise
        except sa.exc.DBAPIError as error:
            # A database that comes back empty has lost its tables too.
            self._is_set_up &= not isinstance(error, sa.exc.ProgrammingError)
            raise StoreUnavailableError(str(error.orig)) from error
        except sa.exc.TimeoutError as error:
            raise StoreUnavailableError("Every connection is in use.") from error

    def close(self) -> None:
        self._engine.dispose()

    def _set_up(self) -> None:
        with self._setting_up:
            if self._is_set_up:
                return
            try:
                if self.is_sqlite:
                    Path(self._engine.url.database or "").parent.mkdir(0o700, parents=True, exist_ok=True)
                self._make_tables()
                DBOS.migrate(self.url)
            except (OSError, dbos_error.DBOSException) as error:
                raise StoreUnavailableError(str(error)) from error
            self._is_set_up = True

    def _make_tables(self) -> None:
        with self._engine.begin() as connection:
            # Several processes may start on an empty database at once.
            if self.is_sqlite:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_SETUP_LOCK)))
            if not sa.inspect(connection).has_table(store_format.name):
                metadata.create_all(connection)
                connection.execute(store_format.insert(), {"version": FORMAT})
                finals = ("succeeded", "failed", "cancelled")
                connection.execute(outcomes.insert(), [{"status": each, "total": 0} for each in finals])
            found = connection.scalar(sa.select(store_format.c.version))
        if found != FORMAT:
            raise StoreFormatError(
                f"The job store has format {found}, and this release reads format {FORMAT}. "
                "Upgrade Ninefold, or point NINEFOLD_DATABASE_URL at another store."
            )
