"""Expected rewards of a chain at given times, as sums of non-negative terms only.

With Λ the largest exit rate, P = I + Q/Λ is stochastic and e^(Qt) = Σₖ Poisson(k; Λt) Pᵏ. Stepping sums
this series for one vector, at a cost in proportion to Λt. Squaring forms e^(Q/Λ) and doubles its time
again and again, at a cost in proportion to log Λt; each mission time takes the powers of its binary digits.
"""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from ninefold.arrays import Floats
from ninefold.chains.chain import Chain
from ninefold.progress import checkpoint, report, span

MAX_SQUARED = 3_000
"""The most states whose dense matrix is squared."""
MAX_STEPS = 5_000_000
MAX_STEPPING_SECONDS = 900

_EARLY = 300
"""A path that matters, however unlikely, makes at most 4Λt jumps when Λt is above this, and at most 2Λt
when Λt is above the number of states. So, from there on, `_TERMS` cover a time of 1/Λ."""
_TERMS = 34
_SMALLEST = 1e-305
_SCALE = 2.0**510
"""Matrices are held times this, so that no product is subnormal, which is many times slower."""
_ELEMENTS_AT_ONCE = 500_000


class Rewards(NamedTuple):
    """A row for each time and a column for each reward."""

    at: Floats
    mean: Floats
    """Averaged over (0, t)."""
    error: Floats
    """For each time: a bound on the relative error from rounding."""
    floor: Floats
    """For each time: a bound on the absolute error from underflow."""


def jumps_needed(mean: float, states: int) -> int:
    """Terms of the series after which nothing is left, even for the most distant state."""
    return int(mean + min(9 * math.sqrt(mean) + _TERMS + states, 38 * math.sqrt(mean) + 200))


def _stepping_seconds(states: int, transitions: int, jumps: float, count: int) -> float:
    steps = jumps_needed(jumps, states)
    seconds = steps * (8e-6 + 3e-9 * (states + transitions)) + 3e-8 * count * min(steps, 80 * steps**0.5)
    return seconds if steps <= MAX_STEPS and seconds <= MAX_STEPPING_SECONDS else math.inf


def _squaring_seconds(states: int, transitions: int, jumps: float, count: int) -> float:
    if states > MAX_SQUARED or jumps <= min(states, _EARLY):
        return math.inf
    product = 4e-5 + states * (states + count / 2) * (1e-8 + 6e-11 * states)
    term = min(product, 2e-9 * states * (2 * states + transitions))
    return _TERMS * term + math.log2(jumps) * product + _stepping_seconds(states, transitions, 1, count)


def rewards_seconds(states: int, transitions: int, jumps: float, count: int) -> float:
    """The cost of `count` times, the longest with Λt = `jumps`; inf if both methods are out of reach."""
    size = (states, transitions, jumps, count)
    return min(_stepping_seconds(*size), _squaring_seconds(*size))


def expected_rewards(chain: Chain, start: int, rewards: Floats, times: Floats) -> Rewards:
    """`rewards` has a row for each state, with entries from 0 to 1. `rewards_seconds` must be finite."""
    exits = chain.exit_rates()
    pace = float(exits.max()) or 1.0
    jumps, step = times * pace, _step_matrix(chain, exits, pace)
    size = (chain.size, len(chain.rates), float(jumps.max()), len(times))
    squared = _squaring_seconds(*size) < _stepping_seconds(*size)
    late = jumps > (min(chain.size, _EARLY) if squared else math.inf)
    at, mean = np.empty((2, len(times), rewards.shape[1]))
    if not late.all():
        with span(0, 0 if squared else 1):
            at[~late], mean[~late] = _by_stepping(step, start, rewards, jumps[~late])
    if late.any():
        at[late], mean[late] = _by_squaring(step, start, rewards, jumps[late])
    # A rounding counts once for each jump that a path cannot do without, and ln 1e308 is about 700.
    doublings = np.log2(jumps + 2)
    roundings = np.where(late, (doublings + _TERMS) * (chain.size + 700), 4 * (jumps + _EARLY) * doublings)
    return Rewards(at, mean, sys.float_info.epsilon * roundings, _SMALLEST * chain.size * (2 * jumps + 1))


def _step_matrix(chain: Chain, exits: Floats, pace: float) -> Any:
    """P: dense if that is quicker."""
    if chain.size**2 > 10_000 + 20 * len(chain.rates):
        return (chain.matrix() / pace + sparse.diags_array((pace - exits) / pace)).tocsr()
    step = np.diag(pace - exits)
    np.add.at(step, (chain.sources, chain.targets), chain.rates)
    return step / pace


def _poisson(means: Floats, counts: Floats) -> Floats:
    logs = special.xlogy(counts, means[:, None]) - means[:, None] - special.gammaln(counts + 1)
    weights = np.exp(logs)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _running_mean(sequence: Floats) -> Floats:
    """Its Poisson average is the average of the reward over (0, t)."""
    return np.cumsum(sequence, axis=0) / np.arange(1, len(sequence) + 1)[:, None]


def _by_stepping(step: Any, start: int, rewards: Floats, jumps: Floats) -> tuple[Floats, Floats]:
    states, kinds = rewards.shape
    count = jumps_needed(float(jumps.max()), states)
    sequence, forward = np.empty((count, kinds)), step.T if isinstance(step, np.ndarray) else step.T.tocsr()
    vectors = np.empty((min(max(_ELEMENTS_AT_ONCE // 4 // states, 1), 256), states))
    vector = np.zeros(states)
    vector[start] = _SCALE
    for first in range(0, count, len(vectors)):
        report(first / count, "Stepping through time")
        batch = vectors[: count - first]
        for row in batch:
            row[:] = vector
            vector = forward @ vector
        vector[vector < _SMALLEST * _SCALE] = 0
        sequence[first : first + len(batch)] = batch @ rewards / batch.sum(axis=1, keepdims=True)
    sequence = np.hstack([sequence, _running_mean(sequence)])
    results, in_order = np.empty((len(jumps), 2 * kinds)), np.argsort(jumps)
    for part in np.array_split(in_order, min(1 + len(jumps) * count // _ELEMENTS_AT_ONCE, len(jumps))):
        checkpoint()
        shortest, longest = jumps[part[0]], jumps[part[-1]]
        low, high = int(max(shortest - 38 * math.sqrt(shortest), 0)), jumps_needed(longest, states)
        results[part] = _poisson(jumps[part], np.arange(low, high, dtype=float)) @ sequence[low:high]
    return results[:, :kinds], results[:, kinds:]


def _by_squaring(step: Any, start: int, rewards: Floats, jumps: Floats) -> tuple[Floats, Floats]:
    """In units of 1/Λ: `power` is e^(Q·2ʲ), and `earned` the reward within 2ʲ from each state."""
    fractions, wholes = np.modf(jumps)
    power, earned, visited = _first_interval(step, start, rewards)
    weights = _poisson(fractions, np.arange(_TERMS, dtype=float))
    vectors = weights @ visited
    totals = fractions[:, None] * (weights @ _running_mean(visited @ rewards / _SCALE))
    levels = math.frexp(wholes.max())[1]
    for level in range(levels):
        report(level / levels, "Doubling the time")
        if level:
            earned = earned + power @ earned / _SCALE
            power = _stochastic_product(power, power)
        wholes, digits = np.divmod(wholes, 2)
        if len(taking := np.flatnonzero(digits)):
            totals[taking] += vectors[taking] @ earned / _SCALE
            vectors[taking] = _stochastic_product(vectors[taking], power)
    return vectors @ rewards / _SCALE, totals / jumps[:, None]


def _first_interval(step: Any, start: int, rewards: Floats) -> tuple[Floats, Floats, Floats]:
    """e^(Q/Λ), the reward within 1/Λ from each state, and the start's row of each Pᵏ."""
    states = len(rewards)
    weights = _poisson(np.ones(1), np.arange(_TERMS, dtype=float))[0]
    beyond = np.append(np.cumsum(weights[:0:-1])[::-1], 0)
    power, waited, visited = np.empty((states, states)), np.zeros(rewards.shape), np.empty((_TERMS, states))
    width = max(_ELEMENTS_AT_ONCE // 4 // states, 64)
    for left in range(0, states, width):
        columns = slice(left, left + width)
        term = _SCALE * np.eye(states, min(width, states - left), -left)
        total = np.zeros(term.shape)
        for k, weight in enumerate(weights):
            checkpoint()
            visited[k, columns] = term[start]
            total += weight * term
            term = step @ term
        power[:, columns] = total
    for weight in beyond[::-1]:
        waited = step @ waited + weight * rewards
    power[power < _SMALLEST * _SCALE] = 0
    return power, waited, visited


def _stochastic_product(left: Floats, right: Floats) -> Floats:
    """Rows are scaled back to a sum of 1: otherwise their rounding would double with each squaring."""
    product = np.empty(left.shape)
    height = max(_ELEMENTS_AT_ONCE // len(right), 128)
    for top in range(0, len(left), height):
        checkpoint()
        rows = np.matmul(left[top : top + height], right, out=product[top : top + height])
        rows *= _SCALE / rows.sum(axis=1, keepdims=True)
        rows[rows < _SMALLEST * _SCALE] = 0
    return product
