"""A component whose failures stay unseen until the next test, with any lifetime X and any repair R.

A repair starts at a test, so those starts are a renewal process on the tests, with the step ⌈Y/T⌉ for
Y = R + X. If one starts at test k with probability dₖ, then at a time φ after test n

    down = Σₖ dₖ [P(R > jT + φ) + P(jT < Y ≤ jT + φ)]    rate = Σₖ dₖ f_Y(jT + φ)    with j = n − k,

plus the first life's part. In the long run dₖ = 1/E⌈Y/T⌉. This is the exact form of PFD(t) in Rausand,
"Reliability of Safety-Critical Systems", Wiley, 2014, chapter 8.
"""

import math
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.linalg import solve_triangular, toeplitz

from ninefold.arrays import Floats
from ninefold.laws.composite import Sum
from ninefold.laws.convolution import Atoms
from ninefold.laws.distribution import Distribution
from ninefold.laws.quadrature import in_pieces
from ninefold.systems.course import INSTANT, SPENT_HAZARD, Course, States
from ninefold.systems.description import Component, ProofTest
from ninefold.systems.integration import integrate, interpolated, nodes_and_weights
from ninefold.systems.tested_and_replaced import by_phase

MOST_TESTS = 2_000
"""Within a mission; the work and the memory grow with their square."""
_FEWEST_TERMS, _MOST_TERMS = 40, 20_000
"""Of a sum over j. Past 40, the Euler–Maclaurin formula sums any exponential tail to 1e-8."""
_SMOOTH = 20
"""It serves for a law that changes over no fewer than this many intervals."""
_LAW_ERROR = 1e-7
"""Of the tables of Y, as seen against chains of exponential laws, with a margin of 10."""
_MOST_EDGES = 100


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

    def _summed(self, count: int, phases: Floats) -> Floats:
        """The `terms` over all j, by the Euler–Maclaurin formula from `count` on; and last, its absolute
        error in `down`."""
        terms, whole, after = self.terms(count + 2, phases), self.whole, (count - 0.5) * self.interval
        points, weights = nodes_and_weights(np.array([0.0, 1.0]), 4)
        repairing = self.repair.stop_loss(after + phases)
        unseen = phases * (weights @ whole.sf(after + points[:, None] * phases))
        running = whole.stop_loss(after + phases) - repairing
        rest = np.array([running, repairing + unseen, whole.sf(after + phases)]) / self.interval
        total = terms[:, :count].sum(axis=1) + rest + (terms[:, count] - terms[:, count - 1]) / 24
        return np.vstack([np.maximum(total, 0), abs(np.diff(terms[1, -4:], 3, axis=0)) / 100])

    @cached_property
    def settled(self) -> Course:
        """By the phase, from 0 to the interval."""
        laws, end = (self.lifetime, self.repair), np.array([self.interval])
        narrow = [law for law in laws if law.time_scale < min(_SMOOTH * self.interval, law.mean)]
        rough = sum(law.kinks[-1] for law in laws)
        rough += sum(float(law.time_at_hazard(SPENT_HAZARD)) for law in narrow)
        count = min(wanted := _FEWEST_TERMS + math.ceil(rough / self.interval), _MOST_TERMS)

        def sums(phases: Floats) -> Floats:
            return in_pieces(partial(self._summed, count), phases, count)

        edges, totals, errors = integrate(sums, self.phases_of_change(), end, _LAW_ERROR, 3)
        (up, down, rate, left_out), errors = totals[:, 0], errors[:, 0]
        of_sums = (left_out + errors[1]) / max(down, 1e-300) + errors[2] / max(rate, 1e-300)
        error = of_sums + _LAW_ERROR + (wanted > count)
        table, start = interpolated(sums, edges), self.interval / (up + down)

        def at(phases: Floats) -> States:
            up, down, rate, _ = start * table(phases)
            return States(up, down, rate, np.full(len(phases), error))

        times, chances = self.whole.atoms
        return Course(at, edges[:-1], Atoms.gathered([Atoms(times % self.interval, chances * start)]))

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


@lru_cache(maxsize=32)
def _cycle(lifetime: Distribution, repair: Distribution, interval: float) -> _Cycle:
    """Like components share it, whenever their tests fall."""
    return _Cycle(lifetime, repair, interval)


def _parts(component: Component) -> tuple[_Cycle, ProofTest]:
    if not (component.repair and component.proof_test):
        raise ValueError("The component must have a repair and a proof test.")
    return _cycle(component.lifetime, component.repair, component.proof_test.interval), component.proof_test


def settled_course(component: Component, horizon: float, coarseness: int) -> Course:
    """In the long run, when each interval is like the one before. `coarseness` is for a lattice."""
    cycle, test = _parts(component)
    plan = component.replacement
    one = by_phase(cycle.lifetime, cycle.repair, plan, test.interval, coarseness) if plan else cycle.settled
    tests = test.first % test.interval + test.interval * np.arange(-1, horizon / test.interval + 1)
    return Course(
        lambda times: one.at(_tests_and_phases(test, times)[1]),
        np.add.outer(tests, one.edges).ravel(),
        Atoms(tests, np.ones(len(tests))).plus(one.falls),
    )


def tested_course(component: Component, first_life: Course, horizon: float) -> Course:
    """From time 0. `first_life` is the component's course if it were never repaired."""
    cycle, test = _parts(component)
    count = int(_tests_and_phases(test, np.array([horizon * (1 + 8 * INSTANT)]))[0][0]) + 1
    if count <= 0:
        return first_life
    tests = test.first + test.interval * np.arange(count)
    with np.errstate(divide="ignore"):
        tested = first_life.at(tests * (1 + INSTANT))
        first_tails = np.log([np.append(0, tested.down), np.append(1, tested.up)])
    tails = np.array(cycle.whole.log_tails(test.interval * np.arange(count) * (1 + INSTANT)))
    found_first = _between(tuple(first_tails[:, :-1]), tuple(first_tails[:, 1:]))
    found_again = _between(tuple(tails[:, :-1]), tuple(tails[:, 1:]))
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
        rounded = np.round(phases / test.interval, 12)
        _, firsts, places = np.unique(rounded, return_index=True, return_inverse=True)
        table = in_pieces(after_repairs, phases[firsts], count)
        up, down, rate = table[:, last, places] * (last >= 0)
        return States(first.up + up, unseen + down, first.rate + rate, first.error + _LAW_ERROR)

    edges = np.append(first_life.edges, np.add.outer(tests, cycle.phases_of_change()))
    return Course(at, edges, Atoms.gathered([first_life.falls, Atoms(tests, starts).plus(cycle.whole.atoms)]))
