"""Expected rewards of a chain at given times, as sums of non-negative terms only.

With Λ the largest exit rate, P = I + Q/Λ is stochastic and e^(Qt) = Σₖ Poisson(k; Λt) Pᵏ. Stepping sums
this series for one vector, at a cost in proportion to Λt. Squaring forms e^(Q/Λ) and doubles its time
again and again, at a cost in proportion to log Λt; each mission time takes the powers of its binary digits.

Reibman and Trivedi, "Numerical transient analysis of Markov models", Computers & Operations Research 15
(1988). Xue and Ye, "Computing exponentials of essentially non-negative matrices entrywise to high relative
accuracy", Mathematics of Computation 82 (2013).
"""

import math
import sys
from typing import Any

import numpy as np
from scipy import sparse

from ninefold.arrays import Booleans, Floats
from ninefold.chains.chain import Chain, Start
from ninefold.chains.stepping import (
    ELEMENTS_AT_ONCE,
    SCALE,
    SMALLEST,
    TERMS,
    Rewards,
    by_stepping,
    poisson,
    running_mean,
)
from ninefold.chains.stepping import jumps_needed as jumps_needed
from ninefold.progress import checkpoint, report, span

MAX_SQUARED = 3_000
"""The most states whose dense matrix is squared."""
MAX_STEPS = 5_000_000
MAX_STEPPING_SECONDS = 900

_EARLY = 300
"""A path that matters, however unlikely, makes at most 4Λt jumps when Λt is above this, and at most 2Λt
when Λt is above the number of states. So, from there on, `TERMS` cover a time of 1/Λ."""
_WORTH_A_TRY = 0.03
"""Before a squaring that takes this many seconds, a third of them go to steps, which may end early."""
_AS_GOOD = 2e-7
"""Steps that ended early with a larger error give way to squaring."""
_SECONDS_IN_HOPE = 30
"""What steps may take where they are affordable only if they end early."""


class TooStiffError(Exception):
    """Neither method can reach the longest time. Its arguments are the number of states, and Λt."""


def _seconds_per_step(states: int, transitions: int) -> float:
    return 6e-6 + 1.5e-9 * (states + transitions)


def _stepping_seconds(states: int, transitions: int, jumps: float, count: int) -> float:
    steps = jumps_needed(jumps, states)
    seconds = steps * _seconds_per_step(states, transitions) + 3e-8 * count * min(steps, 80 * steps**0.5)
    return seconds if steps <= MAX_STEPS and seconds <= MAX_STEPPING_SECONDS else math.inf


def _squaring_seconds(states: int, transitions: int, jumps: float, count: int) -> float:
    if states > MAX_SQUARED or jumps <= min(states, _EARLY):
        return math.inf
    product = 4e-5 + states * (states + count / 2) * (1e-8 + 6e-11 * states)
    term = min(product, 2e-9 * states * (2 * states + transitions))
    return TERMS * term + math.log2(jumps) * product + _stepping_seconds(states, transitions, 1, count)


def rewards_seconds(states: int, transitions: int, jumps: float, count: int) -> float:
    """The cost of `count` times, the longest with Λt = `jumps`; inf if both methods are out of reach."""
    size = (states, transitions, jumps, count)
    return min(_stepping_seconds(*size), _squaring_seconds(*size))


def expected_rewards(
    chain: Chain, start: Start, rewards: Floats, times: Floats, watched: Booleans | None = None
) -> Rewards:
    """`rewards` has a row for each state, none negative. Any not `watched` need only be right to `floor`.

    It may raise `TooStiffError` where `rewards_seconds` is infinite.
    """
    exits, initial = chain.exit_rates(), chain.initial(start)
    pace = float(exits.max()) or 1.0
    jumps, step = times * pace, _step_matrix(chain, exits, pace)
    size = (chain.size, len(chain.rates), float(jumps.max()), len(times))
    stepping, squaring = _stepping_seconds(*size), _squaring_seconds(*size)
    watched = np.asarray(rewards.any(axis=0) if watched is None else watched)
    if stepping <= squaring or squaring > _WORTH_A_TRY:
        seconds = squaring / 3 if squaring < stepping else math.inf
        if stepping == squaring == math.inf:
            seconds = _SECONDS_IN_HOPE
        most_steps = seconds / _seconds_per_step(*size[:2])
        with span(0, 0.2 if squaring < stepping else 1):
            found = by_stepping(step, initial, rewards, jumps, watched, most_steps)
        if found and (stepping <= squaring or found.error.max() < _AS_GOOD):
            return found
    if squaring == math.inf:
        raise TooStiffError(chain.size, jumps.max())
    at, mean = _by_squaring(step, initial, rewards, np.maximum(jumps, 1))
    # A rounding counts once for each jump that a path cannot do without, and ln 1e308 is about 700.
    error = sys.float_info.epsilon * (np.log2(jumps + 2) + TERMS) * (chain.size + 700)
    found = Rewards(at, mean, error, SMALLEST * chain.size * (2 * jumps + 1))
    if (early := jumps <= min(chain.size, _EARLY)).any():
        with span(1, 1):
            stepped = by_stepping(step, initial, rewards, jumps[early], watched, math.inf)
        for whole, part in zip(found, stepped or (), strict=True):
            whole[early] = part
    return found


def _step_matrix(chain: Chain, exits: Floats, pace: float) -> Any:
    """P: dense if that is quicker."""
    if chain.size**2 > 10_000 + 20 * len(chain.rates):
        return (chain.matrix() / pace + sparse.diags_array((pace - exits) / pace)).tocsr()
    step = np.diag(pace - exits)
    np.add.at(step, (chain.sources, chain.targets), chain.rates)
    return step / pace


def _by_squaring(step: Any, initial: Floats, rewards: Floats, jumps: Floats) -> tuple[Floats, Floats]:
    """In units of 1/Λ: `power` is e^(Q·2ʲ), and `earned` the reward within 2ʲ from each state."""
    fractions, wholes = np.modf(jumps)
    power, earned, visited = _first_interval(step, initial, rewards)
    weights = poisson(fractions, np.arange(TERMS, dtype=float))
    vectors = weights @ visited
    totals = fractions[:, None] * (weights @ running_mean(visited @ rewards / SCALE))
    levels = math.frexp(wholes.max())[1]
    for level in range(levels):
        report(level / levels, "Doubling the time")
        if level:
            earned = earned + power @ earned / SCALE
            power = _stochastic_product(power, power)
        wholes, digits = np.divmod(wholes, 2)
        if len(taking := np.flatnonzero(digits)):
            totals[taking] += vectors[taking] @ earned / SCALE
            vectors[taking] = _stochastic_product(vectors[taking], power)
    return vectors @ rewards / SCALE, totals / jumps[:, None]


def _first_interval(step: Any, initial: Floats, rewards: Floats) -> tuple[Floats, Floats, Floats]:
    """e^(Q/Λ), the reward within 1/Λ from each state, and the start's row of each Pᵏ."""
    states = len(rewards)
    weights = poisson(np.ones(1), np.arange(TERMS, dtype=float))[0]
    beyond = np.append(np.cumsum(weights[:0:-1])[::-1], 0)
    power, waited, visited = np.empty((states, states)), np.zeros(rewards.shape), np.empty((TERMS, states))
    width = max(ELEMENTS_AT_ONCE // 4 // states, 64)
    for left in range(0, states, width):
        columns = slice(left, left + width)
        term = SCALE * np.eye(states, min(width, states - left), -left)
        total = np.zeros(term.shape)
        for k, weight in enumerate(weights):
            checkpoint()
            visited[k, columns] = initial @ term
            total += weight * term
            term = step @ term
        power[:, columns] = total
    for weight in beyond[::-1]:
        waited = step @ waited + weight * rewards
    power[power < SMALLEST * SCALE] = 0
    return power, waited, visited


def _stochastic_product(left: Floats, right: Floats) -> Floats:
    """Rows are scaled back to a sum of 1: otherwise their rounding would double with each squaring."""
    product = np.empty(left.shape)
    height = max(ELEMENTS_AT_ONCE // len(right), 128)
    for top in range(0, len(left), height):
        checkpoint()
        rows = np.matmul(left[top : top + height], right, out=product[top : top + height])
        rows *= SCALE / rows.sum(axis=1, keepdims=True)
        rows[rows < SMALLEST * SCALE] = 0
    return product
