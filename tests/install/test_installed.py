"""Ninefold, installed as a user would into a new environment outside the checkout."""

import json
import os
import subprocess
import sys
import sysconfig
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import httpx
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.docs.pages import ROOT
from tests.needs import downloads, program
from tests.processes import Fleet
from tests.reference import close
from tests.samples import ONE_UNIT

STATIC = ROOT / "service" / "ninefold_service" / "static"
# Most modules are imported only when a request needs them, and so is the compiler.
USE_EVERY_MODULE = """
import importlib, pkgutil, ninefold, ninefold_service
for package in (ninefold, ninefold_service):
    for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        importlib.import_module(module.name)
print(ninefold.simulation.compiler.compiled(lambda x: 2 * x)(21))
"""


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=1200, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def last_commit():
    program("git")
    if not (ROOT / ".git").exists():
        pytest.skip("This is not a Git checkout.")
    return f"git+{ROOT.as_uri()}"


def declared():
    """The installed distributions that the project's dependencies lead to, by name."""
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    waiting, found = {(Requirement(each), "") for each in wanted}, set()
    while waiting:
        requirement, extra = waiting.pop()
        if requirement not in found and (
            not requirement.marker or requirement.marker.evaluate({"extra": extra})
        ):
            found.add(requirement)
            needs = distribution(requirement.name).requires or ()
            waiting |= {(Requirement(each), extra) for each in needs for extra in ("", *requirement.extras)}
    return {canonicalize_name(each.name): distribution(each.name) for each in found}


def test_every_dependency_is_pinned():
    lines = (ROOT / "requirements" / "run.txt").read_text().splitlines()
    pinned = {canonicalize_name(Requirement(line).name) for line in lines if line[:1].isalpha()}
    assert set(declared()) - pinned == set()


@downloads
def test_it_serves_the_api_and_the_page_and_runs_a_job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in [name for name in os.environ if name.startswith(("PYTHON", "NINEFOLD_"))]:
        monkeypatch.delenv(name)
    run(sys.executable, "-m", "venv", "--without-pip", "environment")
    programs = tmp_path / "environment" / "bin"
    pip, ninefold = (sys.executable, "-m", "pip", "--python", programs / "python"), programs / "ninefold"
    run(*pip, "install", "--no-compile", "--no-deps", last_commit())
    # Linking is quicker than installing again. What the project fails to declare is still missing.
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": tmp_path / "environment"}))
    tops = {each.locate_file(file.parts[0]) for each in declared().values() for file in each.files}
    for top in tops:
        if top.name not in ("..", "__pycache__"):
            (packages / top.name).symlink_to(top)
    run(*pip, "check")

    assert run(programs / "python", "-c", USE_EVERY_MODULE) == "42\n"
    with (
        Fleet(tmp_path, command=[ninefold], quick_seconds=0) as fleet,
        httpx.Client(base_url=fleet.serve().url, timeout=90) as client,
    ):
        assert "<title>Ninefold</title>" in client.get("/").text
        files = [f"/static/{each.relative_to(STATIC)}" for each in STATIC.rglob("*.*")]
        for path in ("/docs", "/openapi.json", "/static/plotly.min.js", *files):
            assert client.get(path).status_code == 200, path

        answer = run(ninefold, "series", "--json", "--url", str(client.base_url), input=json.dumps(ONE_UNIT))
        assert json.loads(answer)["unavailability"] == close(0.001, 1e-12)
        assert [job["status"] for job in client.get("/jobs").json()["jobs"]] == ["succeeded"]
