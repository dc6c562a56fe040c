"""Functions of time from their Laplace transforms, along a line in the right half-plane.

The trapezoid rule on Re s = σ is the Fourier series of e^(−σt) f(t) with a period P. It is summed under
a smooth filter, so it converges very fast where f is smooth and as 1/terms at a kink. One set of terms
serves all times within a factor of `BAND`, and the terms are doubled until the sums agree.

    f(t) ≈ (2/P) e^(σt) Re Σ'ₖ wₖ f̂(σ + 2πik/P) e^(2πikt/P)

Abate and Whitt, "The Fourier-series method for inverting transforms of probability distributions", Queueing
Systems 10 (1992). Gottlieb and Shu, "On the Gibbs phenomenon and its resolution", SIAM Review 39 (1997), for
the filter w.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ninefold.arrays import Complexes, Floats, Integers
from ninefold.progress import checkpoint

BAND = 4
PERIOD = 4
"""P, in units of the band's longest time."""
FEWEST_TERMS = 512
"""At the shortest time of a band, this many filter the jump at 0 down to rounding."""
_DAMPING = 34
"""σP. Later periods leak into the first with a weight of e^(−σP), which is below the rounding."""
_ROUNDING = 1e-15
_SHORTER = np.array([1, 0.71, 0.5])
"""Shares of the terms for the sum and for its two checks; one check might agree by chance."""
_TERMS_AT_ONCE = 8_192
_ELEMENTS_AT_ONCE = 200_000


class Inverse(NamedTuple):
    """A row for each time and a column for each function. Errors are absolute."""

    values: Floats
    truncation: Floats
    """The error that more terms would lessen."""
    rounding: Floats


def bands(times: Floats) -> Iterator[Integers]:
    """The places of the positive times, in groups that can share their terms."""
    left = np.flatnonzero(times > 0)
    while len(left):
        near = times[left] * BAND >= times[left].max()
        yield left[near]
        left = left[~near]


def smooth_filters(count: int) -> Floats:
    """Weights of the terms: a row for the sum, and one for each of its checks. They fall from 1 to 1e-15."""
    return np.asarray(special.erfc(11 * (np.arange(count) / (count * _SHORTER[:, None]) - 0.5)) / 2)


def refinements(
    transform: Callable[[Complexes], Complexes], times: Floats, first_terms: int, most_terms: int
) -> Iterator[Inverse]:
    """Ever better inverses at one band of times. `transform` gives a row for each function."""
    period = PERIOD * float(times.max())
    growth = np.exp(_DAMPING / period * times)[:, None] * (2 / period)
    pieces: list[Complexes] = []
    known, count = 0, first_terms
    while count <= most_terms:
        for first in range(known, count, _TERMS_AT_ONCE):
            checkpoint()
            orders = np.arange(first, min(first + _TERMS_AT_ONCE, count), dtype=complex)
            pieces.append(transform((_DAMPING + 2j * math.pi * orders) / period).T)
        terms = np.concatenate(pieces)
        terms[0] /= 2
        filtered = (terms * each[:, None] for each in smooth_filters(count))
        sums = np.array([_fourier_sums(each, times / period) for each in filtered]) * growth
        rounding = _ROUNDING * abs(terms).sum(axis=0) * growth
        yield Inverse(sums[0], 2 * abs(sums[1:] - sums[0]).max(axis=0), rounding)
        known, count = count, 2 * count


def _fourier_sums(terms: Complexes, turns: Floats) -> Floats:
    """Re Σₖ termsₖ e^(2πik·turns). With k = aW + b, only 2√count exponentials are needed for a time."""
    count, columns = terms.shape
    width = 1 << (count.bit_length() // 2)
    table = terms.reshape(count // width, width * columns)
    sums = []
    for part in np.array_split(turns, 1 + len(turns) * width * columns // _ELEMENTS_AT_ONCE):
        checkpoint()
        coarse = np.exp(2j * math.pi * (np.outer(part, np.arange(0, count, width)) % 1))
        fine = np.exp(2j * math.pi * (np.outer(part, np.arange(width)) % 1))
        sums.append((fine[:, None, :] @ (coarse @ table).reshape(len(part), width, columns))[:, 0].real)
    return np.concatenate(sums)
