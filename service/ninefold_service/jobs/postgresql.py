"""A store in PostgreSQL, directly or through a pooler."""

import logging
import os
import re
from typing import Any

import psycopg
import sqlalchemy as sa

from ninefold_service.jobs.database import Database, StoreUnusableError
from ninefold_service.logs import log
from ninefold_service.problems import StoreUnavailableError

_SET_UP_LOCK = int.from_bytes(b"ninefold")
# Without these, a call to a host that has vanished waits for the system's TCP timeout of many minutes.
_DEFAULTS = {"tcp_user_timeout": 10_000, "keepalives_idle": 10, "client_encoding": "utf8"}
# A refusal to connect carries no SQLSTATE.
_REFUSED = re.compile(r"FATAL: .*(authentication failed|does not exist|pg_hba)|no password supplied")


class _Connection(psycopg.Connection[Any]):
    """Holds every answer to `tcp_user_timeout`. TCP alone does not: a frozen server's kernel lives on."""

    seconds: float | None = None

    def wait(self, gen: Any, interval: float = 0.1, timeout: float | None = None) -> Any:
        try:
            return super().wait(gen, interval, timeout or self.seconds)
        except psycopg.OperationalError:
            if self.pgconn.transaction_status == psycopg.pq.TransactionStatus.ACTIVE:
                log("database connection frozen", logging.WARNING, seconds=self.seconds)
                self.pgconn.finish()
            raise


@sa.event.listens_for(sa.Engine, "do_connect")
def _connect(dialect: sa.Dialect, _record: object, _arguments: object, given: dict[str, Any]) -> Any:
    """For every engine, as DBOS makes one of its own to migrate with."""
    if dialect.name != "postgresql":
        return None
    options = {**_DEFAULTS, "connect_timeout": os.environ.get("PGCONNECT_TIMEOUT") or 3, **given}
    # A pooler in transaction mode would send a prepared statement to a session that lacks it.
    connection = _Connection.connect(prepare_threshold=None, **options)
    connection.seconds = int(options["tcp_user_timeout"]) / 1000 or None
    # A worker that freezes within a transaction must not keep its job locked.
    connection.execute("SET idle_in_transaction_session_timeout = '10s'")
    connection.commit()
    return connection


class PostgreSQL(Database):
    now = sa.literal_column("CAST(EXTRACT(EPOCH FROM clock_timestamp()) * 1000 AS BIGINT)", sa.BigInteger)

    def __init__(self, url: sa.URL, set_up: bool) -> None:
        super().__init__(url, set_up, pool_pre_ping=True)

    def _begin_set_up(self, connection: sa.Connection) -> sa.URL:
        facts = sa.select(sa.func.current_database(), sa.func.getdatabaseencoding())
        name, encoding = connection.execute(facts).one()
        if encoding != "UTF8":
            raise StoreUnusableError(
                f"The database {name} is in {encoding}, and jobs need UTF-8. "
                "Make one with `createdb --encoding=UTF8 --template=template0`."
            )
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_SET_UP_LOCK)))
        return self.engine.url.set(database=self.engine.url.database or name)

    def _explain(self, error: Any) -> StoreUnavailableError:
        reason = error.diag.message_primary or str(error).strip()
        # A database may come back without its tables, or read-only.
        self._is_set_up &= not isinstance(error, psycopg.ProgrammingError | psycopg.InternalError)
        if isinstance(error, psycopg.errors.InsufficientPrivilege | psycopg.errors.InvalidSchemaName):
            return StoreUnusableError(
                f"PostgreSQL says: {reason}. Make the role the database's owner, "
                "or grant it CREATE on the database and on the schema public."
            )
        if not error.sqlstate and _REFUSED.search(reason):
            return StoreUnusableError(
                f"{reason}. Correct NINEFOLD_DATABASE_URL, or make that role and database."
            )
        return StoreUnavailableError(reason)
