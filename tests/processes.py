"""Real `ninefold` processes, for tests and benchmarks."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx

NINEFOLD = (sys.executable, "-c", "from ninefold_service.cli import main; main()")
PATIENCE = 90


def eventually(condition, seconds=PATIENCE, pause=0.02):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(pause)
    return value


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_running(pid):
    """False for a zombie too: a container may have nothing that reaps one."""
    try:
        os.kill(pid, 0)
        return not Path("/proc").exists() or ") Z " not in Path(f"/proc/{pid}/stat").read_text()
    except (ProcessLookupError, FileNotFoundError):
        return False


def resident_megabytes(pid, *, peak=False):
    """Linux only."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:" if peak else "VmRSS:")[2].split()[0]) * 1024 / 1e6


class Client(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=2 * PATIENCE, trust_env=False)

    def submit(self, path, request, **headers):
        """The id of a new job."""
        reply = self.post(path, json=request, headers={"Prefer": "respond-async", **headers})
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def job(self, job):
        return self.get(f"/jobs/{job}").raise_for_status().json()

    def result(self, job, **headers):
        """The reply with a job's result, once it has finished."""
        return self.get(f"/jobs/{job}/result", headers={"Prefer": f"wait={PATIENCE}", **headers})

    def solve(self, path, request):
        """The reply with the answer, whether it came at once or from a job."""
        reply = self.post(path, content=json.dumps(request))
        return self.result(reply.json()["id"]) if reply.status_code == 202 else reply


class Process:
    """`ninefold` with these arguments, in a process group of its own. Settings are named in lower case."""

    def __init__(self, arguments, log, *, command=NINEFOLD, environment=None, **settings):
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("NINEFOLD_")}
        # Few tests need the compiled solvers, and every start would load them.
        settings = {"precompile": False, **settings}
        own = {f"NINEFOLD_{name.upper()}": str(value) for name, value in settings.items()}
        self.log = Path(log)
        with self.log.open("w") as output:
            self.popen = subprocess.Popen(
                [*command, *arguments],
                env=inherited | own | (environment or {}),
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
    """Processes that share a store: a scratch one, unless `database_url` is given. All die at the end."""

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
