"""`--url`, and what only a real process on a real terminal shows."""

import json
import os
import pty
import select
import signal
import socket
import subprocess
from contextlib import contextmanager

import pytest

from tests.processes import NINEFOLD, PATIENCE, Client
from tests.samples import ENDLESS, ONE_UNIT, RECORDS

KEY = "open-sesame-0123456789"
SWEEP = {"base": ONE_UNIT, "vary": [{"parameter": "spares", "values": [0, 1]}]}
TREE = """<opsa-mef><define-fault-tree name="t">
<define-gate name="top"><and><basic-event name="a"/><basic-event name="b"/></and></define-gate>
<define-basic-event name="a"><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><float value="0.1"/></define-basic-event>
</define-fault-tree></opsa-mef>"""
FIT = ["fit", "--time-column", "hours", "--status-column", "state", "--failed-value", "broke"]


@pytest.mark.parametrize(
    ("arguments", "given"),
    [
        (["series"], ONE_UNIT),
        (["series"], {"units": -1}),
        (["series.sweep"], SWEEP),
        (FIT, RECORDS),
        (["system", "--cut-sets", "1"], TREE.encode("utf-16")),
    ],
    ids=["answer", "refusal", "sweep", "csv", "fault tree"],
)
def test_a_server_gives_what_a_local_solve_gives(ninefold, server, arguments, given):
    here, there = (ninefold(*arguments, *where, request=given) for where in ([], ["--url", server]))
    assert (there.exit_code, there.output) == (here.exit_code, here.output)
    assert here.exit_code == (2 if given == {"units": -1} else 0)


def test_a_job_is_followed_with_its_key_and_cancelled_with_the_command(
    ninefold, start_server, monkeypatch, endless
):
    url = start_server(api_keys=KEY, quick_seconds=0)
    refused = ninefold("series", "--url", url, request=ONE_UNIT)
    assert (refused.exit_code, "NINEFOLD_API_KEY" in refused.stderr) == (4, True)

    monkeypatch.setenv("NINEFOLD_API_KEY", KEY)
    monkeypatch.setenv("NINEFOLD_URL", url)
    heading, *rows = ninefold("series.sweep", "--csv", request=SWEEP).stdout.splitlines()
    assert heading.startswith("spares,")
    assert len(rows) == 2

    with showing_progress(endless, "--url", url) as process:
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    with Client(url, KEY) as api:
        assert [job["status"] for job in api.get("/jobs").json()["jobs"]] == ["cancelled", "succeeded"]


def test_a_wrong_address_is_explained(ninefold):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{not_listening.getsockname()[1]}"
        away, partial = (
            ninefold("series", "--url", url, request=ONE_UNIT) for url in (f"http://{address}", address)
        )
    assert (away.exit_code, "No answer from the server" in away.stderr) == (4, True)
    assert (partial.exit_code, "Give --url in full" in partial.stderr) == (2, True)


@contextmanager
def showing_progress(request_file, *flags):
    """The command, once it has drawn a percentage on its terminal."""
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "NINEFOLD_URL": ""}
    command = [*NINEFOLD, "hyperexp", request_file, *flags]
    process = subprocess.Popen(command, stderr=terminal, stdout=subprocess.DEVNULL, env=environment)
    try:
        shown = b""
        while b"%" not in shown:
            assert select.select([screen], [], [], PATIENCE)[0], shown
            shown += os.read(screen, 4096)
        yield process
    finally:
        process.kill()
        process.wait()
        os.close(screen)
        os.close(terminal)


@pytest.fixture
def endless(tmp_path):
    (tmp_path / "request.json").write_text(json.dumps(ENDLESS))
    return tmp_path / "request.json"


def test_long_work_shows_progress_and_can_be_stopped(endless):
    with showing_progress(endless) as process:
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
