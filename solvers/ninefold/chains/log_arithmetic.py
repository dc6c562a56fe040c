"""Sums and products of non-negative numbers that are held as logarithms, with −inf for zero."""

import math

import numpy as np

from ninefold.arrays import Floats
from ninefold.progress import checkpoint

_FLOOR = -345.0
"""Scaled factors are raised to this, so that no product underflows and only true zeros give zero."""
_TRUSTED = math.exp(_FLOOR + 46)
"""A scaled sum above this owes nothing to the floor."""
_TERMS_AT_ONCE = 200_000
"""Few enough to stay in the processor's cache."""


def log_sum(logs: Floats) -> float:
    """`numpy.logaddexp.reduce` rounds at every term, and is several times slower on long arrays."""
    largest = float(logs.max(initial=-math.inf))
    return largest + math.log(np.exp(logs - largest).sum()) if largest > -math.inf else largest


def _scaled(logs: Floats, axis: int) -> tuple[Floats, Floats]:
    scale = logs.max(axis=axis, keepdims=True, initial=-1e300)
    return np.exp(np.maximum(logs - scale, _FLOOR)) * (logs > -np.inf), scale


def add_product(total: Floats, left: Floats, right: Floats) -> None:
    """total += left @ right. BLAS does the work; entries past its range are summed term by term."""
    right_values, right_scale = _scaled(right, 0)
    height = max(_TERMS_AT_ONCE // right.shape[1], 1)
    for top in range(0, len(left), height):
        checkpoint()
        factors, part = left[top : top + height], total[top : top + height]
        values, scale = _scaled(factors, 1)
        product = values @ right_values
        with np.errstate(divide="ignore"):
            logs = np.log(product) + scale + right_scale
        # The floor only overstates, so a doubtful entry far below the total needs no second look.
        rows, columns = np.nonzero((product < _TRUSTED) & (logs > part - 40))
        for first in range(0, len(rows), step := max(_TERMS_AT_ONCE // len(right), 1)):
            checkpoint()
            i, j = rows[first : first + step], columns[first : first + step]
            terms, largest = _scaled(factors[i] + right.T[j], 1)
            logs[i, j] = np.log(terms.sum(axis=1)) + largest[:, 0]
        np.logaddexp(part, logs, out=part)
