"""A real PostgreSQL of the caller's own, on a free loopback port."""

import os
import secrets
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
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

    def execute(self, statement):
        with psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def create_database(self, name=None):
        name = name or f"store_{secrets.token_hex(4)}"
        self.execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def start(self):
        options = f"-D data -h 127.0.0.1 -p {self.port} -k {self.folder} -c max_connections=200".split()
        self._server = subprocess.Popen([self.programs / "postgres", *options], **self._run)
        eventually(self._answers, pause=0.1)

    @contextmanager
    def pooled(self, program, database):
        """The database's URL through this PgBouncer, which shares a few sessions by transaction."""
        port = free_port()
        (self.folder / "pool.ini").write_text(
            f"[databases]\n{database} = host=127.0.0.1 port={self.port} user=ninefold\n[pgbouncer]\n"
            f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
            "pool_mode = transaction\ndefault_pool_size = 4\n"
            "server_round_robin = 1\nserver_login_retry = 1\n"
        )
        with subprocess.Popen([program, "pool.ini"], **self._run) as pooler:
            try:
                yield self.url(database).replace(f":{self.port}/", f":{port}/")
            finally:
                pooler.kill()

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
