"""P(D > x) for the down time D in a period t, from the transform of the up time that passes meanwhile.

Let U(x) be the up time that has passed when the down time reaches x. Then D > x exactly if U(x) < t − x,
and with φ(θ) = E exp(−θU(x)) the distribution function F of U(x) is the Fourier series

    F(u) ≈ (2/P) Re Σ'ₖ exp(θₖu) φ(θₖ)/θₖ,    θₖ = σ + 2πik/P.

Inverting in the up time leaves the steep fall in x to φ, so deep tails keep their digits. Chernoff's bound
F(u) ≤ exp(θu) φ(θ), over a range of real θ, places σ and P and bounds the aliasing.

Takács, "On certain sojourn time problems in the theory of stochastic processes", Acta Math. Acad. Sci.
Hungar. 8 (1957). Abate and Whitt, "The Fourier-series method for inverting transforms of probability
distributions", Queueing Systems 10 (1992).
"""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ninefold.arrays import Floats, Integers, Numbers
from ninefold.chains.laplace_inversion import smooth_filters

SMALLEST = 1e-290
"""A probability that is bounded below this is not inverted."""
_BAND = 1.15
"""Series periods are powers of this, so that down times share them. Then u is close to P/2, where the terms
alternate in sign."""
_EULER = special.bdtrc(np.minimum(np.arange(34) - np.array([[16], [14], [12]]), 18), 18, 0.5)
"""Euler's weights for a sum and its two checks. They do with the fewest terms where F is smooth."""
_FIRST_FILTERED = 128
_NEGLIGIBLE = 65.0
"""F counts as starting where it is this many powers of e below F(u): the damping, and 16 digits."""


class Scaled(NamedTuple):
    """values × 2^exponents, with a row for each θ and a column for each x."""

    values: Numbers
    exponents: Integers


Transform = Callable[[Numbers, Floats], Scaled]
"""φ at some θ and some x."""


class _Contour(NamedTuple):
    length: int
    """P, in units of twice the range of U(x) below u."""
    damping: float
    """σP, less the tilt: e to the minus this leaks in, and e to half of it multiplies the rounding."""
    tilted: bool
    """Whether σ is counted from the saddle point."""


_CONTOURS = (_Contour(1, 26, False), _Contour(1, 26, True), _Contour(4, 40, True), _Contour(16, 72, True))
"""In the order of their cost. The long ones serve where F is far below Chernoff's bound."""


class _Chernoff:
    """The logarithm of the bound on F(u), with a row for each θ and a column for each x."""

    def __init__(self, transform: Transform, period: float, down_times: Floats) -> None:
        # From θu = 1/4 to the 10 standard deviations of a sum of a billion up times, in steps of √2.
        up_times = period - down_times
        steps = np.arange(-4, 38 + 2 * int(math.log2(period / up_times.min())))
        self.rates = (2 ** (steps / 2) / period)[:, None]
        values, exponents = transform(self.rates[:, 0], down_times)
        logs = np.log(np.maximum(abs(values), sys.float_info.min)) + exponents * math.log(2)
        self.logs = logs + self.rates * up_times
        self.least = self.logs.min(axis=0)
        self.saddles = self.rates[self.logs.argmin(axis=0), 0]
        reach = ((self.logs - self.least + _NEGLIGIBLE) / self.rates).min(axis=0)
        self.ranges = np.where(reach < up_times / 4, reach, up_times)

    def aliasing(self, places: Integers, abscissa: float, period: float, up_times: Floats) -> Floats:
        """Σⱼ exp(−σjP) F(u + jP) over j ≠ 0, for which the first term on each side stands twice."""
        logs, shifts = self.logs[:, places], (self.rates - abscissa) * period
        later = np.where(shifts < -1, logs + shifts, -abscissa * period).min(axis=0)
        earlier = np.where(shifts > 1, logs - shifts, 0).min(axis=0)
        return np.asarray(2 * (np.exp(later) + np.exp(earlier) * (up_times >= period)))


def exceedance(
    transform: Transform, period: float, down_times: Floats, aim: float, floor: float, most_terms: int
) -> tuple[Floats, Floats]:
    """P(D > x) and its absolute error, which aims at `aim` times the larger of the figure and `floor`."""
    up_times = period - down_times
    bounds = _Chernoff(transform, period, down_times)
    values, errors = np.zeros(len(down_times)), np.exp(np.minimum(bounds.least, 0))
    for length, damping, tilted in _CONTOURS:
        places = np.flatnonzero(errors > np.maximum(aim * np.maximum(values, floor), SMALLEST))
        count = _EULER.shape[1] if length == 1 else length * _FIRST_FILTERED // 2
        if not len(places) or count > most_terms:
            break
        bands = np.floor(np.log(period / bounds.ranges[places]) / math.log(_BAND))
        periods = 2 * length * period / _BAND**bands
        dampings = damping + tilted * 8 * np.round(bounds.saddles[places] * periods / 8)
        for series_period, total in set(zip(periods.tolist(), dampings.tolist(), strict=True)):
            group = places[(periods == series_period) & (dampings == total)]
            abscissa = total / series_period
            series = _Series(transform, abscissa, series_period, down_times[group], up_times[group])
            found, error = series.summed(count, most_terms, aim, floor)
            error += bounds.aliasing(group, series.abscissa, series_period, up_times[group])
            better = error < errors[group]
            values[group[better]], errors[group[better]] = found[better], error[better]
    return values, errors


class _Series(NamedTuple):
    transform: Transform
    abscissa: float
    period: float
    down_times: Floats
    up_times: Floats

    def summed(self, count: int, most: int, aim: float, floor: float) -> tuple[Floats, Floats]:
        """The terms are doubled until the filtered sums agree."""
        pieces, known = [], 0
        while True:
            orders = np.arange(count)
            rates = self.abscissa + 2j * math.pi / self.period * orders
            pieces.append(self.transform(rates[known:], self.down_times))
            values, exponents = (np.concatenate(each) for each in zip(*pieces, strict=True))
            phases = np.exp(2j * math.pi * (np.outer(orders, self.up_times / self.period) % 1))
            terms = values * np.ldexp(2 / self.period, exponents - exponents[0]) * phases / rates[:, None]
            terms[0] /= 2
            log_scale = exponents[0] * math.log(2)
            scale = np.exp(np.minimum(log_scale + self.abscissa * self.up_times, 600))
            filters = _EULER if count < _FIRST_FILTERED else smooth_filters(count)
            sums = filters @ terms.real * scale
            truncation = 2 * abs(sums[1:] - sums[0]).max(axis=0)
            # A term is an exponential, so its rounding grows with its exponent.
            roundings = 20 + abs(log_scale) + np.outer(abs(rates), self.up_times)
            rounding = sys.float_info.epsilon * (filters[0] @ (abs(terms) * roundings)) * scale
            if 2 * count > most or (truncation <= aim / 2 * np.maximum(sums[0], floor) + 2 * rounding).all():
                return sums[0], truncation + rounding
            known, count = count, max(2 * count, _FIRST_FILTERED)
