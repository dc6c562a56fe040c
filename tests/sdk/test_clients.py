"""Builds each client with scripts/sdk, type-checks programs that use it, and runs them against a server."""

import json
import os
import re
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import pytest

from tests.docs.examples import ADDRESS_IN_DOCS, assert_prints
from tests.docs.pages import ROOT, blocks_in
from tests.needs import downloads, program
from tests.processes import Fleet
from tests.reference import close

KEY = "open-sesame-0123456789"
EXPECTED = {
    # One unit is down for its mean repair time in each cycle.
    "series": close(1 / 1000, 1e-9),
    "hyperexp": close(3 / 100, 1e-9),
    # From the reference cases.
    "inspection": close(0.08388881964865079, 1e-9),
    # The pair's states weigh 81, 18 and 2.
    "interrupted": close(2 / 101, 1e-9),
    "refused": [422, "/repair/mean"],
    "keyless": 401,
    "job": close([1 / 1000, 111 / 1110], 1e-9),
    "fit": close(300, 1e-9),
}


def run(*command, cwd):
    environment = os.environ | {"NINEFOLD_API_KEY": KEY}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def build(language, folder):
    assert not re.search(
        r"\bwarn", run(ROOT / "scripts" / "sdk", language, folder, cwd=folder), re.IGNORECASE
    )
    return folder / language


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    with Fleet(tmp_path_factory.mktemp("server")) as fleet:
        yield fleet.serve(api_keys=KEY).url


@pytest.fixture
def busy_url(url):
    """Stands before the service. It refuses the first call with 503, and makes a job of the next."""
    refusals = [httpx.Response(503, headers={"Retry-After": "0"})]

    class Proxy(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            headers = {
                "Authorization": self.headers["Authorization"],
                "Prefer": self.headers.get("Prefer", "respond-async"),
            }
            with httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False) as api:
                reply = refusals.pop() if refusals else api.request(self.command, self.path, content=body)
            self.send_response_only(reply.status_code)
            for header in reply.headers.items():
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(reply.content)

        do_GET = do_POST = forward  # noqa: N815

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever).start()
        yield f"http://127.0.0.1:{proxy.server_port}"
        proxy.shutdown()


def write_programs(folder, suffix, url):
    """The test's own program and the manual's. Gives what the manual says that its program prints."""
    shutil.copy(Path(__file__).with_name(f"use_client{suffix}"), folder)
    blocks = blocks_in((ROOT / "docs" / "api.md").read_text())
    at = [block.file for block in blocks].index(f"example{suffix}")
    (folder / blocks[at].file).write_text(blocks[at].text.replace(ADDRESS_IN_DOCS, url))
    return blocks[at + 1].text


def test_the_python_client(tmp_path, url, busy_url):
    folder = build("python", tmp_path)
    shown = write_programs(folder, ".py", busy_url)
    run(sys.executable, "-m", "mypy", "--strict", "--config-file=", "use_client.py", "example.py", cwd=folder)
    assert json.loads(run(sys.executable, "use_client.py", url, KEY, cwd=folder)) == EXPECTED
    assert_prints(shown, run(sys.executable, "example.py", cwd=folder))
    made_up = [each.name for each in (folder / "ninefold_client" / "models").glob("*_type_[0-9]*")]
    assert made_up == [], "Give these types names in the spec."


@downloads
def test_the_typescript_client(tmp_path, url, busy_url):
    node, npm = program("node"), program("npm")
    folder = build("typescript", tmp_path)
    shown = write_programs(folder, ".ts", busy_url)
    # The build has just checked the client's own declarations.
    options = ["--strict", "--skipLibCheck", "--target", "es2022", "--module", "nodenext", "--types", "node"]
    run(npm, "exec", "--no", "--", "tsc", *options, "use_client.ts", "example.ts", cwd=folder)
    assert json.loads(run(node, "use_client.js", url, KEY, cwd=folder)) == EXPECTED
    assert_prints(shown, run(node, "example.js", cwd=folder))


def test_the_lock_file_names_no_registry():
    packages = json.loads((ROOT / "openapi" / "typescript" / "package-lock.json").read_text())["packages"]
    assert [name for name, package in packages.items() if "resolved" in package] == []
