"""Intervals of `rare_event`

Random pools of up to seven units and spares, each sampled once to 1%: Erlang and hyperexponential laws
against their exact phases, and constant rates with failed starts, read errors and switchovers against their
chain. The mission lasts 0.1 to 5 lives. A true interval covers 95%.
"""

import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.harness import Row
from ninefold import solve

POOLS = 200
_NAMES = ("Unavailability", "MTTF", "Unreliability", "Unavailability at the end", "Down time")
_LOOSEST_REFERENCE = 1e-4


def _law(draw: random.Random, mean: float) -> dict[str, Any]:
    if draw.random() < 0.7:
        return {"family": "erlang", "phases": draw.randint(2, 3), "mean": mean}
    return {"family": "hyperexponential", "probabilities": [0.8, 0.2], "rates": [0.82 / mean, 8 / mean]}


def _drawn(seed: int) -> dict[str, Any]:
    draw = random.Random(seed)
    life, standby = 10 ** draw.uniform(1.7, 5), draw.choice(["cold", "warm", "hot"])
    fields = {
        "units": draw.randint(1, 4),
        "spares": draw.randint(1, 3),
        "repairers": draw.choice([1, 1, 2, 4]),
        "standby": standby,
        **({"standby_factor": 0.3} if standby == "warm" else {}),
        "fail_while_down": draw.random() < 0.7,
        "times": [life * 10 ** draw.uniform(-1, 0.7)],
    }
    if draw.random() < 0.75:
        return fields | {"lifetime": _law(draw, life), "repair": _law(draw, 1)}
    options = {
        "start_failure_probability": 0.02,
        "rebuild_failure_probability": 0.01,
        "switchover_time": {"family": "exponential", "mean": 0.01},
    }
    rates = {
        name: {"family": "exponential", "mean": mean} for name, mean in (("lifetime", life), ("repair", 1))
    }
    return fields | rates | dict(draw.sample(list(options.items()), draw.randint(1, 3)))


def _figures(answer: Any) -> tuple[list[float], list[float]]:
    solution, (end,) = answer.solution, answer.transient
    values = [answer.unavailability, answer.mttf, end.unreliability, end.unavailability, end.down_time]
    return values, [solution.error_estimate, solution.mttf_error_estimate, *3 * [end.error_estimate]]


def _trial(seed: int) -> np.ndarray:
    """By figure: the exact value, the deviation and the half-width; NaN without a reference."""
    fields = _drawn(seed)
    exact, doubts = np.array(_figures(solve("hyperexp", fields | {"tolerance": 1e-5})), dtype=float)
    sampled = solve("hyperexp", fields | {"method": "rare_event", "tolerance": 0.01, "seed": seed})
    values, errors = np.array(_figures(sampled), dtype=float)
    return np.where(doubts < _LOOSEST_REFERENCE, [exact, abs(values / exact - 1), errors], np.nan)


def run() -> Iterator[Row]:
    trials = np.array([_trial(seed) for seed in range(POOLS)])
    for name, found in zip(_NAMES, trials.transpose(2, 1, 0), strict=True):
        exact, misses, errors = found[:, ~np.isnan(found[0])]
        covered, worst = (misses <= errors).sum(), (misses / errors).max()
        yield Row(
            name,
            f"median ±{np.median(errors):.1%}, widest ±{errors.max():.1%}",
            f"exact, from {exact.min():.0e} to {exact.max():.0e}",
            f"{covered} of {len(exact)} covered; worst miss {worst:.1f} half-widths",
        )
