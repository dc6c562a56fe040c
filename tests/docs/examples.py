"""Runs the examples of one page, in order, in one folder. A block's fence says what it is.

json POST /route   sent to that route; it must succeed, unless the answer shown is a problem
sh                 run by bash, which stops at the first failure; variables last for the page
python             run; names last for the page
json answer        part of what the block before gave, each number right to the digits shown;
                   a list may be cut short
text answer        lines that the block before printed, in order, whatever their spacing
csv file=NAME      written to that file, whatever the language
sh no-run          what a test cannot do: installing, Docker, starting a server
"""

import contextlib
import io
import json
import os
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import httpx

from tests.docs.pages import blocks_in

ADDRESS_IN_DOCS = "http://127.0.0.1:8000"
PATIENCE = 300
_ONLY_SHOWN = {"", "text", "mermaid", "math", "csv", "yaml", "toml", "ini", "http", "nginx"}


def assert_shows(shown, got, path="answer"):
    if isinstance(shown, dict):
        assert isinstance(got, dict), f"{path} is {got!r}, not an object"
        for name, value in shown.items():
            assert name in got, f"{path} has no {name!r}"
            assert_shows(value, got[name], f"{path}.{name}")
    elif isinstance(shown, list):
        assert isinstance(got, list), f"{path} is {got!r}, not a list"
        assert len(got) >= len(shown) if shown else not got, f"{path} has {len(got)} items: {got!r:.300}"
        for at, value in enumerate(shown):
            assert_shows(value, got[at], f"{path}.{at}")
    elif isinstance(shown, Decimal):
        assert type(got) in (int, float), f"{path} is {got!r}, not a number"
        # A zero shows no digits, so it stands for nothing but itself.
        half_digit = Decimal(5).scaleb(shown.as_tuple().exponent - 1) if shown else 0
        assert abs(Decimal(repr(got)) - shown) <= half_digit, f"{path} is {got!r}, not {shown}"
    else:
        assert (type(got), got) == (type(shown), shown), f"{path} is {got!r}, not {shown!r}"


def assert_prints(shown, output):
    printed = (line.split() for line in output.splitlines())
    for line in filter(str.strip, shown.splitlines()):
        assert line.split() in printed, f"{line!r} is missing or out of order in:\n{output}"


class PageRun:
    def __init__(self, url, folder):
        self.url, self.folder = url, folder
        self.names = {"__name__": "__main__"}

    def run(self, markdown, name="page"):
        blocks = blocks_in(markdown)
        output = None
        for block, following in zip(blocks, [*blocks[1:], None], strict=False):
            try:
                if block.mark == "answer":
                    self._compare(block, output)
                else:
                    shown = following.text if following and following.mark == "answer" else ""
                    output = self._run(block, may_be_refused='"detail"' in shown or '"status": 4' in shown)
            except Exception as error:
                error.add_note(f"In the block at {name}:{block.line}")
                raise

    def _compare(self, block, output):
        assert output is not None, "an answer must follow a block that is run"
        if block.language == "json":
            assert_shows(json.loads(block.text, parse_float=Decimal, parse_int=Decimal), json.loads(output))
        else:
            assert_prints(block.text, output)

    def _run(self, block, may_be_refused):
        text = block.text.replace(ADDRESS_IN_DOCS, self.url)
        if block.file:
            (self.folder / block.file).write_text(text)
            return None
        match block.language, block.mark.split():
            case "json", ["POST", route]:
                return self._post(route, text, may_be_refused)
            case "sh", []:
                return self._shell(text, may_be_refused)
            case "python", []:
                return self._python(text)
            case "json", []:
                json.loads(text)
            case "sh", ["no-run"]:
                subprocess.run(["bash", "-n"], input=text, text=True, check=True)
            case language, marks:
                assert language in _ONLY_SHOWN, f"no rule for a block in {language!r} marked {marks}"
                assert not marks, f"no rule for the marks {marks}"
        return None

    def _post(self, route, body, may_be_refused):
        headers = {"Content-Type": "application/json", "Prefer": "wait=30"}
        with httpx.Client(base_url=self.url, headers=headers, timeout=PATIENCE, trust_env=False) as client:
            response = client.post(route, content=body)
            if response.status_code == 202:
                job = response.headers["Location"]
                for _ in range(PATIENCE // 30):
                    if client.get(job).json()["status"] not in ("queued", "running"):
                        break
                response = client.get(f"{job}/result")
        assert response.status_code == 200 or (may_be_refused and response.is_client_error), response.text
        return response.text

    def _shell(self, script, may_be_refused):
        # Left alone, curl calls an error page a success.
        (self.folder / ".curlrc").write_text("" if may_be_refused else "fail-with-body\n")
        (self.folder / ".variables").touch()
        environment = {
            **{name: value for name, value in os.environ.items() if not name.startswith("NINEFOLD_")},
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            # The command starts far sooner without the solvers, and tests/cli holds it to the same output.
            "NINEFOLD_URL": self.url,
            "CURL_HOME": str(self.folder),
            "COLUMNS": "120",
            "no_proxy": "127.0.0.1",
        }
        kept = '"$CURL_HOME/.variables"'
        done = subprocess.run(
            ["bash", "-euc", f"source {kept}; set -a -o pipefail\n{script}\nexport -p >{kept}"],
            cwd=self.folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0, f"exit status {done.returncode}\n{done.stdout}\n{done.stderr}"
        return done.stdout

    def _python(self, code):
        with contextlib.chdir(self.folder), contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(code, "<example>", "exec"), self.names)
        return printed.getvalue()
