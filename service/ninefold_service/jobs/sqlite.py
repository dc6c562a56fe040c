"""A store in one SQLite file."""

import os
import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from ninefold_service.jobs.database import Database, StoreUnusableError
from ninefold_service.problems import StoreUnavailableError

# Documents leave this much of the disk to the writes that fail or delete a job: a write-ahead log's worth.
_RESERVE_BYTES = 4_000_000
_REUSABLE_BYTES = "SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size"


class SQLite(Database):
    now = sa.literal_column(
        "CAST(ROUND((julianday('now') - 2440587.5) * 86400000) AS INTEGER)", sa.BigInteger
    )

    def __init__(self, url: sa.URL, set_up: bool) -> None:
        super().__init__(url, set_up, connect_args={"timeout": 5, "isolation_level": "IMMEDIATE"})
        self._path = Path(url.database or "")
        self._opened: list[int] = []
        sa.event.listen(self.engine, "connect", self._on_connect)

    def _on_connect(self, connection: sqlite3.Connection, _record: object) -> None:
        # With FULL a job that got its 202 outlives a power cut, whatever default SQLite was built with.
        for pragma in ("foreign_keys = ON", "synchronous = FULL", f"journal_size_limit = {_RESERVE_BYTES}"):
            connection.execute(f"PRAGMA {pragma}")

    def _set_up(self) -> None:
        if sqlite3.sqlite_version_info < (3, 35):
            raise StoreUnusableError(
                f"This Python has SQLite {sqlite3.sqlite_version}, and jobs need 3.35 or later. "
                "Use a newer Python, or point NINEFOLD_DATABASE_URL at PostgreSQL."
            )
        with suppress(OSError):
            self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
        # Opening a read-only file would leave a read-only log beside it.
        if not os.access(self._path if self._path.exists() else self._path.parent, os.W_OK):
            raise StoreUnavailableError(f"{self._path} cannot be written.")
        self._opened = []
        super()._set_up()
        self._opened = self._inodes()

    def _begin_set_up(self, connection: sa.Connection) -> sa.URL:
        connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        return self.engine.url

    def _inodes(self) -> list[int]:
        with suppress(OSError):
            return [Path(f"{self._path.resolve()}{suffix}").stat().st_ino for suffix in ("", "-wal")]
        return []

    def _check_safe(self, connection: sa.Connection, new_bytes: int) -> None:
        if self._opened and self._opened != self._inodes():
            raise StoreUnavailableError(f"{self._path} or its log was removed or replaced. Restart Ninefold.")
        if new_bytes:
            # A write needs room in the log and then in the file, whose freed pages are used again.
            free, needed = shutil.disk_usage(self._path).free, new_bytes + _RESERVE_BYTES
            if free < needed or free + connection.exec_driver_sql(_REUSABLE_BYTES).scalar_one() < 2 * needed:
                raise StoreUnavailableError(f"The disk of {self._path} has only {free / 1e6:,.1f} MB free.")

    def _explain(self, error: Any) -> StoreUnavailableError:
        code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if code == sqlite3.SQLITE_NOTADB:
            return StoreUnusableError(f"{self._path} is no SQLite database. Change NINEFOLD_DATABASE_URL.")
        self._is_set_up &= code != sqlite3.SQLITE_READONLY
        return StoreUnavailableError(str(error))

    def close(self) -> None:
        """Empty the log into the file, so that a copy of the file alone holds every job."""
        with suppress(StoreUnavailableError):
            self.run(sa.text("PRAGMA wal_checkpoint(TRUNCATE)"))
        super().close()
