"""A job store in the test's own process, and ways to harm one."""

import shutil
import socket
import sqlite3
import subprocess
import threading
from contextlib import closing, contextmanager, suppress

import pytest

from ninefold_service.jobs.store import open_store
from ninefold_service.jobs.submission import Submission
from ninefold_service.settings import Settings
from tests.jobs.drill import DRILL
from tests.needs import IN_CI


@contextmanager
def opened(url, **settings):
    store = open_store(Settings(database_url=url, **settings), set_up=True)
    with closing(store.database):
        yield store


def drill(**fields):
    return Submission(DRILL, DRILL.parse(fields), 100, "", None)


@contextmanager
def locked(url):
    """Holds an SQLite store against every writer."""
    with closing(sqlite3.connect(url.removeprefix("sqlite:///"), timeout=60)) as connection:
        connection.execute("BEGIN EXCLUSIVE")
        yield


@contextmanager
def small_disk(folder, megabytes):
    folder.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", f"size={megabytes}m", "tmpfs", folder]
    if subprocess.run(mount, capture_output=True).returncode:
        (pytest.fail if IN_CI else pytest.skip)("Needs the right to mount a tmpfs.")
    try:
        yield folder
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


def fill(disk):
    """Takes all the room that is left, and gives the file that holds it."""
    with pytest.raises(OSError, match="No space"):
        (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).total))
    return disk / "ballast"


class Relay(closing):
    """Passes TCP on to a loopback port. Once armed, it breaks the connection that next answers a COMMIT."""

    def __init__(self, port):
        super().__init__(socket.create_server(("127.0.0.1", 0)))
        self.port, self.armed, self.then_vanish = self.thing.getsockname()[1], False, False
        self._gone = False
        threading.Thread(target=self._accept, args=[port], daemon=True).start()

    def _accept(self, port):
        with suppress(OSError):
            while True:
                client, server = self.thing.accept()[0], socket.create_connection(("127.0.0.1", port))
                for ends in ((client, server), (server, client)):
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, target):
        with source, suppress(OSError):
            while (data := source.recv(65536)) and not self._gone:
                if self.armed and b"COMMIT\0Z" in data:
                    self.armed, self._gone = False, self.then_vanish
                    break
                target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)
