"""Phases fitted to a law's transform over the rates that a system feels.

Vector fitting: with trial rates, a linear least-squares problem gives σ and p with σ(s) f(s) ≈ p(s), and the
zeros of σ are better rates (B. Gustavsen and A. Semlyen, "Rational approximation of frequency domain
responses by vector fitting", IEEE Transactions on Power Delivery 14, 1999).
The mass and the mean are held exact.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeev, dgelsy

from ninefold.arrays import Complexes, Floats
from ninefold.laws.cascade import cascade, phase_transforms, sections
from ninefold.laws.distribution import Distribution, Phases

_ROUNDS = 3
"""Of moving the rates. Any change to the constants here needs the calibration benchmark."""
_BELOW_SLOWEST, _ABOVE_FASTEST, _POINTS_IN_FIVE_DECADES = 10, 30, 24
"""How far the points reach beyond the rates that matter, and how dense they are."""
_ROLL_OFF = 2.5
"""The power by which the weights fall above the fastest rate."""


class Window(NamedTuple):
    """The band of rates over which a fit is to be good, and how its errors are weighted."""

    fastest_rate: float
    """The fastest rate that the system tells apart."""
    emphasis: float
    """0 asks for the same relative error at every slower rate. 1 asks for the same error in the renewal
    density, which is what a fleet in equilibrium feels of a lifetime. More stresses the fast rates."""
    angle: float
    """Of the ray that the points lie on. A system weighs a law by decaying exponentials, so points near
    the real axis serve best; larger angles see sharper features."""
    memory: float = 0.0
    """How long the system remembers. The emphasis ends at the rate of this time: all faster ones matter."""


class TransformFitter:
    def __init__(self, law: Distribution, window: Window) -> None:
        self._mean = law.mean
        self._slow = 1 / max(1, law.cv**2)
        self._fast = max(window.fastest_rate * law.mean, 2.0)
        low, high = self._slow / _BELOW_SLOWEST, self._fast * _ABOVE_FASTEST
        sizes = np.geomspace(low, high, _POINTS_IN_FIVE_DECADES * math.ceil(math.log10(high / low) / 5))
        self._points = sizes * np.exp(1j * window.angle)
        complement = law.complement(self._points / law.mean)
        self._values = 1 - complement
        if self._fast > 1e4:
            self._values = law.transform(self._points / law.mean)
        emphasis_until = max(20, 3 * law.mean / window.memory) if window.memory else np.inf
        reach = np.minimum(sizes / abs(complement), emphasis_until) ** window.emphasis
        self._weights = reach / abs(complement) / (1 + sizes / self._fast) ** (_ROLL_OFF + window.emphasis)

    def fit(self, order: int) -> Phases:
        if order == 1:
            return Phases(np.ones(1), np.array([[-1 / self._mean]]), np.array([1 / self._mean]))
        rates = sections(np.geomspace(self._slow, self._fast, order).astype(complex))
        for _ in range(_ROUNDS):
            generator, leave = cascade(rates)
            scaling = self._weights_for(rates, with_scaling=True)[order:]
            real, imaginary, *_ = dgeev(np.outer(leave, scaling) - generator, compute_vl=0, compute_vr=0)
            rates = sections(np.maximum(abs(real), 1e-6 * self._slow) + 1j * imaginary)
        generator, leave = cascade(rates)
        start = self._weights_for(rates, with_scaling=False)
        return Phases(start, generator / self._mean, leave / self._mean)

    def _weights_for(self, rates: list[complex], *, with_scaling: bool) -> Floats:
        """The start weights of p, and then those of σ − 1."""
        columns, means = phase_transforms(rates, self._points)
        masses = np.ones(len(means))
        if with_scaling:
            columns = np.concatenate([columns, -columns * self._values])
            masses, means = np.concatenate([masses, -masses]), np.concatenate([means, -means - 1])
        # The two slowest phases make up the mass and the mean; the target comes last.
        columns = np.concatenate([columns, self._values[None]]) * self._weights
        masses, means = np.append(masses[2:], 1), np.append(means, 1)
        first = (means[2:] - masses * means[1]) / (means[0] - means[1])
        made_up = np.array([first, masses - first])
        free = _least_squares(columns[2:] - made_up.T @ columns[:2])
        return np.concatenate([made_up[:, -1] - made_up[:, :-1] @ free, free])


def _least_squares(rows: Complexes) -> Floats:
    """The real mix of all rows but the last that comes nearest to the last."""
    count = len(rows) - 1
    if not count:
        return np.zeros(0)
    real = np.ascontiguousarray(rows).view(float)
    scale = np.maximum(abs(real[:-1]).max(axis=1), 1e-300)
    pivots = np.zeros(count, dtype=np.int32)
    solution = dgelsy((real[:-1] / scale[:, None]).T, real[-1], pivots, 1e-14, 4096)[1]
    return np.asarray(solution[:count] / scale)
