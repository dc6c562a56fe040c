"""Seeded `/hyperexp` requests over its whole range."""

import math

import numpy as np

from ninefold import HyperexpRequest, solve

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
        }
        problem = HyperexpRequest(**request).problem()
        means = {
            name: {"family": "exponential", "mean": getattr(problem, name).mean}
            for name in ("lifetime", "repair")
        }
        if solve("series", request | means).nines < 15:
            return request
