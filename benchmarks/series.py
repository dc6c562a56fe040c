"""`/series` with large fleets.

A whole request. A million units are timed against one NumPy pass of log, cumsum and exp over as many states.
Failed starts, read errors and switchovers are timed together, on 100,000 units with hot spares, against the
same pool without them.
"""

from functools import partial

import numpy as np

from benchmarks.harness import Row, best_time, duration, peak_megabytes
from ninefold.catalog import solve

UNITS = 1_000_000
REGIMES = {
    "A million units, 50 spares": (UNITS, 50, 30, 1e-5),
    "A million units, a crew near its limit": (UNITS, 12_000, 10_200, 1e-2),
    "A million, half of them spares, at full load": (UNITS // 2, UNITS // 2, 1, 2 / UNITS),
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
            )
        )
    return rows + [_with_options(spares) for spares in (200, 2_000, 20_000)]


def _with_options(spares: int) -> Row:
    plain = {
        "units": 100_000,
        "spares": spares,
        "repairers": spares // 2,
        "standby": "hot",
        "lifetime": {"family": "exponential", "mean": 100_000},
        "repair": {"family": "exponential", "mean": spares / 5},
    }
    options = {
        "start_failure_probability": 0.02,
        "rebuild_failure_probability": 0.01,
        "switchover_time": {"family": "exponential", "mean": 0.01},
    }
    ours, without = (best_time(partial(solve, "series", each), 15) for each in (plain | options, plain))
    work = f"All three options, {spares:,} spares"
    return Row(work, duration(ours), f"without: {duration(without)}", f"{ours / without:.1f} times as long")
