"""Runs the commands of docker-compose.yml, with its environment, as local processes.

Only the addresses are changed: to loopback, free ports and a scratch folder.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from ninefold.catalog import OPERATIONS
from tests.processes import Client, Fleet, eventually, free_port

ROOT = Path(__file__).parents[2]
COMPOSE = (ROOT / "docker-compose.yml").read_text()
DOCKERFILE = (ROOT / "Dockerfile").read_text()
SECRETS = {"POSTGRES_PASSWORD": "p@ss/word", "NINEFOLD_API_KEYS": "one,two"}


def interpolated(text):
    text = re.sub(r"\$\{(\w+):\?[^}]*\}", lambda found: SECRETS[found[1]], text)
    return re.sub(r"\$\{\w+:-([^}]*)\}", r"\1", text).replace("$$", "$")


def test_no_secret_has_a_default_and_the_image_is_not_root():
    uses = re.findall(rf"\$\{{(?:{'|'.join(SECRETS)})(..)", COMPOSE)
    assert uses == 3 * [":?"]
    assert re.findall(r"^USER (.+)", DOCKERFILE, re.M) == ["10001"]


def test_the_embedded_store_is_on_a_volume():
    [volume] = re.findall(r"^VOLUME (.+)", DOCKERFILE, re.M)
    assert f"NINEFOLD_DATABASE_URL=sqlite:///{volume}/" in DOCKERFILE


def test_the_image_has_what_it_copies():
    sent = re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.M)
    copied = [
        path for line in re.findall(r"^COPY (?!--)(.+)", DOCKERFILE, re.M) for path in line.split()[:-1]
    ]
    assert sorted(copied) == sorted(sent)
    assert all((ROOT / path).exists() for path in copied)


def test_the_services_work_together(postgres, tmp_path, monkeypatch):
    port = free_port()
    postgres.create_database("ninefold")

    def local(text):
        text = text.replace("database:5432", f"127.0.0.1:{postgres.port}").replace("0.0.0.0", "127.0.0.1")
        return text.replace("8000", str(port)).replace("/tmp/ninefold-heartbeat", str(tmp_path / "beat"))

    services = yaml.safe_load(interpolated(COMPOSE))["services"]
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    environments = {
        name: {key: local(str(value)) for key, value in services[name]["environment"].items()}
        for name in ("api", "worker")
    }
    checks = {
        "api": [*map(local, json.loads(re.search(r"^ +CMD (.+)", DOCKERFILE, re.M)[1]))],
        "worker": [shutil.which("sh"), "-c", services["worker"]["healthcheck"]["test"][1]],
    }

    def healthy(name):
        return not subprocess.run(
            checks[name], env=os.environ | environments[name], capture_output=True
        ).returncode

    assert not healthy("api")
    assert not healthy("worker")
    with Fleet(tmp_path) as fleet:
        for name in ("api", "worker"):
            program, *arguments = map(local, services[name]["command"])
            fleet.start(*arguments, command=[program], precompile=True, environment=environments[name])
        with Client(fleet.processes[0].url, "two") as api:
            eventually(lambda: healthy("api") and healthy("worker"), pause=0.3)
            eventually(lambda: "ninefold_workers 1" in api.get("/metrics").text)
            job = api.submit("/series", next(iter(OPERATIONS["series"].examples.values())))
            assert api.result(job).json()["operation"] == "series"
            assert api.get("/jobs", headers={"Authorization": ""}).status_code == 401
        assert [process.terminate() for process in fleet.processes] == [0, 0]
