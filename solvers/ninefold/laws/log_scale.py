"""Weibull and lognormal laws: X = scale · exp(spread · U), for a standard variable U.

Their transforms have no closed form. The trapezoid rule in U converges geometrically, since the
integrand is analytic in a strip. For a complex s the path is moved off the real line, which turns
sX towards the real axis and so damps the oscillation of e^(−sX). With step h and a strip of half-width a,
the error is about e^(−2πa/h) (L. N. Trefethen and J. A. C. Weideman, "The exponentially convergent
trapezoidal rule", SIAM Review 56, 2014).
"""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from ninefold.arrays import Floats, Numbers
from ninefold.laws.arrivals import Arrivals, mixed_poisson
from ninefold.laws.distribution import PRECISE, Distribution, Precise
from ninefold.laws.quadrature import in_pieces, log_of
from ninefold.laws.remainders import exp_remainder


class LogScale(Distribution):
    scale: float
    spread: float
    _largest_shift: float
    """How far from the real line the density of U stays tame."""

    @abstractmethod
    def log_density(self, u: Numbers) -> Numbers:
        """Of the standard variable."""

    @abstractmethod
    def _grid(self, decay: float) -> Floats:
        """Even steps that cover the density of U times e^(−decay·X), and also times X²."""

    @abstractmethod
    def _tilted_top(self, power: int) -> tuple[float, float]:
        """Where the density of U times X^power has ended, and the curvature of its log at the peak."""

    def _standard(self, t: Floats) -> Floats:
        return (np.log(t) - math.log(self.scale)) / self.spread

    def _time(self, u: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(self.scale * np.exp(self.spread * u))

    def _log_pdf(self, t: Floats) -> Floats:
        return np.asarray(self.log_density(self._standard(t)) - np.log(t) - math.log(self.spread))

    @cached_property
    def time_scale(self) -> float:
        return self.scale * min(self.spread, 1)

    @property
    def _strip(self) -> float:
        return min(self._largest_shift, math.pi / 2 / self.spread)

    def remainder(self, s: Numbers, order: int) -> Numbers:
        grid = self._grid(0.0 if order else float(s.real.max(initial=0)))
        step, times = (grid[-1] - grid[0]) / (len(grid) - 1), self.scale * np.exp(self.spread * grid)

        def mean(piece: Numbers) -> Numbers:
            if np.iscomplexobj(s):
                shift = -np.clip(np.angle(piece) / self.spread, -self._largest_shift, self._largest_shift)
                shifts, which = np.unique(shift, return_inverse=True)
                density = np.exp(self.log_density(grid + 1j * shifts[:, None]))[which]
                piece = piece * np.exp(1j * self.spread * shift)
            else:
                density = np.exp(self.log_density(grid))
            return np.asarray((exp_remainder(np.outer(piece, times), order) * density).sum(axis=1) * step)

        return in_pieces(mean, s.ravel(), 2 * len(grid)).reshape(s.shape)

    def arrivals(self, rate: float, size: int) -> Arrivals:
        coarse = self._grid(rate)
        top, curvature = self._tilted_top(size + 1)
        step = min(coarse[1] - coarse[0], 0.6 / math.sqrt(curvature + (size + 1) * self.spread**2))
        grid = coarse[0] + step * np.arange((top - coarse[0]) / step)
        means = rate * self.scale * np.exp(self.spread * grid)
        return mixed_poisson(means, np.exp(self.log_density(grid)) * step, size)


class Lognormal(LogScale):
    _largest_shift = 2.0

    def __init__(self, median: float, sigma: float) -> None:
        self.scale, self.spread = median, sigma
        self.mean = median * math.exp(sigma**2 / 2)
        self.variance = self.mean**2 * math.expm1(sigma**2)
        self.sharpness = self._sharpness_of_one_peak()

    def log_density(self, u: Numbers) -> Numbers:
        return np.asarray(-u * u / 2 - math.log(2 * math.pi) / 2)

    def _log_tails(self, t: Floats) -> tuple[Floats, Floats]:
        u = self._standard(t)
        return special.log_ndtr(u), special.log_ndtr(-u)

    def time_at_hazard(self, hazard: ArrayLike) -> Floats:
        return self._time(-special.ndtri_exp(-np.asarray(hazard, dtype=float)))

    def _grid(self, decay: float) -> Floats:
        # The decay moves the peak down by pull / sigma and narrows it; past 40 nothing is left.
        pull = min(special.lambertw(self.spread**2 * decay * self.scale).real, 40 * self.spread)
        step = 2 * math.pi * self._strip / 50 / math.sqrt(1 + pull)
        return np.arange(-10 - pull / self.spread, 10 + 2 * self.spread, step)

    def _tilted_top(self, power: int) -> tuple[float, float]:
        return min(10 + power * self.spread, 38.5), 1.0

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        return np.exp(random.standard_normal(count) * self.spread) * self.scale

    def moments(self, count: int) -> list[Precise]:
        growth = PRECISE.exp(PRECISE.mpf(self.spread) ** 2 / 2)
        return [PRECISE.mpf(self.scale) ** j * growth ** (j * j) for j in range(count)]


class Weibull(LogScale):
    _largest_shift = math.pi / 4

    def __init__(self, shape: float, scale: float) -> None:
        self.shape, self.scale, self.spread = shape, scale, 1 / shape
        self.mean = scale * math.gamma(1 + self.spread)
        self.variance = self.mean**2 * math.expm1(_log_second_moment(self.spread))
        self.sharpness = self._sharpness_of_one_peak()

    @staticmethod
    def shape_for(cv: float) -> float:
        wanted = math.log(math.log1p(cv * cv))
        log_spread = optimize.brentq(
            lambda x: math.log(_log_second_moment(math.exp(x))) - wanted, -16, 3, xtol=1e-15
        )
        return math.exp(-log_spread)

    def log_density(self, u: Numbers) -> Numbers:
        return np.asarray(u - np.exp(u))

    def _log_tails(self, t: Floats) -> tuple[Floats, Floats]:
        u = self._standard(t)
        return np.where(u < -40, u, np.log(-np.expm1(-np.exp(u)))), -np.exp(u)

    def time_at_hazard(self, hazard: ArrayLike) -> Floats:
        return self._time(log_of(np.asarray(hazard, dtype=float)))

    def _grid(self, decay: float) -> Floats:
        pull = min(self.shape * math.log1p(decay * self.scale / self.shape), 720)
        step = 2 * math.pi * self._strip / 46
        return np.arange(-38 - pull, math.log(70 + 12 * self.spread), step)

    def _tilted_top(self, power: int) -> tuple[float, float]:
        peak = min(1 + power * self.spread, 745)
        return math.log(min(70 + 2 * peak, 745)), peak

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        return random.standard_exponential(count) ** self.spread * self.scale

    def moments(self, count: int) -> list[Precise]:
        scale, spread = PRECISE.mpf(self.scale), 1 / PRECISE.mpf(self.shape)
        return [scale**j * PRECISE.gamma(1 + j * spread) for j in range(count)]


_SERIES = [(-1) ** j * float(special.zeta(j)) * (2**j - 2) / j for j in range(2, 20)]


def _log_second_moment(spread: float) -> float:
    """ln(E X² / (E X)²) of a Weibull law; the series avoids the cancellation for a narrow one."""
    if spread < 0.05:
        return sum(term * spread**j for j, term in enumerate(_SERIES, 2))
    return math.lgamma(1 + 2 * spread) - 2 * math.lgamma(1 + spread)
