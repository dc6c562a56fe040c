"""Uniformization step by step: the rewards rₖ = p₀Pᵏr, and their Poisson averages.

The steps end early once the states that can still be left only shrink together. If |pP − ρp| ≤ εp + d on
them, then for all j the vector pPʲ is ρʲp within a share (1 + ε/ρ)ʲ − 1, but for a mass of jΣd. This covers
the long run (ρ = 1) and a first failure (ρ < 1), and unlike a test that two steps agree, it is a bound.

Grassmann, "Transient solutions in Markovian queueing systems", Computers & Operations Research 4 (1977).
The bound is that of Collatz and Wielandt: Varga, Matrix Iterative Analysis (2nd ed., 2000), section 2.1.
"""

import math
import sys
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ninefold.arrays import Booleans, Floats
from ninefold.laws.remainders import exp_remainder, log_remainder
from ninefold.progress import checkpoint, report

TERMS = 34
"""Of the series for one jump, after which nothing is left in a double."""
SMALLEST = 1e-305
SCALE = 2.0**510
"""Vectors and matrices are held times this, so that no product is subnormal, which is many times slower."""
ELEMENTS_AT_ONCE = 500_000
_DEVIATIONS = 38
"""A Poisson count is this far from its mean with a probability below `SMALLEST`."""
_STEPS_BETWEEN_TESTS = 200
_AIM = 1e-7
"""The error that ending early may cause, once relatively and once by mass."""


class Rewards(NamedTuple):
    """A row for each time and a column for each reward."""

    at: Floats
    mean: Floats
    """Averaged over (0, t)."""
    error: Floats
    """For each time: a bound on the relative error."""
    floor: Floats
    """For each time: a bound on the probability that was lost on the way."""


def jumps_needed(mean: float, states: int) -> int:
    """Terms of the series after which nothing is left, even for the most distant state."""
    return int(mean + min(9 * math.sqrt(mean) + TERMS + states, _DEVIATIONS * math.sqrt(mean) + 200))


def poisson(means: Floats, counts: Floats) -> Floats:
    logs = special.xlogy(counts, means[:, None]) - means[:, None] - special.gammaln(counts + 1)
    weights = np.exp(logs)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def running_mean(sequence: Floats) -> Floats:
    """Its Poisson average is the average of the reward over (0, t)."""
    return np.cumsum(sequence, axis=0) / np.arange(1, len(sequence) + 1)[:, None]


class _Geometric(NamedTuple):
    """The rewards from step K on: r(K + j) = absorbed + ρʲ live + (1 − ρʲ) inflow / κ, with κ = 1 − ρ."""

    first: int
    absorbed: Floats
    live: Floats
    inflow: Floats
    loss: float
    """κ."""
    drift: float = 0.0
    """ε/ρ."""
    stray: float = 0.0
    """Σd."""

    def after(self, decays: Floats) -> Floats:
        """With ρʲ = exp(−decays)."""
        left, gone = np.exp(-decays)[:, None], -np.expm1(-decays)[:, None]
        return np.asarray(self.absorbed + left * self.live + gone * self.inflow / self.loss)

    def is_far(self, jumps: Floats) -> Booleans:
        """Whether the steps before the first have no weight at all."""
        return np.asarray(jumps * (1 - self.loss) - _DEVIATIONS * np.sqrt(jumps) > self.first)

    def averages(self, jumps: Floats, before: Floats) -> Floats:
        """Both Poisson averages at far times, in closed form. `before` is the sum of the earlier rewards."""
        lag = self.first * float(log_remainder(np.array([-self.loss]))[0])
        decays = self.loss * (jumps - self.first) - lag
        totals = (
            before
            + np.outer(jumps - self.first, self.absorbed)
            + np.outer(-np.expm1(-decays) / self.loss, self.live)
            + np.outer((exp_remainder(decays, 2) + lag) / self.loss**2, self.inflow)
        )
        return np.hstack([self.after(decays), totals / jumps[:, None]])


def _geometric(
    first: int, now: Floats, then: Floats, live: Booleans, ending: Floats, rewards: Floats, longest: float
) -> _Geometric:
    """`ending` has each state's chance of being absorbed in a step, and then the rewards that this brings."""
    shares = now * live / now.sum()
    flows = shares @ ending
    loss = min(max(flows[0] / max(shares.sum(), SMALLEST), 1e-100), 0.5)
    allowed = max(_AIM / longest, 8 * sys.float_info.epsilon)
    stray = np.maximum(abs(then - (1 - loss) * now) - allowed * now, 0) @ live / now.sum()
    absorbed = now * ~live / now.sum() @ rewards
    return _Geometric(first, absorbed, shares @ rewards, flows[1:], loss, allowed / (1 - loss), float(stray))


def by_stepping(
    step: Any, initial: Floats, rewards: Floats, jumps: Floats, watched: Booleans, most_steps: float
) -> Rewards | None:
    """None if it would take more than `most_steps`. Only the `watched` rewards hold up an early end."""
    states, kinds = rewards.shape
    sequence, rest = _sequence(step, initial, rewards, jumps, watched, most_steps)
    results = np.empty((len(jumps), 2 * kinds))
    far = rest.is_far(jumps) if rest else np.zeros(len(jumps), bool)
    count = jumps_needed(float(jumps[~far].max(initial=0)), states)
    if rest:
        results[far] = rest.averages(jumps[far], sequence.sum(axis=0))
        decays = -math.log1p(-rest.loss) * np.arange(max(count - rest.first, 0), dtype=float)
        sequence = np.vstack([sequence, rest.after(decays)])
    elif len(sequence) < count:
        return None
    if not far.all():
        results[~far] = _averages(sequence, jumps[~far], states)
    # A rounding counts once for each step, and the Poisson weights come from logarithms.
    taken = np.minimum(jumps, len(sequence))
    error = sys.float_info.epsilon * 4 * (taken + 300) * np.log2(taken + 2)
    floor = SMALLEST * states * (2 * jumps + 1)
    if rest:
        later = np.maximum(jumps + _DEVIATIONS * np.sqrt(jumps) + 200 - rest.first, 0)
        error, floor = error + np.expm1(np.minimum(rest.drift * later, 700)), floor + rest.stray * later
    return Rewards(results[:, :kinds], results[:, kinds:], error, floor)


def _averages(sequence: Floats, jumps: Floats, states: int) -> Floats:
    """The Poisson averages of the rewards, and then of their running means."""
    both = np.hstack([sequence, running_mean(sequence)])
    results, parts = np.empty((len(jumps), both.shape[1])), 1 + len(jumps) * len(both) // ELEMENTS_AT_ONCE
    for part in np.array_split(np.argsort(jumps), min(parts, len(jumps))):
        checkpoint()
        shortest, longest = jumps[part[0]], jumps[part[-1]]
        low, high = int(max(shortest - _DEVIATIONS * math.sqrt(shortest), 0)), jumps_needed(longest, states)
        results[part] = poisson(jumps[part], np.arange(low, high, dtype=float)) @ both[low:high]
    return results


def _sequence(
    step: Any, initial: Floats, rewards: Floats, jumps: Floats, watched: Booleans, most_steps: float
) -> tuple[Floats, _Geometric | None]:
    """The rewards at each step, and how they go on if they were ended early."""
    longest = float(jumps.max())
    count = int(min(jumps_needed(longest, len(initial)), most_steps))
    forward = step.T if isinstance(step, np.ndarray) else step.T.tocsr()
    live = (step > 0).sum(axis=1) > (step.diagonal() > 0)
    ending = step @ (np.column_stack([np.ones(len(live)), rewards]) * ~live[:, None])
    vectors = np.empty((min(max(ELEMENTS_AT_ONCE // 8 // len(live), 1), _STEPS_BETWEEN_TESTS), len(live)))
    vector, pieces, done, tested = initial * SCALE, [], 0, 0
    while done < count:
        report(done / count, "Stepping through time")
        batch = vectors[: count - done]
        for row in batch:
            row[:] = vector
            vector = forward @ vector
        pieces.append(batch @ rewards / batch.sum(axis=1, keepdims=True))
        done += len(batch)
        if done >= tested + _STEPS_BETWEEN_TESTS:
            vector[vector < SMALLEST * SCALE] = 0
            rest, tested = _geometric(done, vector, forward @ vector, live, ending, rewards, longest), done
            # From here on each reward moves one way, so it is least at an end.
            ends = rest.after(np.array([0, -math.log1p(-rest.loss) * longest]))
            if rest.stray * longest <= _AIM * ends[:, watched].min(initial=1) + SMALLEST:
                return np.concatenate(pieces), rest
    return np.concatenate(pieces), None
