"""Recurrences over the levels of a pool. All their terms are positive, so they keep their digits."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dtbtrs

from ninefold.arrays import Floats


def linear(added: Floats, factors: ArrayLike) -> Floats:
    """yₖ = addedₖ + factorsₖ · yₖ₋₁, from y₋₁ = 0, down each column."""
    band = np.empty((len(added), 2))
    band[:-1, 1] = -np.broadcast_to(factors, len(added))[1:]
    return np.asarray(dtbtrs(band.T, added, uplo="L", diag="U")[0])


def continued_fraction(direct: Floats, by_return: Floats, other: Floats) -> Floats:
    """Nₖ = directₖ + by_returnₖ · Nₖ₋₁/(Nₖ₋₁ + otherₖ₋₁), from N₀ = direct₀.

    N is the rate of leaving a level in one way, at once or after a visit to the level before. `other` is
    the rate of leaving it in any other way.
    """
    rates, share = [], 0.0
    for first, second, rest in zip(direct.tolist(), by_return.tolist(), other.tolist(), strict=True):
        rates.append(rate := first + second * share)
        share = rate / (rate + rest)
    return np.array(rates)


def until_killed(down: Floats, up: Floats, killing: Floats, rewards: Floats) -> Floats:
    """From each level of a birth–death chain: each column of reward rates, summed until the chain is killed.

    This is tridiagonal elimination with each pivot found as a sum (Grassmann, Taksar and Heyman, 1985).
    """
    pivots = continued_fraction(killing, down, up) + up
    before_rising = linear(rewards / pivots[:, None], down / pivots)
    return linear(before_rising[::-1], (up / pivots)[::-1])[::-1]
