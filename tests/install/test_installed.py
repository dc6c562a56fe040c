"""Ninefold, installed as a user would into a new environment outside the checkout."""

import json
import os
import subprocess
import sys

import httpx
import pytest

from tests.docs.pages import ROOT
from tests.needs import downloads, program
from tests.processes import Fleet
from tests.reference import close
from tests.samples import ONE_UNIT

STATIC = ROOT / "service" / "ninefold_service" / "static"


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=1200, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def last_commit():
    program("git")
    if not (ROOT / ".git").exists():
        pytest.skip("This is not a Git checkout.")
    return f"git+{ROOT.as_uri()}"


@downloads
def test_it_serves_the_api_and_the_page_and_runs_a_job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith(("PYTHON", "NINEFOLD_"))]:
        monkeypatch.delenv(name)
    run(sys.executable, "-m", "venv", "--without-pip", "environment")
    programs = tmp_path / "environment" / "bin"
    pip, ninefold = (sys.executable, "-m", "pip", "--python", programs / "python"), programs / "ninefold"
    # Pip builds the wheel. The pins choose versions only: what the project fails to declare is still missing.
    run(
        *pip,
        "install",
        "--no-compile",
        "--constraint",
        ROOT / "requirements" / "run.txt",
        last_commit(),
    )

    assert "Nines" in run(ninefold, "series", input=json.dumps(ONE_UNIT))
    with (
        Fleet(tmp_path, command=[ninefold], quick_seconds=0) as fleet,
        httpx.Client(base_url=fleet.serve().url, timeout=90) as client,
    ):
        assert "<title>Ninefold</title>" in client.get("/").text
        files = [f"/static/{each.relative_to(STATIC)}" for each in STATIC.rglob("*.*")]
        for path in ("/docs", "/openapi.json", "/static/plotly.min.js", *files):
            assert client.get(path).status_code == 200, path

        # A simulation, since it needs the compiler as well as the worker.
        request = json.dumps(ONE_UNIT | {"method": "simulation", "tolerance": 0.02})
        answer = json.loads(run(ninefold, "hyperexp", "--json", "--url", str(client.base_url), input=request))
        assert answer["unavailability"] == close(0.001, 0.06)
        assert [job["status"] for job in client.get("/jobs").json()["jobs"]] == ["succeeded"]
