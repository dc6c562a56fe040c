"""Integrals of positive functions that are given by their logarithms, many at once.

Adaptive Gauss–Legendre quadrature. A rule of n points is exact to degree 2n − 1, so its error is about
the square of the last Legendre coefficients that the points show (P. Gonnet, "A review of error
estimation in adaptive quadrature", ACM Computing Surveys 44, 2012).
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from ninefold.arrays import Floats, Integers, Numbers
from ninefold.progress import checkpoint

_POINTS, _WEIGHTS = leggauss(12)
_MEAN_AND_TAIL = (legvander(_POINTS, 11) * _WEIGHTS[:, None] * (np.arange(12) + 0.5))[:, [0, 10, 11]].T
_PIECES = 3
_MOST_ROUNDS = 24
"""Of cutting in three, which brings an interval to 1e-11 of its width."""
_LARGEST_RISE = 1500.0
"""Between two points, in the logarithm: the whole range of doubles."""
_TERMS_AT_ONCE = 200_000
"""Few enough to stay in the processor's cache."""
LOG_ZERO = -1e300
"""Stands for −inf where a difference of two must not be NaN."""


def log_of(values: Floats) -> Floats:
    """The logarithm, with −inf for zero and no warning."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(values))


def in_pieces(function: Callable[[Numbers], Numbers], values: Numbers, terms: float) -> Numbers:
    """For a function that makes so many terms for each value, and has the values along its last axis."""
    if (count := min(1 + int(len(values) * terms / _TERMS_AT_ONCE), len(values))) < 2:
        return function(values)
    pieces = []
    for piece in np.array_split(values, count):
        checkpoint()
        pieces.append(function(piece))
    return np.concatenate(pieces, axis=-1)


def log_sums(logs: Floats, groups: Integers, count: int) -> Floats:
    """The logarithm of the sum in each of `count` groups."""
    largest = np.full(count, LOG_ZERO)
    np.maximum.at(largest, groups, logs)
    sums = np.bincount(groups, np.exp(logs - largest[groups]), count).astype(float)
    return np.asarray(largest + log_of(sums))


def log_integrals(
    log_integrand: Callable[[Integers, Floats], Floats],
    low: Floats,
    high: Floats,
    groups: Integers,
    tolerance: float,
) -> Floats:
    """The logarithm of the integral over each interval, to `tolerance` of the total of its group.

    `log_integrand(intervals, x)` gets a column of x for each of the intervals that it is told by number.
    """
    size, count = len(low), int(groups.max(initial=-1)) + 1
    intervals, middle, half = np.arange(size), (low + high) / 2, (high - low) / 2
    found, owners, settled = [], [], np.full(count, LOG_ZERO)
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        checkpoint()
        logs = np.maximum(log_integrand(intervals, middle + half * _POINTS[:, None]), LOG_ZERO)
        top = logs.max(axis=0)
        mean, *tail = _MEAN_AND_TAIL @ np.exp(logs - top)
        parts = np.where(top > LOG_ZERO, top + log_of(2 * half * mean), -np.inf)
        group = groups[intervals]
        totals = np.logaddexp(settled, log_sums(parts, group, count))
        roughness = (abs(tail[0]) + abs(tail[1])) / mean
        log_errors = parts + 2 * log_of(roughness)
        # A peak that one or two points carry may rise unseen beside them, by as much as it falls.
        (steep,) = np.nonzero(roughness > 0.3)
        fall = top[steep] - np.partition(logs[:, steep], -3, axis=0)[-3]
        log_errors[steep] += np.minimum(fall, _LARGEST_RISE)
        again = (log_errors > totals[group] + np.log(tolerance)) & (rounds_left > 0)
        found.append(parts[~again])
        owners.append(intervals[~again])
        if not again.any():
            break
        settled = np.logaddexp(settled, log_sums(found[-1], group[~again], count))
        intervals, half = np.tile(intervals[again], _PIECES), half[again] / _PIECES
        middle = (middle[again] + half * np.arange(1 - _PIECES, _PIECES, 2)[:, None]).ravel()
        half = np.tile(half, _PIECES)
    return log_sums(np.concatenate(found), np.concatenate(owners), size)
