"""Everyday pools

Pools drawn at random: 1 to 40 units, 1 to 4 spares of any kind, lives of 3,000 to a million hours (Weibull,
lognormal, a weak batch), repairs of 4 to 240 hours. Each asks for a five-year mission, with default settings.
Below 1e-30 any figure counts. Nothing was tuned on these pools; simulations use both cores.
"""

import math
import resource
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.harness import Row, duration
from ninefold import solve

POOLS, SEED, FIVE_YEARS = 60, 33, 43_800
_MOST_LOAD = 0.3


def _between(random: np.random.Generator, low: float, high: float) -> float:
    return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")


def _lifetime(random: np.random.Generator, mean: float) -> dict[str, Any]:
    if (kind := random.random()) < 0.75:
        return {"family": "weibull", "shape": _between(random, 0.6, 5), "mean": mean}
    if kind < 0.9:
        return {"family": "lognormal", "mean": mean, "cv": _between(random, 0.4, 1.5)}
    weak = {"family": "weibull", "shape": 0.7, "mean": mean / 50}
    sound = {"family": "weibull", "shape": _between(random, 1.5, 3), "mean": mean}
    return {"family": "mixture", "probabilities": [0.05, 0.95], "parts": [weak, sound]}


def _repair(random: np.random.Generator, mean: float) -> dict[str, Any]:
    half = [
        {"family": "deterministic", "value": mean / 2},
        {"family": "weibull", "shape": 2, "mean": mean / 2},
    ]
    laws: list[dict[str, Any]] = [
        {"family": "lognormal", "mean": mean, "cv": _between(random, 0.4, 1.5)},
        {"family": "gamma", "mean": mean, "cv": _between(random, 0.3, 0.9)},
        {"family": "exponential", "mean": mean},
        {"family": "deterministic", "value": mean},
        {"family": "sequence", "steps": half},
    ]
    return laws[random.choice(len(laws), p=[0.4, 0.3, 0.1, 0.1, 0.1])]


def everyday_pools(seed: int) -> Iterator[dict[str, Any]]:
    random = np.random.default_rng(seed)
    while True:
        units, spares = int(random.choice([1, 2, 3, 4, 6, 8, 10, 12, 17, 24, 40])), int(random.integers(1, 5))
        life, repair = _between(random, 3e3, 1e6), _between(random, 4, 240)
        standby = str(random.choice(["cold", "hot", "warm"], p=[0.35, 0.45, 0.2]))
        if (units + spares) * repair / life <= _MOST_LOAD:
            yield {
                "units": units,
                "spares": spares,
                "repairers": int(random.choice([1, 1, 2, units + spares])),
                "standby": standby,
                **({"standby_factor": 0.2} if standby == "warm" else {}),
                "lifetime": _lifetime(random, life),
                "repair": _repair(random, repair),
                "times": [FIVE_YEARS],
            }


def _errors(answer: Any) -> list[float]:
    solution, (mission,) = answer.solution, answer.transient
    figures = [
        (answer.unavailability, solution.error_estimate),
        (answer.unavailability, solution.mttf_error_estimate),
        (mission.unreliability, mission.error_estimate),
    ]
    return [0 if size < 1e-30 else math.inf if error is None else error for size, error in figures]


def run() -> Iterator[Row]:
    pools = everyday_pools(SEED)
    solve("hyperexp", next(pools) | {"method": "rare_event", "effort": "quick"})  # Loads the compiler.
    answers: list[Any] = [solve("hyperexp", next(pools)) for _ in range(POOLS)]
    names = ("Unavailability", "MTTF", "Mission")
    for name, errors in zip(names, np.transpose([_errors(answer) for answer in answers]), strict=True):
        yield Row(name, f"{sum(errors <= 1e-3)} of {POOLS} to 1e-3", "", f"{sum(errors <= 0.01)} within 1%")
    seconds = np.array([answer.solution.seconds for answer in answers])
    slow = f"{sum(seconds > 10)} over 10 s, worst {duration(max(seconds))}"
    yield Row("All three", f"median {duration(np.median(seconds))}", "", slow)
    yield Row(
        "The process at its peak",
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB",
        "",
        "",
    )
