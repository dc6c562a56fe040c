"""What a solver may ask of a law of time X, once its unit is settled."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from ninefold.arrays import Floats, Numbers
from ninefold.laws.arrivals import Arrivals
from ninefold.laws.convolution import NO_ATOMS, Atoms, Measure, measure
from ninefold.laws.quadrature import log_integrals, log_of
from ninefold.progress import checkpoint

# A context of our own, since mpmath's global precision is shared with the caller and its threads.
PRECISE = mpmath.MPContext()
PRECISE.dps = 100
Precise = Any

LANDMARK_HAZARDS = np.array([1e-40, 1e-12, 1e-4, 0.03, 0.3, 1, 3, 10, 40, 150, 700])
"""Cumulative hazards whose times bracket the bulk and both tails of a law."""
_LEAST_TIME, _GREATEST_TIME = 1e-300, 1e300


def exact_moments(times: Floats, weights: Floats, count: int) -> list[Precise]:
    """Of times with these weights. Whole numbers on a fine grid add exactly, far faster than mpmath's."""

    def whole(values: Floats, unit: float) -> tuple[Numbers, int]:
        shift = 100 - math.frexp(unit)[1]
        mantissas, exponents = np.frexp(values)
        digits = np.ldexp(mantissas, 53).astype(np.int64).astype(object)
        return (digits << np.maximum(exponents + shift, 0).astype(object)) >> 53, shift

    grid, shift = whole(times, float(weights @ times / weights.sum()))
    terms = whole(weights, weights.min())[0]
    total, moments = terms.sum(), []
    for j in range(count):
        checkpoint()
        moments.append(PRECISE.ldexp(PRECISE.mpf(terms.sum()) / total, -shift * j))
        terms = terms * grid
    return moments


class Phases(NamedTuple):
    """A law as the time until a Markov chain leaves its phases. A fitted one may have negative entries."""

    start: Numbers
    """The probability of starting in each phase; what is missing from 1 is the chance that X = 0."""
    generator: Numbers
    exit: Numbers


class Distribution(ABC):
    """The three transforms take arrays with Re s ≥ 0, real or complex, and give the same kind back.

    Each is computed for itself, so that none loses digits when s is very small or very large.
    The functions of time take a number or an array, and are right relatively in both tails.
    """

    mean: float
    variance: float
    minimum: float = 0.0
    """The shortest time that the law can give."""
    maximum: float = np.inf
    has_atoms: bool = False
    """Whether some single time has a positive probability."""
    is_delayed: bool = False
    """Whether it adds a nearly fixed time to others, so that its density starts steeply after time 0."""
    has_edges: bool = False
    """Whether the density has a step, a steep start or an atom away from time 0."""
    sharpness: float = 0.0
    """About the height of the density's narrowest peak or step away from time 0; infinite for an atom."""
    phase_count: int | None = None
    """How many phases give the law exactly, if any number does."""

    @property
    def cv(self) -> float:
        return float(np.sqrt(self.variance) / self.mean)

    @property
    def is_exponential(self) -> bool:
        return self.phase_count == 1 and not self.has_atoms

    def _sharpness_of_one_peak(self) -> float:
        return 0.4 / max(self.variance**0.5, self.mean * self.cv**3)

    @abstractmethod
    def remainder(self, s: Numbers, order: int) -> Numbers:
        """The mean of e^(−sX) less the terms of its series below `order`, which is 0, 1 or 2."""

    def transform(self, s: Numbers) -> Numbers:
        """f(s) = E e^(−sX)."""
        return self.remainder(s, 0)

    def complement(self, s: Numbers) -> Numbers:
        """c(s) = 1 − f(s)."""
        return -self.remainder(s, 1)

    def excess(self, s: Numbers) -> Numbers:
        """h(s) = E(sX − 1 + e^(−sX))."""
        return self.remainder(s, 2)

    @abstractmethod
    def moments(self, count: int) -> list[Precise]:
        """E Xʲ for j from 0 to count − 1, in extended precision."""

    @abstractmethod
    def arrivals(self, rate: float, size: int) -> Arrivals:
        """How many events a Poisson stream of this rate brings during X."""

    @abstractmethod
    def sample(self, random: np.random.Generator, count: int) -> Floats:
        """Independent draws."""

    def phases(self) -> Phases:
        """Only for a law with a `phase_count`."""
        raise ValueError(f"{type(self).__name__} has no exact phases")

    @abstractmethod
    def _log_tails(self, t: Floats) -> tuple[Floats, Floats]:
        """ln P(X ≤ t) and ln P(X > t) for a flat array of t ≥ 0. Only the smaller need keep its digits."""

    @abstractmethod
    def _log_pdf(self, t: Floats) -> Floats:
        """For a flat array of t > 0."""

    def log_tails(self, t: ArrayLike) -> tuple[Floats, Floats]:
        """ln P(X ≤ t) and ln P(X > t)."""
        times = np.asarray(t, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            below, above = self._log_tails(np.clip(times.ravel(), 0, _GREATEST_TIME))
        tails = np.where(times.ravel() < 0, [[-np.inf], [0.0]], [below, above])
        below, above = tails.reshape(2, *times.shape)
        rest = np.log1p(-np.exp(np.minimum(below, above)))
        return np.where(below < above, below, rest), np.where(below < above, rest, above)

    def log_cdf(self, t: ArrayLike) -> Floats:
        return self.log_tails(t)[0]

    def log_sf(self, t: ArrayLike) -> Floats:
        """Minus the cumulative hazard."""
        return self.log_tails(t)[1]

    def log_pdf(self, t: ArrayLike) -> Floats:
        """Of the part of the law that is not in `atoms`."""
        times = np.asarray(t, dtype=float)
        with np.errstate(divide="ignore", over="ignore"):
            logs = self._log_pdf(np.clip(times.ravel(), _LEAST_TIME, _GREATEST_TIME))
        return np.where(times < 0, -np.inf, logs.reshape(times.shape))

    def cdf(self, t: ArrayLike) -> Floats:
        return np.exp(self.log_cdf(t))

    def sf(self, t: ArrayLike) -> Floats:
        return np.exp(self.log_sf(t))

    def pdf(self, t: ArrayLike) -> Floats:
        return np.exp(self.log_pdf(t))

    @cached_property
    def atoms(self) -> Atoms:
        return NO_ATOMS

    @cached_property
    def kinks(self) -> Floats:
        """The times at which the density may not be smooth, atoms included, in order."""
        return np.array([end for end in (self.minimum, self.maximum) if end < np.inf])

    @cached_property
    def landmarks(self) -> Floats:
        """Times in order, so close that no peak of the density hides between two."""
        return np.unique(self.time_at_hazard(LANDMARK_HAZARDS))

    @cached_property
    def time_scale(self) -> float:
        """About the shortest span over which the law changes, leaving aside its kinks."""
        return min(self.mean, self.variance**0.5 or np.inf) or np.inf

    def time_at_hazard(self, hazard: ArrayLike) -> Floats:
        """The least time by which the cumulative hazard is `hazard`."""
        wanted = np.asarray(hazard, dtype=float)
        # Positive doubles are ordered as their bits are, so 63 halvings find the very one.
        low = np.full(wanted.shape, np.float64(self.minimum).view(np.int64) - 1)
        high = np.full(wanted.shape, np.float64(self.maximum).view(np.int64))
        while (high - low > 1).any():
            middle = high - (high - low) // 2
            reached = -self.log_sf(np.asarray(middle).view(float)) >= wanted
            low, high = np.where(reached | (middle == high), low, middle), np.where(reached, middle, high)
        return high.view(float)

    def quantile(self, probability: ArrayLike) -> Floats:
        with np.errstate(divide="ignore"):
            return self.time_at_hazard(-np.log1p(-np.asarray(probability, dtype=float)))

    def limited_mean(self, t: ArrayLike) -> Floats:
        """E min(X, t), the integral of the survival function up to t."""
        places, pieces = self._integrals(t, 1)
        return np.asarray(np.cumsum(pieces)[places])

    def stop_loss(self, t: ArrayLike) -> Floats:
        """E max(X − t, 0), the integral of the survival function from t ≥ 0 on."""
        places, pieces = self._integrals(t, 1)
        return np.asarray(np.cumsum(np.append(pieces, 0)[::-1])[::-1][places + 1])

    def shortfall(self, t: ArrayLike) -> Floats:
        """E max(t − X, 0), the integral of the distribution function up to t."""
        places, pieces = self._integrals(t, 0)
        return np.asarray(np.cumsum(pieces)[places])

    def _integrals(self, t: ArrayLike, tail: int) -> tuple[Numbers, Floats]:
        """One tail's integral up to each of some cuts from the one before, and where each t is among them."""
        times = np.clip(np.asarray(t, dtype=float), 0, _GREATEST_TIME)
        cuts = np.unique(np.concatenate([[0.0], times.ravel(), self.kinks, self.landmarks]))
        cuts = cuts[cuts <= _GREATEST_TIME]
        # After a kink, and across decades, the variable is the logarithm of the share of the width.
        starts, widths = cuts[:-1], np.diff(cuts)
        depths = np.where(np.isin(starts, [0.0, *self.kinks]) | (widths > starts), 40.0, 0.0)

        def log_integrand(k: Numbers, v: Floats) -> Floats:
            deep = depths[k] > 0
            shares = np.where(deep, np.exp(v), -v)
            return np.asarray(self.log_tails(starts[k] + widths[k] * shares)[tail] + v * deep)

        each = np.arange(len(starts))
        logs = log_integrals(log_integrand, -np.maximum(depths, 1), np.zeros(len(starts)), each, 1e-13)
        return np.searchsorted(cuts, times), np.append(0.0, np.exp(logs + log_of(widths)))

    def measure(self, horizon: float) -> Measure:
        """The law up to `horizon`, tabulated for convolutions."""
        return self._tabulated(self.log_pdf, horizon).holding(self.atoms)

    def survival(self, horizon: float) -> Measure:
        """The survival function up to `horizon`, tabulated for convolutions."""
        return self._tabulated(self.log_sf, horizon)

    def _tabulated(self, log_function: Callable[[Floats], Floats], horizon: float) -> Measure:
        return measure(log_function, horizon, min(self.time_scale, horizon), self.kinks, self.landmarks)
