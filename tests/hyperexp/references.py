"""Exact figures of a pool with phase-type laws, from its equations over its plain states."""

import numpy as np
from scipy.linalg import expm

from tests.hyperexp.assembled import AssembledPool
from tests.hyperexp.pools import problem


def assembled(*system, **options):
    made = problem(*system, **options)
    return AssembledPool(made.rules, made.lifetime.phases(), made.repair.phases())


def exact_indices(pool):
    stationary, spares = pool.stationary_by_gth(), pool.rules.spares
    rates = pool.rates.tocoo()
    rising = pool.levels[rates.col] > pool.levels[rates.row]
    flows = np.bincount(pool.levels[rates.row[rising]], (stationary[rates.row] * rates.data)[rising])
    filled = sum(p * pool.filled.get(state, 0) for p, state in zip(stationary, pool.states, strict=True))
    levels = pool.by_level(stationary)
    return {
        "unavailability": levels[spares + 1 :].sum(),
        "failure_frequency": flows[spares],
        "throughput": flows.sum(),
        "fill_rate": filled / (filled + flows[spares:].sum()),
        "wait_probability": flows[pool.rules.crew :].sum() / flows.sum(),
        "mean_failed_units": levels @ np.arange(len(levels)),
    }


def exact_mission(pool, time):
    down, size = pool.levels > pool.rules.spares, len(pool.levels)
    counting = np.zeros((size + 1, size + 1))
    counting[:size, :size], counting[:size, size] = pool.generator().toarray(), down
    *state, down_time = np.append(pool.initial(), 0) @ expm(counting * time)
    stopped = pool.initial() @ expm(counting[:size, :size] * ~down[:, None] * time)
    return {"unreliability": stopped @ down, "unavailability": state @ down, "down_time": down_time}
