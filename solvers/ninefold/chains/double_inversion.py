"""H(u, x) from its Laplace transform in both variables, by a double Fourier series:

    H(u, x) ≈ (2 / PQ) Re Σₖ Σ'ⱼ exp(θₖu + sⱼx) Ĥ(θₖ, sⱼ),    θₖ = σ + 2πik/P,  sⱼ = τ + 2πij/Q,

over all k and over j ≥ 0. Both sums are filtered, and the terms of each are doubled until it settles.

Choudhury, Lucantoni and Whitt, "Multidimensional transform inversion with applications to the transient
M/G/1 queue", Annals of Applied Probability 4 (1994).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Complexes, Floats
from ninefold.chains.laplace_inversion import smooth_filters
from ninefold.progress import checkpoint

_PIECE = 128
"""Terms in x whose transform is asked for at once. The same pieces recur, so they can be remembered."""
_AT_A_KINK = 1_024
"""A sum that needs this many terms is near a kink. At one its error falls as 1/terms, which Richardson's
extrapolation takes out; elsewhere that does no harm."""


class Series(NamedTuple):
    """The Fourier series in one of the variables."""

    abscissa: float
    period: float
    terms: int

    def points(self, first: int, last: int) -> Complexes:
        return np.asarray(self.abscissa + 2j * math.pi / self.period * np.arange(first, last))

    def weights(self, at: Floats) -> Complexes:
        """By filter, place and term; the first term counts half."""
        turns = np.outer(at / self.period, np.arange(self.terms)) % 1
        waves = np.exp(self.abscissa * at[:, None] + 2j * math.pi * turns) / self.period
        waves[:, 0] /= 2
        filters = smooth_filters(self.terms)
        if self.terms >= _AT_A_KINK:
            filters = 2 * filters - np.pad(smooth_filters(self.terms // 2), ((0, 0), (0, self.terms // 2)))
        return np.asarray(filters[:, None, :] * waves)


class Inverse(NamedTuple):
    values: Floats
    truncation: Floats
    """A row for the sum in u, and one for that in x."""
    magnitude: Floats
    """The sum of the terms' sizes, which rounding is a share of."""


Transform = Callable[[Complexes, Complexes], Complexes]
"""Takes θ with Im θ ≥ 0, and s. Gives a column for each s, and rows for the θ and then their conjugates."""


def summed(transform: Transform, along_u: Series, along_x: Series, us: Floats, xs: Floats) -> Inverse:
    rates, in_u, in_x = along_u.points(0, along_u.terms), along_u.weights(us), along_x.weights(xs)
    in_u = np.concatenate([in_u, in_u.conj()], axis=2)
    sums, magnitude = np.zeros((len(in_u), len(in_x), len(us))), np.zeros(len(us))
    for first in range(0, along_x.terms, _PIECE):
        checkpoint()
        terms = transform(rates, along_x.points(first, first + _PIECE))
        outer = in_x[:, :, first : first + _PIECE]
        sums += 2 * np.einsum("fpj,gpj->fgp", in_u @ terms, outer).real
        magnitude += 2 * (abs(in_u[0]) @ abs(terms) * abs(outer[0])).sum(axis=1)
    checks = np.array([sums[1:, 0], sums[0, 1:]])
    return Inverse(sums[0, 0], 2 * abs(checks - sums[0, 0]).max(axis=1), magnitude)
