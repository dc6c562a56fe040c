"""How the exact models grow.

Each request at a usual size and at a larger one, from its data to its answer. Memory is the peak of Python
and NumPy. For the cluster it is that of a whole process, which reads the JSON and solves it with a mission.
"""

import json
import multiprocessing
import resource
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import from_json

from benchmarks.harness import Row, best_time, duration, peak_megabytes
from ninefold.catalog import OPERATIONS, solve
from tests.chains.examples import as_request, workstation_cluster
from tests.models.requests import chain, fixed, inspected, law, pool


class Growth(NamedTuple):
    work: str
    operation: str
    build: Callable[[int], dict[str, Any]]
    sizes: tuple[int, int]


def _stiff(hours: int) -> dict[str, Any]:
    """Every state matters, and the rates differ by ten orders."""
    moves = [
        (k, k + step, 1e-6 if k == 250 else 1e4)
        for k in range(500)
        for step in (1, -1)
        if 0 <= k + step < 500
    ]
    return chain([k < 499 for k in range(500)], moves, times=[hours])


def _times(count: int) -> list[float]:
    return np.linspace(8_760, 0, count, endpoint=False).tolist()


def _compressors(count: int) -> dict[str, Any]:
    repairs = law("lognormal", 6, 1.2), law("weibull", 40, 0.6)
    return inspected(5e-4, fixed(1), 0.8, *repairs, law("gamma", 2, 0.6), times=_times(count))


GROWTHS = (
    Growth(
        "/series, units, with the lists",
        "series",
        lambda n: pool(n, 50, 30, 10 / n, 1, include_states=True),
        (100_000, 1_000_000),
    ),
    Growth(
        "/series, times", "series", lambda n: pool(200, 10, 3, 1e-4, 0.02, times=_times(n)), (1_000, 10_000)
    ),
    Growth("/inspection with field laws, times", "inspection", _compressors, (1, 200)),
    Growth("/markov with 500 stiff states, hours of mission", "markov", _stiff, (876, 876_000)),
)


def _measure(growth: Growth, size: int) -> tuple[float, str]:
    work = partial(solve, growth.operation, growth.build(size))
    seconds = best_time(work, 2)
    return seconds, f"{size:,}: {duration(seconds)}, {peak_megabytes(work):,.1f} MB"


def _write_cluster(size: int, path: Path) -> None:
    path.write_text(json.dumps(as_request(*workstation_cluster(size), times=[2_000]), separators=(",", ":")))


def _solve_file(path: Path) -> tuple[float, str]:
    started, markov = process_time(), OPERATIONS["markov"]
    states = len(markov.solve(markov.parse(from_json(path.read_bytes()))).state_probabilities)
    seconds, kilobytes = process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, f"{states:,}: {duration(seconds)}, {kilobytes / 1e3:,.0f} MB"


def _measure_cluster(size: int) -> tuple[float, str]:
    """Each step has a process of its own, so that the peak is not that of writing the request."""
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        fresh.submit(_write_cluster, size, path := Path(folder) / "cluster.json").result()
        return fresh.submit(_solve_file, path).result()


def _row(work: str, usual: tuple[float, str], large: tuple[float, str]) -> Row:
    return Row(work, large[1], usual[1], f"{large[0] / usual[0]:,.1f} times as long")


def run() -> list[Row]:
    cluster = _row("/markov, states of the workstation cluster", _measure_cluster(32), _measure_cluster(128))
    return [*(_row(each.work, *(_measure(each, size) for size in each.sizes)) for each in GROWTHS), cluster]
