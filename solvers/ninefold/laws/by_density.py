"""Transforms, moments and counts of a law that is known only by its density and atoms.

The density is a polynomial p on each panel. Where e^(−st) turns slowly over a panel, a Gauss rule
integrates it. Where it turns fast, integration by parts is exact:

    ∫ p(t) e^(−st) dt = −e^(−st) Σₖ p⁽ᵏ⁾(t) / sᵏ⁺¹

That is a method of Filon's type (A. Iserles and S. P. Nørsett, "Efficient quadrature of highly
oscillatory integrals using derivatives", Proceedings of the Royal Society A 461, 2005).
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.polynomial.polynomial import polyval

from ninefold.arrays import Floats, Numbers
from ninefold.laws.arrivals import Arrivals, mixed_poisson
from ninefold.laws.convolution import Atoms
from ninefold.laws.distribution import Distribution, Precise, exact_moments
from ninefold.laws.quadrature import in_pieces
from ninefold.laws.remainders import exp_remainder
from ninefold.progress import checkpoint

_TERMS = 16
_POINTS, _WEIGHTS = legendre.leggauss(28)
_FAST = 14.0
"""From this |s| × half a panel on, the Gauss rule would lose digits, and the sum by parts does not."""
_TO_LEGENDRE = legendre.legvander(_POINTS, _TERMS - 1) * _WEIGHTS[:, None] * (np.arange(_TERMS) + 0.5)
_DERIVATIVES = np.array([legendre.legval([-1, 1], legendre.legder(np.eye(_TERMS), k)) for k in range(_TERMS)])
"""By order, Legendre polynomial and end of the panel."""
_TOLERANCE = 1e-12
_NEGLIGIBLE = 1e-18
"""Of the probability, or of the second moment."""
_MOST_PANELS = 4000


class _Panels(NamedTuple):
    middle: Floats
    half: Floats
    series: Floats
    """A row for each panel: the Legendre coefficients of the density times `half`."""

    def rule(self) -> tuple[Floats, Floats]:
        """A row of times for each panel, and their probabilities."""
        values = self.series @ legendre.legvander(_POINTS, _TERMS - 1).T
        return self.middle[:, None] + self.half[:, None] * _POINTS, np.maximum(values, 0) * _WEIGHTS


class ByDensity(Distribution):
    """Right to about 1e-12, and relatively so where the probability is above 1e-18 or in the upper tail."""

    def _resolved(self, cuts: Floats) -> _Panels:
        low, high = cuts[:-1], cuts[1:]
        found: list[_Panels] = []
        while len(low):
            checkpoint()
            middle, half = (low + high) / 2, (high - low) / 2
            series = (self.pdf(middle[:, None] + half[:, None] * _POINTS) * half[:, None]) @ _TO_LEGENDRE
            rough = abs(series[:, -2:]).sum(axis=1) > _TOLERANCE * (1 + 0.01 * high / half) * series[:, 0]
            rough &= series[:, 0] > 1e-290
            (before, after), (below, above) = (self.log_tails(t) for t in (low, np.nextafter(high, 0)))
            again = rough & (below > math.log(_NEGLIGIBLE)) & (half > 1e-13 * high) & (low + high > 1e-290)
            count = sum(len(panels.half) for panels in found)
            again &= count + 2 * len(low) < _MOST_PANELS
            # What is left rough is narrow or unlikely, and only its mass matters.
            mass = np.where(below < after, np.exp(below) - np.exp(before), np.exp(after) - np.exp(above))
            series[rough] = np.maximum(mass[rough, None], 0) / 2 * np.eye(_TERMS)[0]
            found.append(_Panels(middle[~again], half[~again], series[~again]))
            low, high = low[again], high[again]
            geometric = np.sqrt(np.maximum(low, high / 2**16)) * np.sqrt(high)
            middle = np.where(high > 4 * low, geometric, middle[again])
            low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
        return _Panels(*(np.concatenate(column) for column in zip(*found, strict=True)))

    @cached_property
    def _cuts(self) -> Floats:
        return np.unique(np.concatenate([self.kinks, self.landmarks]))

    def _rule(self, panels: _Panels) -> Atoms:
        times, probabilities = panels.rule()
        return Atoms.gathered([Atoms(times.ravel(), probabilities.ravel()), self.atoms])

    @cached_property
    def _panels(self) -> _Panels:
        return self._resolved(self._cuts)

    @cached_property
    def mean(self) -> float:  # type: ignore[override]
        times, probabilities = self._rule(self._panels)
        return float(probabilities @ times)

    @cached_property
    def variance(self) -> float:  # type: ignore[override]
        times, probabilities = self._rule(self._panels)
        return float(probabilities * (times - self.mean) @ (times - self.mean))

    def moments(self, count: int) -> list[Precise]:
        return exact_moments(*self._rule(self._panels), count)

    def arrivals(self, rate: float, size: int) -> Arrivals:
        # A Poisson probability, as a function of its mean, is a peak of width 1/2 in the mean's root.
        fine = np.arange(2, math.sqrt(min(2 * size + 1000, rate * self._cuts[-1])), 2) ** 2 / rate
        times, probabilities = self._rule(self._resolved(np.union1d(self._cuts, fine)))
        return mixed_poisson(rate * times, probabilities, size)

    def remainder(self, s: Numbers, order: int) -> Numbers:
        middle, half, series = self._panels
        matters = series[:, 0] * (1 + middle / self.mean) ** 2 > _NEGLIGIBLE / _MOST_PANELS
        middle, half, series = panels = _Panels(middle[matters], half[matters], series[matters])
        times, probabilities = panels.rule()
        ends = np.einsum("pj,kje->ekp", series, _DERIVATIVES)

        def mean(piece: Numbers) -> Numbers:
            parts = np.zeros((len(piece), len(half)), dtype=np.result_type(piece, float))
            fast = abs(piece)[:, None] * half > _FAST
            row, panel = np.nonzero(~fast)
            values = exp_remainder(piece[row, None] * times[panel], order)
            parts[row, panel] = (values * probabilities[panel]).sum(axis=1)
            row, panel = np.nonzero(fast)
            turn, centre = piece[row] * half[panel], piece[row] * middle[panel]
            first, last = (polyval(1 / turn, end[:, panel], tensor=False) / turn for end in ends)
            left_out = [2 * series[panel, 0], -2 * (centre * series[panel, 0] + turn * series[panel, 1] / 3)]
            by_parts = np.exp(turn - centre) * first - np.exp(-turn - centre) * last
            parts[row, panel] = by_parts - sum(left_out[:order])
            at_atoms = exp_remainder(np.outer(piece, self.atoms.times), order) @ self.atoms.probabilities
            return np.asarray(parts.sum(axis=1) + at_atoms)

        return in_pieces(mean, s.ravel(), 2 * (times.size + len(self.atoms.times))).reshape(s.shape)
