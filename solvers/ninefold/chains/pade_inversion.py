"""Inversion of a Laplace transform that is costly to evaluate, for smooth functions.

The Fourier series along Re s = σ is summed by Padé approximants (Wynn's ε algorithm, as in Crump's and
de Hoog's methods), which needs some thirty values of the transform where filtering needs hundreds:

    ε(j + 1, n) = ε(j − 1, n + 1) + 1 / (ε(j, n + 1) − ε(j, n)),  from the partial sums ε(0, n).

Crump, "Numerical inversion of Laplace transforms using a Fourier series approximation", J. ACM 23 (1976).
"""

import math

import numpy as np

from ninefold.arrays import Complexes, Floats

TERMS = 29
"""Odd, so that the table ends in an even column."""
_PERIOD = 3
"""In units of the longest time."""
_DAMPING = 30
"""σP: later periods leak in with a weight of 1e-13, and rounding grows by e to a third of it."""


def inversion_points(longest: float) -> Complexes:
    return np.asarray((_DAMPING + 2j * math.pi * np.arange(TERMS)) / (_PERIOD * longest))


def invert(transforms: Complexes, times: Floats, longest: float) -> tuple[Floats, Floats]:
    """Values and absolute errors, by function and time, of functions that stay within [0, max(1, t)].

    `transforms` has a row for each function, at `inversion_points(longest)`.
    """
    at = np.concatenate([times, [longest / 2, longest]])
    terms = transforms[:, None, :] * np.exp(np.outer(at, inversion_points(longest))) * 2 / (_PERIOD * longest)
    terms[..., 0] /= 2
    scale = np.maximum(abs(terms).max(axis=-1), 1e-300)
    limits = _accelerated(np.cumsum(terms / scale[..., None], axis=-1)).real * scale
    values = limits[-1]
    errors = abs(limits[-3:-1] - values).max(axis=0) + 1e-14 * scale
    # The next period leaks in; a power law through the last two times overstates its height.
    half, whole = np.maximum(abs(values[:, -2:]), 1e-300).T
    later = np.minimum(whole * np.clip(whole / half, 1, 1e100) ** math.log2(1 + _PERIOD), max(1, 4 * longest))
    return values[:, :-2], errors[:, :-2] + math.exp(-_DAMPING) * later[:, None]


def _accelerated(sums: Complexes) -> Complexes:
    """The last entry of each even column of the ε table; one that breaks down keeps the one before."""
    before, column = np.zeros_like(sums), sums
    limits = [sums[..., -1]]
    with np.errstate(all="ignore"):
        for step in range(1, sums.shape[-1]):
            before, column = column, before[..., 1 : column.shape[-1]] + 1 / np.diff(column)
            if step % 2 == 0:
                limits.append(np.where(np.isfinite(column[..., -1]), column[..., -1], limits[-1]))
    return np.array(limits)
