"""Jobs under fire.

Two APIs and two workers share a PostgreSQL store. While jobs pour in, one of the four is killed at random
with `kill -9` and started again. Every result is compared with the library's. As a kill would hide a leak,
memory is measured afterwards, with no kills.
"""

import random
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from time import sleep

import httpx

from benchmarks.harness import Row
from ninefold import catalog
from tests.postgres import Postgres, find_postgres
from tests.processes import Client, Fleet, Process, eventually, resident_megabytes

JOBS, KILLS, VARIANTS, SAMPLES = 120, 8, 10, 256
ROUTE = "/series/uncertainty"


def request(number: int, samples: int) -> dict:
    """With `SAMPLES` it takes long enough for most kills to find a worker at work."""
    example = next(iter(catalog.OPERATIONS["series.uncertainty"].examples.values()))
    return {**example, "samples": samples, "seed": number % VARIANTS}


class Soak:
    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self.draw = fleet, random.Random(9)
        self.alive = [self.start(place) for place in range(4)]

    def start(self, place: int) -> Process:
        process = self.fleet.serve("--no-worker") if place < 2 else self.fleet.worker()
        process.wait_for("listening" if place < 2 else "worker started")
        return process

    def submit(self, number: int) -> str:
        """As a careful client would: if the reply is lost, send it again under the same key."""

        def attempt() -> str | None:
            with suppress(httpx.TransportError), Client(random.choice(self.alive[:2]).url) as api:
                return api.submit(ROUTE, request(number, SAMPLES), **{"Idempotency-Key": str(number)})

        return eventually(attempt)

    def under_fire(self) -> list[str]:
        submitted = []
        with ThreadPoolExecutor(2) as clients:
            for _ in range(KILLS):
                first = len(submitted)
                submitted += [clients.submit(self.submit, first + step) for step in range(JOBS // KILLS)]
                sleep(self.draw.uniform(0, 0.8))
                victim = self.draw.randrange(4)
                self.alive[victim].kill()
                self.alive[victim] = self.start(victim)
        return [each.result() for each in submitted]

    def events(self, message: str) -> list[dict]:
        return [event for process in self.fleet.processes for event in process.events(message)]

    def losses(self, api: Client, jobs: list[str]) -> Row:
        answers = [catalog.solve("series.uncertainty", request(each, SAMPLES)) for each in range(VARIANTS)]
        right = [answer.model_dump(mode="json")["indices"] for answer in answers]
        results = [api.result(job).json().get("indices") for job in jobs]
        lost = sum(result != right[number % VARIANTS] for number, result in enumerate(results))
        recorded = Counter(event["job"] for event in self.events("job succeeded"))
        counted = f'ninefold_jobs_finished_total{{status="succeeded"}} {JOBS:.1f}' in api.get("/metrics").text
        doubled = sum(times > 1 for times in recorded.values())
        return Row(
            f"{JOBS:,} jobs, {KILLS} kills",
            f"{len(self.events('job taken over'))} jobs taken over",
            "the library's answers",
            f"{lost} lost or wrong, {doubled} with two results"
            + ("" if counted else "; the total is miscounted"),
        )

    def memory(self, api: Client) -> Row:
        def after(jobs: int) -> float:
            for job in [api.submit(ROUTE, request(number, 16)) for number in range(jobs)]:
                api.result(job).raise_for_status()
            return sum(resident_megabytes(process.pid) for process in self.alive)

        before, later = after(JOBS // 5), after(JOBS)
        work = f"Memory of the four processes after {JOBS:,} more jobs"
        return Row(work, f"{later:.0f} MB", f"before, {before:.0f} MB", f"{later / before - 1:+.1%}")


def run() -> list[Row]:
    if not find_postgres():
        return [Row("Not run: PostgreSQL is not installed", "", "", "")]
    settings = {"concurrency": 1, "takeover_seconds": 3}
    with (
        Postgres() as postgres,
        tempfile.TemporaryDirectory() as folder,
        Fleet(folder, database_url=postgres.create_database(), **settings) as fleet,
    ):
        soak = Soak(fleet)
        jobs = soak.under_fire()
        with Client(soak.alive[0].url) as api:
            return [soak.losses(api, jobs), soak.memory(api)]
