"""Tails of Taylor series, which keep the digits that a subtraction would lose."""

from math import factorial

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from ninefold.arrays import Numbers


def exp_remainder(z: Numbers, order: int) -> Numbers:
    """e^(−z) less the terms of its series below `order`."""
    small = abs(z) < 0.5
    result = np.asarray(np.expm1(-z) - sum((-z) ** j / factorial(j) for j in range(1, order)))
    near = -z[small]
    result[small] = near**order * polyval(near, [1 / factorial(order + j) for j in range(15)])
    return result


def log_remainder(z: Numbers) -> Numbers:
    """z − ln(1 + z)."""
    small = abs(z) < 0.1
    result = np.asarray(z - special.log1p(z))
    near = -z[small]
    result[small] = near**2 * polyval(near, [1 / (2 + j) for j in range(17)])
    return result
