"""How long a pool remembers its start."""

import math

import numpy as np

from ninefold.pools.problem import Problem

FORGOTTEN = 1e-4
"""The share of its first excess that is left in the rate of outages when a fleet counts as settled."""


def settling_time(problem: Problem) -> float:
    """After which a pool has forgotten that its units were new together.

    The renewal density nears 1/μ as E(X − t)⁺/μ² in a long tail, and its waves shrink by the peak of the
    lifetime's characteristic function in each life: Feller, vol. 2, chapter XI.
    """
    rules, life = problem.rules, problem.lifetime
    if not rules.crew:
        return math.inf
    left = FORGOTTEN / (rules.spares + 1)
    shop = 10 * problem.repair.mean * (1 + problem.repair.cv**2) / max(1 - problem.load, 0.05) ** 2
    if life.is_exponential:
        return shop
    *quartiles, last = life.time_at_hazard([0.29, 0.69, 1.39, 80])
    grid = np.geomspace(life.mean, max(last, 2 * life.mean), 200)
    beyond = np.cumsum((life.sf(grid) * np.gradient(grid))[::-1])[::-1]
    tail = grid[np.argmax(np.append(beyond[:-1], 0) < left * life.mean)]
    periods = np.maximum([life.mean, *quartiles], life.mean / 4)
    peaks = np.abs(life.transform(2j * np.pi / periods))
    waves = float(np.max(periods * math.log(left) / np.log(np.clip(peaks, 1e-9, 1 - 1e-12))))
    # Warm spares take turns, so it takes longer for each unit to have run.
    return max(float(tail), waves) * (1 + rules.is_warm * rules.spares / rules.units) + shop
