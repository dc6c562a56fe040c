"""The pair's down time in a period for any laws, from the double transform of its regenerative cycle.

With U and D the up and down time so far, Φ(θ, s) = E ∫ exp(−θU − sD) 1{down} dt, and Φ/θ is the transform
of H(u, x) = P(D > x in a period u + x). Let z = θ + α and g(y) = (1 − E e^(−yS))/y, with the divided
differences g[…]. From the start of a service to that of the next, the discounted times down and up are

    c = −α g[s, z],    w = g(z) + (1 − z g(z))/(2α + θ),    so from there on Φ₀ = c/(θw + sc).

From a random moment of a cycle of mean length m they are c* = α(g[0, α, s] + g[α, s, z])/m and w*, and
Φ = c* + (1 − θw* − sc*) Φ₀.

Takács, "On certain sojourn time problems in the theory of stochastic processes", Acta Math. Acad. Sci.
Hungar. 8 (1957), here with up and down times that depend on each other.
"""

import math
import sys
from functools import partial
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Complexes, Floats
from ninefold.chains.double_inversion import Series, summed
from ninefold.errors import UnsolvableError
from ninefold.models.two_unit.service import Service
from ninefold.over_time.down_time import TIE, Tail
from ninefold.over_time.service_level import ROUGH_FLOOR

TOLERANCE = 1e-2
MAX_LIVES = 1e9
"""In a period. Beyond it θ + α keeps too few digits of θ."""
_SECONDS = 0.8
"""The most for one band of down times. They are counted, not timed."""
_SECONDS_PER_TERM = 1.5e-7
_FIRST_TERMS = 128
_LEAK_IN_U, _LEAK_IN_X = 26, 16
"""σP and τQ. H falls with x, so what leaks in from there is small relatively; with u it rises."""
_ROUNDING = 1e-14
"""Of a law's transform by quadrature."""
_MOST_OUTAGES_SKIPPED = 50
"""A miss that needs more is either likely, or far too rare to matter."""


class _Effort(NamedTuple):
    """The error aims at `aim` times the larger of the figure and `floor`."""

    aim: float
    floor: float
    seconds: float


class _At(NamedTuple):
    """g and E S − g at some points. Differences are taken of the smaller, which has more digits."""

    points: Complexes
    serving: Complexes
    rest: Complexes

    def slope(self, other: "_At") -> Complexes:
        """The divided difference g[self, other]."""
        near = (abs(self.rest) < abs(self.serving)) & (abs(other.rest) < abs(other.serving))
        rise = np.where(near, other.rest - self.rest, self.serving - other.serving)
        return np.asarray(rise / (self.points - other.points))


class PairDownTime:
    """An `Exceeding`."""

    def __init__(self, service: Service, rate: float, period: float) -> None:
        if rate * period > MAX_LIVES:
            raise UnsolvableError.at(
                "/sla/period",
                f"Give at most {MAX_LIVES:g} mean lifetimes, or use `erlang` laws, which have no limit.",
            )
        self._service, self._rate, self._period = service, rate, period
        self._known: dict[bytes, _At] = {}
        self._survival = service.split(rate).survival
        self._cycle = service.mean + self._survival / (2 * rate)
        self._outage = 1.0
        """A bound, until it has been computed."""

    def __call__(self, down_times: Floats) -> Tail:
        # Where a few outages cannot add up to x, their share of Φ would only bring its rounding.
        skips = np.floor(down_times * (1 + TIE) / max(self._service.maximum, 1e-300))
        found = self._tail(down_times, np.minimum(skips, _MOST_OUTAGES_SKIPPED), _Effort(1e-6, 0.0, _SECONDS))
        self._outage = float(found.probabilities.max())
        return found

    def rough(self, down_times: Floats) -> Tail:
        effort = _Effort(3e-4, ROUGH_FLOOR * self._outage, _SECONDS / 20)
        return self._tail(down_times, 0 * down_times, effort)

    def _tail(self, down_times: Floats, skips: Floats, effort: _Effort) -> Tail:
        found = Tail(*np.zeros((2, len(down_times))))
        if self._service.mean == 0:
            return found
        # Some down time, but less than this, is as good as impossible.
        xs = np.maximum(down_times, 1e-12 * min(self._service.mean, self._period))
        bands = np.floor(np.log2(self._period / np.array([self._period - xs, xs])))
        kinds = np.column_stack([*bands, skips])
        for kind in np.unique(kinds, axis=0):
            places = (kinds == kind).all(axis=1)
            tops, skipped = self._period / 2 ** kind[:2], int(kind[2])
            found.probabilities[places], found.errors[places] = self._inverted(
                xs[places], tops, skipped, effort
            )
        return found

    def _inverted(self, xs: Floats, tops: Floats, skipped: int, effort: _Effort) -> Tail:
        """At down times above half of `tops[1]`, which leave up times above half of `tops[0]`."""
        us, transform = self._period - xs, partial(self._transform, skipped)
        series = self._first_series(tops, skipped)
        cancelling = 1 + min(self._rate * self._service.mean, 1) ** 2 * self._rate / series[0].abscissa
        while True:
            values, truncation, magnitude = summed(transform, series[0], series[1], us, xs)
            rounding = _ROUNDING * cancelling * magnitude
            allowed = effort.aim / 2 * np.maximum(values, effort.floor) + rounding + sys.float_info.min
            excess, (in_u, in_x) = (truncation / allowed).max(axis=1), (each.terms for each in series)
            spent = _SECONDS_PER_TERM * in_u * in_x + 2 * self._service.seconds_per_transform * (in_u + in_x)
            if excess.max() <= 1 or 3 * spent > effort.seconds:
                break
            worse = int(excess.argmax())
            series[worse] = series[worse]._replace(terms=2 * series[worse].terms)
        leaked = self._leaked(series, xs, skipped) + 2 * math.exp(-_LEAK_IN_X) * abs(values)
        return Tail(values, truncation.sum(axis=0) + rounding + leaked)

    def _first_series(self, tops: Floats, skipped: int) -> list[Series]:
        # H grows with u to the power of the outages that it needs beyond the usual number.
        power = max(skipped - (1 - self._survival) / self._cycle * self._period, 0)
        along_u = Series((_LEAK_IN_U + 4 * power) / (4 * tops[0]), 4 * tops[0], _FIRST_TERMS)
        abscissa = _LEAK_IN_X / (3 * tops[1])
        # A divided difference needs its points apart.
        while min(abs(abscissa - self._rate), abs(abscissa - self._rate - along_u.abscissa)) < abscissa / 30:
            abscissa *= 1.07
        return [along_u, Series(abscissa, 3 * tops[1], _FIRST_TERMS)]

    def _leaked(self, series: list[Series], xs: Floats, skipped: int) -> Floats:
        """exp(−σP) H(u + P, x), where H(u, x) ≤ exp(θu + sx) sΦ(θ, s) for any real θ and s."""
        later, s = self._period - xs + series[0].period, series[1].points(0, 1)
        rates = (skipped + 0.5) / later.max() * np.ones(1, complex)
        growth = np.exp(rates.real * later + s.real * xs)
        bound = abs(self._transform(skipped, rates, s)[0] * rates * s) * growth
        return np.asarray(math.exp(-series[0].abscissa * series[0].period) * np.minimum(bound, 1))

    def _at(self, points: Complexes) -> _At:
        if (key := points.tobytes()) not in self._known:
            service = self._service
            self._known[key] = _At(points, service.serving(points), service.excess(points) / points)
        return self._known[key]

    def _transform(self, skipped: int, rates: Complexes, points: Complexes) -> Complexes:
        """Φ/θ, without the first `skipped` outages of the period."""
        rate, cycle = self._rate, self._cycle
        theta = np.append(rates, rates.conj())[:, None]
        z = _At(*(np.append(each, each.conj())[:, None] for each in self._at(rates + rate)))
        s, alpha = self._at(points), self._at(np.array([rate + 0j]))
        across, from_alpha = s.slope(z), alpha.slope(s)
        down = -rate * across
        up = z.serving + (1 - z.points * z.serving) / (2 * rate + theta)
        onwards = down / (theta * up + points * down)
        first_down = (
            rate / cycle * ((from_alpha + alpha.rest / rate) / points + (across - from_alpha) / theta)
        )
        # The first cycle ends in one of two ways: with both units up for a while, or with an outage.
        idling = rate * alpha.slope(z) + z.serving + self._survival / (2 * rate)
        first_calm = idling / cycle * 2 * rate / (2 * rate + theta)
        first_outage = -rate / cycle * (from_alpha + across + rate * (across - from_alpha) / theta)
        if not skipped:
            return np.asarray((first_down + (first_calm + first_outage) * onwards) / theta)
        next_outage = rate * (z.points * across + s.serving) / (theta * up + rate * z.serving)
        first = first_outage + first_calm * next_outage
        return np.asarray(first * next_outage ** (skipped - 1) * onwards / theta)


def seconds(service: Service) -> float:
    """A usual cost: some ten bands of down times, and more terms for the tiers where there are kinks."""
    has_kinks = service.maximum < math.inf or service.has_atoms
    return 0.3 + 5_000 * service.seconds_per_transform + _SECONDS * has_kinks
