"""Tails of Taylor series, which keep the digits that a subtraction would lose."""

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from ninefold.arrays import Floats, Numbers

_SERIES_TERMS = 17
"""They reach rounding below 0.5 for the exponential, and below 0.1 for the logarithm."""
_RECIPROCALS = 1 / np.arange(1, _SERIES_TERMS + 4)
_INVERSE_FACTORIALS = np.append(1, _RECIPROCALS.cumprod())
_FEW = 500
"""Below so many numbers, one table of powers is quicker than Horner's rule."""


def _series(x: Numbers, coefficients: Floats) -> Numbers:
    terms = coefficients[:_SERIES_TERMS]
    return np.asarray(np.vander(x, len(terms)) @ terms[::-1] if len(x) < _FEW else polyval(x, terms))


def exp_remainder(z: Numbers, order: int) -> Numbers:
    """e^(−z) less the terms of its series below `order`."""
    if order < 2:
        return np.expm1(-z) if order else np.exp(-z)
    small = abs(z) < 0.5
    result = np.asarray(np.expm1(-z) - sum((-z) ** j * _INVERSE_FACTORIALS[j] for j in range(1, order)))
    near = -z[small]
    result[small] = near**order * _series(near, _INVERSE_FACTORIALS[order:])
    return result


def log_remainder(z: Numbers) -> Numbers:
    """z − ln(1 + z)."""
    small = abs(z) < 0.1
    result = np.asarray(z - special.log1p(z))
    near = -z[small]
    result[small] = near**2 * _series(near, _RECIPROCALS[1:])
    return result
