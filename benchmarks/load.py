"""Load on one API process.

`hey` sends the 17-of-20 disk group to `/series` over loopback, with the request log on. The baseline is a
FastAPI route that echoes the JSON, under the same server with no log. Runs alternate; the best counts.
"""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from statistics import median, quantiles

import numpy as np
from fastapi import FastAPI

from benchmarks.harness import Row, duration
from ninefold.catalog import OPERATIONS
from tests.processes import Client, Fleet, Process, eventually, free_port, resident_megabytes

DISKS = OPERATIONS["series"].examples["A 17-of-20 disk group"]
SMALL = {field: value for field, value in DISKS.items() if field != "times"}
MEDIUM = {**SMALL, "units": 100_000, "include_states": True}
PHASED = {**SMALL, "repair": {"family": "erlang", "phases": 3, "mean": 24}}
WEARING = {"family": "weibull", "mean": 100, "cv": 0.5}
LONG = {
    "units": 50,
    "spares": 3,
    "lifetime": WEARING,
    "repair": {**WEARING, "mean": 1},
    "method": "simulation",
    "tolerance": 1e-6,
    "effort": "thorough",
}
REQUESTS = 3200
ROUNDS = 5
CONCURRENCY = 2

echo = FastAPI()


@echo.post("/echo")
async def give_back(body: dict):
    return body


def hey(url: str, body: object, requests: int, clients: int) -> tuple[float, float, Counter]:
    """Requests a second, the 99th percentile of their latency, and their statuses."""
    options = ["-n", str(requests), "-c", str(clients), "-t", "60", "-m", "POST", "-T", "application/json"]
    output = subprocess.check_output(["hey", *options, "-d", json.dumps(body), "-o", "csv", url], text=True)
    rows = list(csv.DictReader(io.StringIO(output)))
    latencies = [float(row["response-time"]) for row in rows]
    seconds = max(float(row["offset"]) + float(row["response-time"]) for row in rows)
    return len(rows) / seconds, quantiles(latencies, n=100)[98], Counter(row["status-code"] for row in rows)


def small(url: str, clients: int) -> tuple[float, float]:
    rate, slowest, statuses = hey(url, SMALL, REQUESTS, clients)
    assert statuses == {"200": REQUESTS}, statuses
    return rate, slowest


def processor_seconds(pid: int) -> float:
    user, system = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def rates(url: str, pid: int) -> tuple[float, float]:
    """By the clock, and by the server's processor time, which other load on the machine hardly moves."""
    before = processor_seconds(pid)
    return small(url, 32)[0], REQUESTS / (processor_seconds(pid) - before)


def against_echo(fleet: Fleet, service: Process) -> list[Row]:
    port = free_port()
    uvicorn = [sys.executable, "-m", "uvicorn", "--no-access-log", "--port", str(port)]
    server = fleet.start("benchmarks.load:echo", command=uvicorn)
    eventually(lambda: "running on" in server.log.read_text())
    targets = ((f"{service.url}/series", service.pid), (f"http://127.0.0.1:{port}/echo", server.pid))
    best = np.max([[rates(*target) for target in targets] for _ in range(ROUNDS)], axis=0)
    server.kill()
    return [
        Row(work, f"{ours:,.0f}/s", f"echo, {bare:,.0f}/s", f"{ours / bare:.0%}")
        for work, (ours, bare) in zip(("Small requests", "The same, by processor time"), best.T, strict=True)
    ]


def with_busy_workers(api: Client, url: str) -> Row:
    def percentile() -> float:
        return median(small(f"{url}/series", 8)[1] for _ in range(3))

    idle = percentile()
    jobs = [api.submit("/hyperexp", LONG | {"seed": seed}) for seed in range(10 * CONCURRENCY)]
    eventually(lambda: sum(api.job(job)["progress"] > 0 for job in jobs) >= CONCURRENCY, pause=0.5)
    busy = percentile()
    assert api.job(jobs[-1])["status"] == "queued", "the workers were not busy throughout"
    for job in reversed(jobs):
        api.delete(f"/jobs/{job}")
    work = "Their 99th percentile, with every worker on a long simulation"
    return Row(work, duration(busy), f"idle, {duration(idle)}", f"{busy / idle:.1f}×")


def counted(statuses: Counter) -> str:
    return ", ".join(f"{count:,} × {status}" for status, count in sorted(statuses.items()))


def burst(url: str) -> Row:
    _, slowest, statuses = hey(f"{url}/hyperexp", PHASED, 500, 500)
    return Row("500 calls to `/hyperexp` at once", f"99% within {duration(slowest)}", "", counted(statuses))


def flood(url: str, pid: int) -> Row:
    before = resident_megabytes(pid)
    _, _, statuses = hey(f"{url}/series", MEDIUM, 1000, 1000)
    peak = resident_megabytes(pid, peak=True)
    work = "1,000 solves of 100,000 listed states at once"
    return Row(work, f"peak {peak:,.0f} MB", f"before, {before:,.0f} MB", counted(statuses))


def run() -> list[Row]:
    if not shutil.which("hey"):
        return [Row("Not run: `hey` is not installed", "", "", "")]
    with tempfile.TemporaryDirectory() as folder, Fleet(Path(folder)) as fleet:
        service = fleet.serve(concurrency=CONCURRENCY)
        with Client(service.url) as api:
            api.result(api.submit("/series", SMALL)).raise_for_status()
            return [
                *against_echo(fleet, service),
                with_busy_workers(api, service.url),
                burst(service.url),
                flood(service.url, service.pid),
            ]
