"""`/series` with a million units.

A whole request, from its JSON data to its answer, against one NumPy pass of log, cumsum and exp over as many
states. The regimes differ in where the probability lies, and so in how much of the chain must be visited.
"""

from functools import partial

import numpy as np

from benchmarks.harness import Row, best_time, duration, peak_megabytes
from ninefold.catalog import solve

UNITS = 1_000_000
REGIMES = {
    "a few spares, enough repairers": (UNITS, 50, 30, 1e-5),
    "a large stock, a crew near its limit": (UNITS, 12_000, 10_200, 1e-2),
    "swamped: nearly all have failed": (UNITS, 1_000, 10, 1e-2),
    "half have failed": (UNITS, 0, UNITS, 1.0),
    "half are spares, far more than needed": (UNITS // 2, UNITS // 2, 100, 1e-5),
    "half are spares, and every count is as likely": (UNITS // 2, UNITS // 2, 1, 2 / UNITS),
}


def _numpy_pass(ratios: np.ndarray) -> np.ndarray:
    return np.exp(np.cumsum(np.log(ratios)))


def run() -> list[Row]:
    rows = []
    for regime, (units, spares, repairers, failure_rate) in REGIMES.items():
        request = {
            "units": units,
            "spares": spares,
            "repairers": repairers,
            "lifetime": {"family": "exponential", "rate": failure_rate},
            "repair": {"family": "exponential", "rate": 1},
        }
        work = partial(solve, "series", request)
        # Ratios near 1 keep exp in range, where it is fastest.
        baseline = best_time(partial(_numpy_pass, np.linspace(1.0001, 0.9999, units + spares)), 15)
        ours, memory = best_time(work, 15), peak_megabytes(work)
        rows.append(
            Row(
                regime,
                f"{duration(ours)}, {memory:.2g} MB",
                f"one NumPy pass: {duration(baseline)}",
                f"{ours / baseline:.2f} times as long",
                "at most 3 times, within 200 MB",
                ours <= 3 * baseline and memory <= 200,
            )
        )
    return rows
