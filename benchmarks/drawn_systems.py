"""Seeded `/hyperexp` requests over its whole range, and independent references for them."""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.assembled import AssembledPool
from ninefold.models.hyperexp import HyperexpRequest
from ninefold.models.hyperexp.estimates import probabilities_of
from ninefold.models.hyperexp.long_run import by_birth_death, by_embedded_chain
from ninefold.models.hyperexp.problem import Problem
from ninefold.pools.simulation.long_run import simulate_long_run

FAMILIES = {
    "weibull": 4,
    "lognormal": 3,
    "gamma": 3,
    "exponential": 2,
    "erlang": 2,
    "hyperexponential": 2,
    "uniform": 1,
    "deterministic": 1,
    "empirical": 1,
    "sequence": 1,
    "mixture": 1,
}
"""How often each is drawn."""
SIMULATED_EVENTS = 60_000_000
LOOSEST_REFERENCE = 0.02


def _log_uniform(random, low, high):
    return float(math.exp(random.uniform(math.log(low), math.log(high))))


def draw_law(random, mean):
    weights = np.array(list(FAMILIES.values()))
    family, cv = str(random.choice(list(FAMILIES), p=weights / weights.sum())), _log_uniform(random, 0.05, 5)
    share = float(random.uniform(0.1, 0.9))
    if family == "hyperexponential":
        slow = _log_uniform(random, 0.02, 0.5)
        fields = {
            "probabilities": [slow, 1 - slow],
            "rates": [slow / share / mean, (1 - slow) / (1 - share) / mean],
        }
    elif family == "empirical":
        values = random.gamma(2, size=int(_log_uniform(random, 10, 3000)))
        fields = {"values": (values * mean / values.mean()).tolist()}
    elif family == "sequence":
        work = {"family": "lognormal", "mean": mean * (1 - share), "cv": cv}
        fields = {"steps": [{"family": "deterministic", "value": mean * share}, work]}
    elif family == "mixture":
        early, late = (
            {"family": "exponential", "mean": mean / 10},
            (mean - share / 3 * mean / 10) / (1 - share / 3),
        )
        fields = {
            "probabilities": [share / 3, 1 - share / 3],
            "parts": [early, {"family": "weibull", "mean": late, "cv": cv}],
        }
    else:
        fields = {
            "exponential": {"mean": mean},
            "erlang": {"phases": int(random.integers(2, 9)), "mean": mean},
            "uniform": {"low": mean * (1 - share), "high": mean * (1 + share)},
            "deterministic": {"value": mean},
        }.get(family, {"mean": mean, "cv": cv})
    return {"family": family, **fields}


def draw_request(seed):
    """Draws again until the pool with the same means has at most 15 nines."""
    random = np.random.default_rng(seed)
    while True:
        units, repairers = (
            int(_log_uniform(random, 1, 2001)),
            int(random.choice([1, 1, 1, 1, 1, 1, 2, 2, 3, 5])),
        )
        load = float(random.uniform(0.2, 1.4)) if random.random() < 0.55 else _log_uniform(random, 1e-4, 0.2)
        standby = str(random.choice(["cold", "hot", "warm"], p=[0.7, 0.2, 0.1]))
        request = {
            "units": units,
            "spares": int(_log_uniform(random, 1.5, 14)) - 1,
            "repairers": repairers,
            "standby": standby,
            **({"standby_factor": float(random.uniform(0.1, 0.9))} if standby == "warm" else {}),
            "fail_while_down": bool(random.random() < 0.85),
            "lifetime": draw_law(random, units / load / min(repairers, units)),
            "repair": draw_law(random, 1.0),
            "include_mttf": False,
        }
        up, down, _ = by_birth_death(Problem(HyperexpRequest(**request))).totals.long_run
        if up - down < 15 * math.log(10):
            return request


class Reference(NamedTuple):
    kind: str
    unavailability: float
    error: float
    """Relative; for a simulation, three standard errors."""


def reference_for(request):
    problem = Problem(HyperexpRequest(**{**request, "seed": 20_261}))
    found = _exact(problem) or _wear_out_limit(problem)
    if found is None or found.error > 1e-3:
        found = min(filter(None, [found, _simulated(problem)]), key=lambda each: each.error, default=None)
    return found if found and found.error <= LOOSEST_REFERENCE else None


def _exact(problem):
    laws = (problem.lifetime, problem.repair)
    if any(law.phase_count is None for law in laws) or (
        problem.layout.units > 40 and laws[0].phase_count > 1
    ):
        return None
    try:
        pool = AssembledPool(problem.layout, *(law.phases() for law in laws), most_states=4_000)
    except MemoryError:
        return None
    levels = pool.by_level(pool.stationary_by_gth())
    return Reference("exact", float(levels[problem.layout.spares + 1 :].sum()), 1e-12)


def _wear_out_limit(problem):
    """If new units outlast any outage, failures come as from exponential units that are not replaced."""
    (units, spares, crew, pace, fail_while_down), lifetime, repair = problem.experiment[:3]
    if crew > 1 or 0 < pace < 1 or not fail_while_down or units <= spares or lifetime.has_atoms:
        return None
    *_, shorter, longer = repair.moments(spares + 4)
    window = max(float(longer / shorter), (spares + 1) * repair.mean)
    early = float(lifetime.transform(np.array([1 / window]))[0]) * lifetime.mean / window
    load = min(problem.failure_rate * window, 1)
    error = 3 * (early + load) * (spares + 1) ** 2 / units + load**8 + 3 * (window * lifetime.sharpness) ** 3
    if error > LOOSEST_REFERENCE:
        return None
    exponential = {"family": "exponential", "mean": lifetime.mean}
    changes = {"units": problem.layout.ageing_at(0), "spares": 0, "lifetime": exponential}
    limit = by_embedded_chain(Problem(HyperexpRequest(**{**problem.request.model_dump(), **changes})))
    tail = float(limit.probabilities[spares + 1 :].sum()) if limit else 0
    return Reference("limit", tail, error) if tail > 1e-18 else None


def _simulated(problem):
    if simulate_long_run(problem.experiment, 1e-9, SIMULATED_EVENTS // 25).error > 5 * LOOSEST_REFERENCE:
        return None
    result = simulate_long_run(problem.experiment, 2e-4, SIMULATED_EVENTS)
    down = float(probabilities_of(result.levels)[problem.layout.spares + 1 :].sum())
    return Reference("simulation", down, 1.5 * result.error)
