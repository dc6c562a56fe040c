"""A component whose failures stay unseen until the next test, with any lifetime X and any repair R.

A repair starts at a test, so those starts are a renewal process on the tests, with the step ⌈Y/T⌉ for
Y = R + X. If one starts at test k with probability dₖ, then at a time φ after test n

    down = Σₖ dₖ [P(R > jT + φ) + P(jT < Y ≤ jT + φ)]    rate = Σₖ dₖ f_Y(jT + φ)    with j = n − k,

plus the first life's part. In the long run dₖ = 1/E⌈Y/T⌉. This is the exact form of PFD(t) in Rausand,
"Reliability of Safety-Critical Systems", Wiley, 2014, chapter 8.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular, toeplitz

from ninefold.arrays import Floats, Integers
from ninefold.laws.composite import Sum
from ninefold.laws.convolution import Atoms
from ninefold.laws.distribution import Distribution
from ninefold.systems.course import INSTANT, Course, States
from ninefold.systems.description import Component, ProofTest
from ninefold.systems.integration import nodes_and_weights

MOST_TESTS = 2_000
"""Within a mission; the work and the memory grow with their square."""
_FEWEST_TERMS, _MOST_TERMS = 40, 20_000
"""Of a sum over j. Past 40, the Euler–Maclaurin formula sums any exponential tail to 1e-8."""
_SMOOTH = 20
"""It serves for a law that changes over no fewer than this many intervals."""
_LAW_ERROR = 1e-7
"""Of the tables of Y, as seen against chains of exponential laws, with a margin of 10."""
_MOST_EDGES = 100
_ENTRIES_AT_ONCE = 200_000


class _Cycle:
    """From the start of a repair, at a test, until the test that finds the next failure."""

    def __init__(self, lifetime: Distribution, repair: Distribution, interval: float) -> None:
        self.lifetime, self.repair, self.interval = lifetime, repair, interval
        self.whole = Sum([repair, lifetime])

    def terms(self, count: int, phases: Floats) -> Floats:
        """Up, down and the rate of failing, for each j below `count` and each phase."""
        tests = self.interval * np.arange(count)[:, None]
        times = tests + phases
        repaired, failed = self.repair.log_tails(times), self.whole.log_tails(times)
        unseen = _between(self.whole.log_tails(tests * (1 + INSTANT)), failed)
        return np.array([_between(failed, repaired), np.exp(repaired[1]) + unseen, self.whole.pdf(times)])

    def phases_of_change(self) -> Floats:
        """Where within an interval something may happen quickly."""
        marks = [self.repair.kinks, self.repair.landmarks[2:-2], self.lifetime.kinks + self.repair.minimum]
        if self.lifetime.time_scale < self.interval:
            marks.append(self.lifetime.landmarks[1:-2] + self.repair.mean)
        phases = np.unique(np.concatenate([[0.0], *marks]) % self.interval)
        return phases[:: 1 + len(phases) // _MOST_EDGES]


def _between(earlier: tuple[Floats, Floats], later: tuple[Floats, Floats]) -> Floats:
    """The rise of a probability, from the logarithms of it and its complement: by whichever is smaller."""
    by_head, by_tail = np.exp(later[0]) - np.exp(earlier[0]), np.exp(earlier[1]) - np.exp(later[1])
    return np.asarray(np.maximum(np.where(later[0] < earlier[1], by_head, by_tail), 0))


def _tests_and_phases(test: ProofTest, times: Floats) -> tuple[Floats, Floats]:
    passed = np.floor((times * (1 + INSTANT) - test.first) / test.interval)
    return passed, np.maximum(times - test.first - passed * test.interval, 0)


def _by_phase(
    phases: Floats, interval: float, terms: int, function: Callable[[Floats], Floats]
) -> tuple[Floats, Integers]:
    """`function` of each distinct phase, along its last axis, and where each of `phases` is among them."""
    _, firsts, places = np.unique(np.round(phases / interval, 12), return_index=True, return_inverse=True)
    pieces = np.array_split(phases[firsts], 1 + len(firsts) * terms // _ENTRIES_AT_ONCE)
    return np.concatenate([function(piece) for piece in pieces if len(piece)], axis=-1), places


def _cycle(component: Component) -> tuple[_Cycle, ProofTest]:
    if not (component.repair and component.proof_test):
        raise ValueError("The component must have a repair and a proof test.")
    return _Cycle(component.lifetime, component.repair, component.proof_test.interval), component.proof_test


def settled_course(component: Component, horizon: float) -> Course:
    """In the long run, when each interval is like the one before."""
    cycle, test = _cycle(component)
    interval, whole, repair = test.interval, cycle.whole, cycle.repair
    laws = (cycle.lifetime, repair)
    rough = [law.kinks[-1] for law in laws] + [
        law.landmarks[-3] * (law.time_scale < _SMOOTH * interval and law.cv < 1) for law in laws
    ]
    wanted = _FEWEST_TERMS + math.ceil(sum(rough) / interval)
    count = min(wanted, _MOST_TERMS)
    edge = (count - 0.5) * interval
    points, weights = nodes_and_weights(np.array([0.0, 1.0]), 4)

    def sums(phases: Floats) -> Floats:
        terms = cycle.terms(count + 2, phases)
        repairing = repair.stop_loss(edge + phases)
        unseen = phases * (weights @ whole.sf(edge + points[:, None] * phases))
        rest = np.array(
            [whole.stop_loss(edge + phases) - repairing, repairing + unseen, whole.sf(edge + phases)]
        )
        total = terms[:, :count].sum(axis=1) + rest / interval + (terms[:, count] - terms[:, count - 1]) / 24
        left_out = abs(np.diff(terms[:, -4:], 3, axis=1)[:, 0]) / 100
        errors = np.divide(left_out, total, out=np.zeros_like(total), where=total > 0)
        return np.vstack([np.maximum(total, 0), errors.max(axis=0) + _LAW_ERROR + (wanted > count)])

    start = 1 / float(sums(np.zeros(1))[:2].sum())

    def at(times: Floats) -> States:
        table, places = _by_phase(_tests_and_phases(test, times)[1], interval, count, sums)
        return States(*(table * [[start], [start], [start], [1]])[:, places])

    tests = test.first % interval + interval * np.arange(-1, horizon / interval + 1)
    falls = Atoms.gathered([Atoms(whole.atoms.times % interval, whole.atoms.probabilities * start)])
    return Course(
        at,
        np.add.outer(tests, cycle.phases_of_change()).ravel(),
        Atoms(tests, np.ones(len(tests))).plus(falls),
    )


def tested_course(component: Component, first_life: Course, horizon: float) -> Course:
    """From time 0. `first_life` is the component's course if it were never repaired."""
    cycle, test = _cycle(component)
    count = int(_tests_and_phases(test, np.array([horizon * (1 + 8 * INSTANT)]))[0][0]) + 1
    if count <= 0:
        return first_life
    tests = test.first + test.interval * np.arange(count)
    with np.errstate(divide="ignore"):
        tested = first_life.at(tests * (1 + INSTANT))
        first_tails = np.log([np.append(0, tested.down), np.append(1, tested.up)])
    tails = np.array(cycle.whole.log_tails(test.interval * np.arange(count) * (1 + INSTANT)))
    found_first, found_again = (
        _between(tuple(each[:, :-1]), tuple(each[:, 1:])) for each in (first_tails, tails)
    )
    # The renewal equation dₖ = first + Σ dⱼ again(k − j), in which nothing is subtracted.
    steps = toeplitz(np.append(1, -found_again), np.zeros(count))
    starts = solve_triangular(steps, found_first, lower=True)
    by_lag = toeplitz(starts, np.zeros(count))

    def after_repairs(phases: Floats) -> Floats:
        return np.asarray(by_lag @ cycle.terms(count, phases))

    def at(times: Floats) -> States:
        passed, phases = _tests_and_phases(test, times)
        last, first = np.clip(passed, -1, count - 1).astype(int), first_life.at(times)
        with np.errstate(divide="ignore"):
            unseen = _between(tuple(first_tails[:, last + 1]), (np.log(first.down), np.log(first.up)))
        table, places = _by_phase(phases, test.interval, count, after_repairs)
        up, down, rate = table[:, last, places] * (last >= 0)
        return States(first.up + up, unseen + down, first.rate + rate, first.error + _LAW_ERROR)

    edges = np.append(first_life.edges, np.add.outer(tests, cycle.phases_of_change()))
    return Course(at, edges, Atoms.gathered([first_life.falls, Atoms(tests, starts).plus(cycle.whole.atoms)]))
