"""Real `ninefold` processes, for tests and benchmarks."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

NINEFOLD = (sys.executable, "-c", "from ninefold_service.cli import main; main()")
PATIENCE = 90


def eventually(condition, seconds=PATIENCE, pause=0.02):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(pause)
    return value


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


class Process:
    """`ninefold` with these arguments, in a process group of its own. Settings are named in lower case."""

    def __init__(self, arguments, log, *, command=NINEFOLD, **settings):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("NINEFOLD_")}
        own = {f"NINEFOLD_{name.upper()}": str(value) for name, value in settings.items()}
        self.log = Path(log)
        with self.log.open("w") as output:
            self.popen = subprocess.Popen(
                [*command, *arguments],
                env=inherited | own,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        self.pid = self.popen.pid

    def events(self, message, **fields):
        """The lines of its log that have this message and these fields."""
        lines = self.log.read_text().splitlines(keepends=True)
        found = [
            json.loads(line) for line in lines if f'"message": "{message}"' in line and line.endswith("\n")
        ]
        return [event for event in found if fields.items() <= event.items()]

    def wait_for(self, message, **fields):
        def logged():
            exited = self.popen.poll() is not None
            found = self.events(message, **fields)
            assert found or not exited, self.log.read_text()
            return found

        return eventually(logged)[-1]

    @property
    def url(self):
        """Waits until it listens."""
        if "_url" not in vars(self):
            self._url = self.wait_for("listening")["url"]
        return self._url

    def terminate(self):
        self.popen.terminate()
        return self.popen.wait(PATIENCE)

    def kill(self):
        """`kill -9` of the process and all its children."""
        if self.popen.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(self.pid, signal.SIGKILL)
            self.popen.wait()


class Fleet:
    """Processes that share a scratch SQLite store, unless `database_url` names another. All die at the end."""

    def __init__(self, folder, **settings):
        self.folder = Path(folder)
        self.settings = {"database_url": f"sqlite:///{self.folder / 'jobs.sqlite'}", **settings}
        self.processes = []

    def start(self, *arguments, **settings):
        log = self.folder / f"{arguments[0]}-{len(self.processes)}.log"
        self.processes.append(Process(arguments, log, **self.settings | settings))
        return self.processes[-1]

    def serve(self, *flags, **settings):
        return self.start("serve", "--port", "0", *flags, **settings)

    def worker(self, *flags, **settings):
        return self.start("worker", *flags, **settings)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.kill()
