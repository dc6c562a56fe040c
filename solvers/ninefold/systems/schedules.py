"""Windows and proof tests in the long run: averages over the time after which their calendar repeats.

Intervals without a short common multiple drift through all their relative phases (Weyl's theorem of
equidistribution), so leaves on such calendars are independent of each other.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from ninefold.laws.quadrature import log_of
from ninefold.systems.course import INSTANT, Course, all_edges, falls_of, states_of
from ninefold.systems.description import Component, Leaf, Window
from ninefold.systems.integration import nodes_and_weights
from ninefold.systems.leaf_courses import window_course
from ninefold.systems.proof_tests import settled_course
from ninefold.systems.scenarios import Dependence, Scenarios
from ninefold.systems.tested_and_replaced import MOST_TESTS_A_LIFE

MOST_REPEATS = 3_000
"""Of the shortest interval in a calendar's period. A day, a week and a year of 365 days need 2,555."""
_ORDER, _CHECK_ORDER = 8, 6
_SAME = 1e-11
"""A ratio of intervals this close to a fraction is that fraction: in doubles 730/8760 is not 1/12."""


def interval_of(leaf: Leaf) -> float | None:
    if isinstance(leaf, Component):
        return leaf.proof_test.interval if leaf.proof_test else None
    return leaf.interval if isinstance(leaf, Window) else None


def common_period(one: float, other: float) -> float:
    """Infinite if there is none within a million of the shorter."""
    shorter, longer = sorted((one, other))
    ratio = Fraction(shorter / longer).limit_denominator(1_000_000)
    # So many fractions are within reach that only a far closer one than chance would give counts.
    is_exact = math.isclose(ratio, shorter / longer, rel_tol=min(_SAME, 1e-3 / ratio.denominator**2))
    return longer * ratio.numerator if is_exact else math.inf


class Calendar:
    """Leaves whose intervals all go into `period`."""

    def __init__(self, leaves: Mapping[int, Leaf], period: float) -> None:
        self.leaves, self.period = dict(leaves), period

    @cached_property
    def dependence(self) -> Dependence:
        """Each leaf is a polynomial between its edges. A coarser rule tells if their product is steep."""
        courses = self._courses(1)
        if all(course.is_certain for course in courses):
            return Dependence(exact := self._sampled(courses, 1), exact, 0.0)
        fine, coarse = self._sampled(courses, _ORDER), self._sampled(self._courses(2), _CHECK_ORDER)
        with np.errstate(invalid="ignore"):
            change = np.nan_to_num(abs(np.subtract(fine.own_figures(), coarse.own_figures()))[:, 1:]).max()
        return Dependence(fine, coarse, float(change + states_of(courses, np.zeros(1)).error.max()))

    def _courses(self, coarseness: int) -> list[Course]:
        # The second period is taken, so that a window that is open as it begins has its start too.
        end, made = 2 * self.period, dict[Leaf, Course]()
        for leaf in dict.fromkeys(self.leaves.values()):
            if isinstance(leaf, Window):
                made[leaf] = window_course(replace(leaf, first=leaf.first % leaf.interval), end)
            elif isinstance(leaf, Component):
                made[leaf] = settled_course(leaf, end, coarseness)
        return [made[leaf] for leaf in self.leaves.values()]

    def entries(self) -> float:
        """About how many numbers each of its tables would have; infinite if it has none."""
        for leaf in self.leaves.values():
            plan = leaf.replacement if isinstance(leaf, Component) else None
            if plan and plan.age > MOST_TESTS_A_LIFE * (interval_of(leaf) or 0):
                return math.inf
        courses = self._courses(1)
        order = 1 if all(course.is_certain for course in courses) else _ORDER
        falls = sum(len(course.falls.times) for course in courses)
        return len(courses) * (order * len(all_edges(courses, 2 * self.period)) + falls) / 2

    def _sampled(self, courses: list[Course], order: int) -> Scenarios:
        edges = all_edges(courses, 2 * self.period)
        edges = np.append(self.period, edges[edges > self.period * (1 + INSTANT)])
        times, weights = nodes_and_weights(edges, order)
        states, falls = states_of(courses, times), falls_of(courses, self.period, 2 * self.period)
        weights = log_of(weights / self.period)
        return _without_twins(
            Scenarios(
                tuple(self.leaves),
                np.append(weights, np.full(len(falls.times), -np.inf)),
                np.hstack([log_of(states.up), falls.ups]),
                np.hstack([log_of(states.down), falls.downs]),
                np.hstack([log_of(states.rate) + weights, falls.chances - math.log(self.period)]),
                np.hstack([np.zeros(states.up.shape), falls.before]),
            )
        )


def _without_twins(scenarios: Scenarios) -> Scenarios:
    """A year of weekly windows has thousands of times, but few that differ."""
    leaves, weights, ups, downs, failures, before = scenarios
    keys = np.vstack([np.round(ups, 11), np.round(downs, 11), before])
    order = np.lexsort(keys)
    firsts = np.flatnonzero(np.append(True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0)))
    weights, failures = (
        np.logaddexp.reduceat(each[..., order], firsts, axis=-1) for each in (weights, failures)
    )
    kept = order[firsts]
    return Scenarios(leaves, weights, ups[:, kept], downs[:, kept], failures, before[:, kept])


def calendars_of(leaves: Sequence[Leaf]) -> list[Calendar]:
    """Each leaf that has an interval is in one."""
    by_interval: dict[float, dict[int, Leaf]] = {}
    for place, leaf in enumerate(leaves):
        if interval := interval_of(leaf):
            by_interval.setdefault(interval, {})[place] = leaf
    calendars: list[tuple[float, Calendar]] = []
    for interval, members in sorted(by_interval.items()):
        joined = [(common_period(each.period, interval) / shortest, each) for shortest, each in calendars]
        repeats, calendar = min(joined, key=lambda each: each[0], default=(math.inf, None))
        if calendar and repeats <= MOST_REPEATS:
            calendar.leaves |= members
            calendar.period = common_period(calendar.period, interval)
        else:
            calendars.append((interval, Calendar(members, interval)))
    return [calendar for _, calendar in calendars]
