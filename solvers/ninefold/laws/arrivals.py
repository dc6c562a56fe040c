"""The number N of events that a Poisson stream brings during a random time.

    P(N = j) = E e^(−λX) (λX)ʲ / j!

Every figure is a sum of non-negative terms, so the far tail keeps its digits.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ninefold.arrays import Floats
from ninefold.progress import checkpoint

_TERMS_AT_ONCE = 100_000


class Arrivals(NamedTuple):
    exactly: Floats
    """P(N = j) for j below some size."""
    beyond: float
    """P(N ≥ size)."""
    overshoot: float
    """E max(N − size, 0)."""

    def at_least(self) -> Floats:
        """P(N ≥ j) for j from 0 to the size."""
        return np.cumsum(np.append(self.exactly, self.beyond)[::-1])[::-1]

    def past(self) -> Floats:
        """E max(N − j, 0) for j from 0 to the size."""
        return np.cumsum(np.append(self.at_least()[1:], self.overshoot)[::-1])[::-1]

    def plus(self, other: "Arrivals") -> "Arrivals":
        """For the sum of two independent times."""
        past = other.past()
        return Arrivals(
            np.convolve(self.exactly, other.exactly)[: len(self.exactly)].astype(float),
            self.beyond + float(self.exactly @ other.at_least()[:0:-1]),
            self.overshoot + self.beyond * past[0] + float(self.exactly @ past[:0:-1]),
        )


def mixed_poisson(means: Floats, weights: Floats, size: int) -> Arrivals:
    """For a time that gives each of the ascending `means` with the probability in `weights`."""
    kept = weights > 0
    means, weights = np.maximum(means[kept], 1e-300), weights[kept]
    counts = np.arange(size, dtype=float)
    log_factorials = special.gammaln(counts + 1)
    exactly = np.zeros(size)
    batch = max(_TERMS_AT_ONCE // size, 64)
    for first in range(0, len(means), batch):
        checkpoint()
        some = means[first : first + batch, None]
        # Outside this band a Poisson probability underflows.
        least, most = float(some[0, 0]), min(float(some[-1, 0]), 1e15)
        low = int(min(max(least - 39 * math.sqrt(least), 0), size))
        band = slice(low, int(most + 39 * math.sqrt(most) + 250))
        terms = counts[band] * np.log(some) - some - log_factorials[band]
        exactly[band] += weights[first : first + batch] @ np.exp(terms)
    beyond = special.gammainc(size, means)
    overshoot = np.maximum(means * beyond - size * special.gammainc(size + 1, means), 0)
    return Arrivals(exactly, float(weights @ beyond), float(weights @ overshoot))


def negative_binomial(shape: float, mean_per_shape: float, size: int) -> Arrivals:
    """For a gamma time."""
    share, rest = mean_per_shape / (1 + mean_per_shape), 1 / (1 + mean_per_shape)
    counts = np.arange(size - 1)
    steps = np.log((shape + counts) * share / (counts + 1))
    exactly = np.exp(np.concatenate([[0], np.cumsum(steps)]) - shape * math.log1p(mean_per_shape))

    def tail(count: int, of_shape: float) -> float:
        if share < 0.5:
            return float(special.betainc(count, of_shape, share))
        return float(special.betaincc(of_shape, count, rest))

    overshoot = shape * mean_per_shape * tail(size, shape + 1) - size * tail(size + 1, shape)
    return Arrivals(exactly, tail(size, shape), max(overshoot, 0))
