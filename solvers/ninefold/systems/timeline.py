"""A system of independent leaves over time.

    U(t) = h(U₁(t), …, Uₙ(t))        w(t) = Σᵢ Iᵢ(t) wᵢ(t)

The down time is ∫ U, and the expected number of failures is ∫ w with the falls at fixed instants. Vesely, "A
time-dependent methodology for fault tree evaluation", Nuclear Engineering and Design 13 (1970).
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ninefold.arrays import Floats
from ninefold.errors import UnsolvableError
from ninefold.laws.quadrature import in_pieces, log_of
from ninefold.systems.course import INSTANT, Course, all_edges, falls_of, states_of
from ninefold.systems.evaluation import Evaluator
from ninefold.systems.integration import ORDER, integrate

_PIECES_AT_ONCE = 5
"""Each call goes through all the modules, so larger pieces pay."""
_MOST_ENTRIES = 2_000_000_000
"""Leaves times points in time; a few minutes of work."""
_LEAST_TOLERANCE = 1e-12


class Timeline:
    def __init__(
        self, evaluator: Evaluator, courses: Sequence[Course], horizon: float, importances: bool
    ) -> None:
        """Without `importances` it has no rate of failures, and its errors are coarser."""
        self._evaluator, self._courses, self._horizon = evaluator, courses, horizon
        self._importances = importances

    @cached_property
    def edges(self) -> Floats:
        edges = all_edges(self._courses, self._horizon)
        if len(edges) * ORDER * len(self._courses) > _MOST_ENTRIES:
            remedy = "Too many blocks change too often within this time; shorten it."
            raise UnsolvableError.at("/times", remedy)
        return edges

    def at(self, times: Floats) -> Floats:
        """Rows: A, U and w, and then the absolute error of each."""
        return in_pieces(self._at, times, len(self._courses) / _PIECES_AT_ONCE)

    def _at(self, times: Floats) -> Floats:
        leaves = states_of(self._courses, times)
        found = self._evaluator.chances(log_of(leaves.up), log_of(leaves.down), importances=self._importances)
        up, down, critical = map(np.exp, found)
        errors, caused = np.minimum(leaves.error, 1e3), critical * leaves.rate
        rate = caused.sum(axis=0)
        if not self._importances:
            # No cut set has more than all the leaves.
            return np.array([up, down, rate, up * errors.sum(axis=0), down * errors.sum(axis=0), rate])
        carried = (critical * np.minimum(leaves.up, leaves.down) * errors).sum(axis=0)
        rarer = np.minimum(up, down)
        of_others = np.minimum(np.divide(carried, rarer, out=0 * up, where=rarer > 0), errors.sum(axis=0))
        return np.array([up, down, rate, carried, carried, (caused * errors).sum(axis=0) + rate * of_others])

    def falls(self) -> tuple[Floats, Floats, Floats]:
        """The instants at which it may fail, from 0 on; the chance that it is up before; and that it does."""
        start = self.at(np.zeros(1))[1]
        falls = falls_of(self._courses, 0, self._horizon)
        if not len(falls.times) or not self._importances:
            return np.zeros(1), np.ones(1), start
        up, _, critical = self._evaluator.after_handovers(falls.ups, falls.downs, falls.before)
        chances = np.exp(critical + falls.chances).sum(axis=0)
        return np.append(0, falls.times), np.append(1, np.exp(up)), np.append(start, chances)

    def totals(self, times: Floats, tolerance: float) -> tuple[Floats, Floats]:
        """Rows: the time up, the time down and the failures, up to each time. And their absolute errors."""
        _, sums, errors = integrate(self.at, self.edges, times, max(tolerance, _LEAST_TOLERANCE), 3)
        instants, _, chances = self.falls()
        sums[2] += _until(times, instants, chances)
        return sums[:3], errors[:3] + sums[3:]

    def hazard(self, times: Floats, tolerance: float) -> Floats:
        """∫ w/A: the cumulative hazard, if a system that has not failed yet were like any that is up."""

        def rate(times: Floats) -> Floats:
            up, _, rate = self.at(times)[:3]
            return np.array([rate / np.maximum(up, 1e-300)])

        instants, ups, chances = self.falls()
        steps = -log_of(1 - np.minimum(chances / np.maximum(ups, 1e-300), 1))
        gradual = integrate(rate, self.edges, times, tolerance).sums[0]
        return np.asarray(gradual + _until(times, instants, steps))


def _until(times: Floats, instants: Floats, amounts: Floats) -> Floats:
    """The sum of the amounts up to and at each time."""
    order = np.argsort(instants)
    passed = np.searchsorted(instants[order], times * (1 + INSTANT), "right")
    return np.asarray(np.append(0, amounts[order].cumsum())[passed])
