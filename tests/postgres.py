"""A real PostgreSQL of the caller's own, on a free loopback port."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import psycopg

from tests.processes import eventually, free_port


def find_postgres():
    """The folder of PostgreSQL's server programs, or None."""
    found = [*sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True), shutil.which("initdb")]
    return next((Path(each).resolve().parent for each in found if each), None)


class Postgres:
    def __init__(self):
        self.programs, self.port = find_postgres(), free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="ninefold-postgres-"))
        # PostgreSQL will not run as root.
        self._run = {"user": "nobody" if os.geteuid() == 0 else None, "cwd": self.folder}
        self._run |= {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        if self._run["user"]:
            shutil.chown(self.folder, self._run["user"])
        options = ["--username=ninefold", "--auth=trust", "--no-sync", "--encoding=UTF8", "--locale=C"]
        subprocess.run([self.programs / "initdb", "data", *options], check=True, **self._run)
        self.start()

    def url(self, database):
        return f"postgresql://ninefold@127.0.0.1:{self.port}/{database}"

    def create_database(self, name=None):
        name = name or f"store_{secrets.token_hex(4)}"
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def start(self):
        options = [
            "-D",
            "data",
            "-h",
            "127.0.0.1",
            "-p",
            str(self.port),
            "-k",
            "",
            "-c",
            "max_connections=200",
        ]
        self._server = subprocess.Popen([self.programs / "postgres", *options], **self._run)
        eventually(self._answers, pause=0.1)

    def crash(self):
        """Stop with no checkpoint and no farewell to clients; the next start recovers from the log."""
        self._server.send_signal(signal.SIGQUIT)
        self._server.wait()

    def _answers(self):
        assert self._server.poll() is None, "PostgreSQL did not start"
        try:
            psycopg.connect(self.url("postgres")).close()
        except psycopg.OperationalError:
            return False
        return True

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)
