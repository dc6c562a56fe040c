"""Service levels.

Three monthly tiers (99.95%, 99.9%, 99%), each a whole request with its quantiles and curve. The pool has four
units and a hot spare, exponential lives of 900 hours and repairs of 4. The simulator is asked for 1%. Chains
are solved to 1e-6.
"""

from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import Row, best_time, duration, peak_megabytes
from ninefold.catalog import solve
from tests.chains.examples import as_request, independent_units
from tests.models.requests import exponential, interrupted, law, pool

MONTH = {"period": 730, "tiers": [{"availability": each} for each in (0.9995, 0.999, 0.99)]}
POOL = pool(4, 1, 1, 1 / 900, 0.25, standby="hot", sla=MONTH)


def _measured(operation: str, request: dict[str, Any], repeats: int = 3) -> tuple[float, str]:
    work = partial(solve, operation, request)
    error = work().sla.error_estimate
    seconds = best_time(work, repeats)
    return seconds, f"{duration(seconds)}, {peak_megabytes(work):,.1f} MB, error {error:.0e}"


def _components(count: int) -> dict[str, Any]:
    chain, _, failed = independent_units(np.geomspace(3e-4, 1e-2, count), np.geomspace(0.1, 3, count))
    return as_request(chain, failed.sum(axis=1) < 3, sla=MONTH)


def run() -> list[Row]:
    usual, ours = _measured("series", POOL, 20)
    simulated, theirs = _measured("hyperexp", POOL | {"method": "simulation", "tolerance": 0.01}, 1)
    rows = [Row("The pool", ours, f"our simulator: {theirs}", f"{simulated / usual:,.0f} times as fast")]
    stiff = POOL | {"switchover_time": exponential(3_600), "sla": MONTH | {"period": 8_760}}
    for work, operation, request in (
        ("A failover of a second, over a year", "series", stiff),
        ("13 unlike components: 8,192 states", "markov", _components(13)),
        (
            "A pair with a lognormal repair",
            "interrupted",
            interrupted(1e-3, law("lognormal", 8, 1), sla=MONTH),
        ),
    ):
        seconds, text = _measured(operation, request, 2)
        rows.append(Row(work, text, "the pool", f"{seconds / usual:,.1f} times as long"))
    return rows
