"""95% intervals from independent replications, and when to stop adding to them.

The spread of the streams' totals gives the interval, with no assumption about correlation in time. For a
ratio it is the delta method: Asmussen and Glynn, Stochastic Simulation (Springer, 2007), III.3 and IV.5.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import special

from ninefold.arrays import Floats

_OVERSHOOT = 1.2
"""Aiming this far past the need keeps a lucky low estimate of the error from ending most runs."""


def _half_width(relative: Floats) -> Floats:
    spread, count = relative.std(axis=0, ddof=1), len(relative)
    return np.where(np.isnan(spread), np.inf, special.stdtrit(count - 1, 0.975) * spread / math.sqrt(count))


def mean_error(values: Floats) -> Floats:
    """The relative half-width for the mean over the streams on axis 0; infinite where all are 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _half_width(values / values.mean(axis=0))


def ratio_error(parts: Floats, wholes: Floats) -> Floats:
    """Likewise for Σparts / Σwholes."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _half_width(parts / parts.mean(axis=0) - wholes / wholes.mean(axis=0))


def jackknife_error(figures: Floats) -> Floats:
    """Likewise for any smooth figures of the streams' total, given without each stream in turn."""
    return mean_error(figures) * (len(figures) - 1)


def most_expected(seen: Floats | float) -> Floats:
    """A 95% upper bound on the mean of a Poisson count."""
    return np.asarray(special.gammaincinv(seen + 1, 0.95))


def rounds(
    error: Callable[[], float], tolerance: float, first: int, most: int, most_growth: int = 10
) -> Iterator[tuple[int, float]]:
    """Growing totals of work, from `first` up to `most`, until `error` is within the tolerance.

    The caller works up to each total. Beside it stands the total that is expected in the end.
    """
    target, needed = first, float(most)
    while True:
        yield target, min(needed, most)
        if (shortfall := min(error() / tolerance, 1e6)) <= 1 or target >= most:
            return
        needed = _OVERSHOOT * target * shortfall**2
        target = math.ceil(min(needed, most_growth * target, most))
