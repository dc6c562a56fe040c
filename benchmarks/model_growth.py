"""How the exact models grow.

Each request at a usual size and at ten times that, from its JSON data to its answer. Where the work must
grow in proportion, the aim allows 20 times; where it should hardly grow, 3 times.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness import Row, best_time, duration, peak_megabytes
from ninefold.catalog import solve
from tests.models.requests import chain, fixed, inspected, interrupted, law, pool

CENTURY = 876_000


class Growth(NamedTuple):
    work: str
    operation: str
    build: Callable[[int], dict[str, Any]]
    usual: int
    most: float
    factor: int = 10


def _banded(size: int, **options: Any) -> dict[str, Any]:
    """Failures come one to three at a time, and the system is down in the upper half."""
    steps = ((1, 0.3), (2, 0.03), (3, 0.003), (-1, 1.0))
    moves = [(k, k + step, rate) for k in range(size) for step, rate in steps if 0 <= k + step < size]
    return chain([k < size // 2 for k in range(size)], moves, **options)


def _flat(size: int, time: float) -> dict[str, Any]:
    """Every state matters, and the rates differ by ten orders."""
    moves = [
        (k, k + step, 1e-6 if k == size // 2 else 1e4)
        for k in range(size)
        for step in (1, -1)
        if 0 <= k + step < size
    ]
    return chain([k < size - 1 for k in range(size)], moves, times=[time])


def _tree(count: int, leaf: Callable[[float], tuple[str, dict[str, Any]]]) -> dict[str, Any]:
    """Groups of two out of five, all needed. No two leaves are alike."""
    leaves = [dict(zip(("type", "model"), leaf(1e-4 * (1 + i / count)), strict=True)) for i in range(count)]
    groups = [{"type": "at_least", "count": 2, "blocks": leaves[i : i + 5]} for i in range(0, count, 5)]
    return {"root": {"type": "all", "blocks": groups}}


def _times(count: int) -> list[float]:
    return np.linspace(8_760, 0, count, endpoint=False).tolist()


def _compressors(count: int) -> dict[str, Any]:
    repairs = law("lognormal", 6, 1.2), law("weibull", 40, 0.6)
    return inspected(5e-4, fixed(1), 0.8, *repairs, law("gamma", 2, 0.6), times=_times(count))


def _observed(count: int) -> dict[str, Any]:
    return interrupted(1e-3, {"family": "empirical", "values": np.linspace(1, 50, count).tolist()})


GROWTHS = (
    Growth(
        "/series, units, with the lists",
        "series",
        lambda n: pool(n, 50, 30, 10 / n, 1, include_states=True),
        100_000,
        20,
    ),
    Growth("/series, times", "series", lambda n: pool(200, 10, 3, 1e-4, 0.02, times=_times(n)), 1_000, 20),
    Growth(
        "/series with 300 spares, times",
        "series",
        lambda n: pool(9, 300, 1, 0.1, 1, times=_times(n)),
        1,
        3,
        200,
    ),
    Growth("/inspection with field laws, times", "inspection", _compressors, 1, 5, 200),
    Growth("/interrupted, observed repair times", "interrupted", _observed, 10_000, 20),
    Growth("/markov, states in a band", "markov", _banded, 10_000, 20),
    Growth(
        "/markov with 500 stiff states, hours of mission",
        "markov",
        partial(_flat, 500),
        CENTURY // 1_000,
        3,
        1_000,
    ),
    Growth(
        "/markov, stiff states over a century (the work is cubic)",
        "markov",
        lambda n: _flat(n, CENTURY),
        200,
        1_000,
    ),
    Growth(
        "/system, pools",
        "system",
        lambda n: _tree(n, lambda rate: ("series", pool(4, 1, 1, rate, 0.1))),
        1_000,
        20,
    ),
    Growth(
        "/system, pairs",
        "system",
        lambda n: _tree(n, lambda rate: ("interrupted", interrupted(rate, law("lognormal", 8, 1)))),
        100,
        20,
    ),
    Growth(
        "/system, chains",
        "system",
        lambda n: _tree(
            n, lambda rate: ("markov", chain([1, 1, 0], [(0, 1, rate), (1, 0, 1), (1, 2, rate), (2, 0, 1)]))
        ),
        100,
        20,
    ),
)


def _measure(growth: Growth, size: int) -> tuple[float, str]:
    work = partial(solve, growth.operation, growth.build(size))
    seconds = best_time(work, 1)
    if seconds < 1:
        seconds = min(seconds, best_time(work, 3))
    return seconds, f"{size:,}: {duration(seconds)}, {peak_megabytes(work):,.1f} MB"


def run() -> list[Row]:
    rows = []
    for growth in GROWTHS:
        (usual, before), (large, after) = (
            _measure(growth, growth.usual * each) for each in (1, growth.factor)
        )
        ratio = large / usual
        rows.append(
            Row(
                growth.work,
                after,
                before,
                f"{ratio:,.1f} times as long",
                f"at most {growth.most:,g} times",
                ratio <= growth.most,
            )
        )
    return rows
