"""Independent copies of a pool, each with its own random numbers, run in growing rounds."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from ninefold import progress
from ninefold.arrays import Floats
from ninefold.pools.problem import Problem
from ninefold.pools.simulation import event_loop as loop
from ninefold.simulation.intervals import rounds
from ninefold.simulation.streams import STREAMS, ForEachStream, generators, side_by_side

_DRAWS = 8_192
_EVENTS_BETWEEN_REPORTS = 32_768
_SMALL_FLEET = 256
"""Its clocks can be set back in every period, so that fixed outages add up exactly."""
_CACHED_FLEET = 4_096
"""The trees of a larger fleet leave the processor's cache, and each doubling slows an event by about its
time."""


def _tree(slots: int) -> Floats:
    return np.full(2 << max(slots - 1, 0).bit_length(), np.inf)


class Replication:
    def __init__(self, problem: Problem, random: np.random.Generator, mode: int, span: float) -> None:
        """`span` is the length of a mission or of a period."""
        rules, self._fleet = problem.rules, problem.rules.units + problem.rules.spares
        # One type for each field, so that the loop is compiled once.
        self._rules = rules._replace(
            spare_pace=float(rules.spare_pace),
            start_failure=float(rules.start_failure),
            rebuild_failure=float(rules.rebuild_failure),
        )
        self._problem, self._random, self._mode, self._span = problem, random, mode, span
        self._horizon = span if mode == loop.MISSIONS else 16 * (problem.lifetime.mean + problem.repair.mean)
        self._trees = (_tree(rules.units), _tree(rules.spares if rules.spare_pace else 0), _tree(rules.crew))
        self._vacant = np.zeros((3, max(rules[:3])), dtype=np.int64)
        self._line = np.zeros((2, rules.spares + 1), dtype=np.int64)
        self._log = np.zeros((_DRAWS if mode in (loop.MISSIONS, loop.PERIODS) else 2, 3))
        self._draws, self._used = (
            [np.zeros(0), np.zeros(0), np.zeros(1), np.zeros(2)],
            np.zeros(4, dtype=np.int64),
        )
        self._used[2:] = [rules.has_switchover, bool(rules.start_failure or rules.rebuild_failure)]
        self.clocks, self.counters = np.zeros(6), np.zeros(6, dtype=np.int64)
        self.tallies = np.zeros((5, rules.top + 1))
        self.on_log: Callable[[Floats], None] | None = None
        if mode == loop.PERIODS:
            self.clocks[loop.PERIOD_END] = span * random.random()
            self._horizon = min(self._horizon, span if self._fleet <= _SMALL_FLEET else math.inf)

    def start_in_equilibrium(self) -> None:
        """Gives the first units what is left of a life met at a random moment, which shortens the warm-up."""
        met, lives = self._drawn(loop.LIVES), self._drawn(loop.LIVES)
        if met.sum() > 0:
            lengths = self._random.choice(met, self._fleet, p=met / met.sum())
            lives[: self._fleet] = lengths * self._random.random(self._fleet)
        self._draws[loop.LIVES] = lives

    def _drawn(self, kind: int) -> Floats:
        problem = self._problem
        if law := (problem.lifetime, problem.repair, problem.switchover, None)[kind]:
            renewals = min(4 * self._fleet, self._fleet + 4 * _DRAWS) * (kind == loop.LIVES)
            return law.sample(self._random, _DRAWS + renewals)
        return self._random.random(_DRAWS)

    @property
    def is_mid_run(self) -> bool:
        return self._mode in (loop.MISSIONS, loop.FIRST_FAILURES) and bool(self.counters[loop.IS_STARTED])

    def run(self, until_event: int, last_event: int) -> None:
        counters, used = self.counters, self._used
        while counters[loop.EVENTS] < (last_event if self.is_mid_run else until_event):
            for kind, margin in enumerate((0 if counters[loop.IS_STARTED] else self._fleet, 0, 0, 1)):
                if used[kind] + margin >= len(self._draws[kind]):
                    self._draws[kind], used[kind] = self._drawn(kind), 0
            loop.advance(
                *(self._rules, self._mode, self._horizon, self._span, self._trees, self._vacant, self._line),
                *(self.clocks, counters, self.tallies, self._log, tuple(self._draws), used),
                *(until_event, last_event),
            )
            if logged := counters[loop.LOGGED]:
                if self.on_log:
                    self.on_log(self._log[:logged])
                # The row after the last may hold the start of an outage that is still on.
                self._log[0], counters[loop.LOGGED] = self._log[logged % _DRAWS], 0


class Replications:
    """The number of copies and the events that each runs never depend on the cores."""

    def __init__(
        self, problem: Problem, mode: int, most_events: int, span: float, for_each: ForEachStream
    ) -> None:
        self._problem, self._for_each = problem, for_each
        self._fleet = problem.rules.units + problem.rules.spares
        self._most_each = int(most_events / STREAMS / (1 + max(math.log2(self._fleet / _CACHED_FLEET), 0)))
        self.all = [Replication(problem, random, mode, span) for random in generators(problem.seed, mode)]
        self.events_each, self.is_warm = 0, False

    @property
    def events(self) -> int:
        return int(self.counters(loop.EVENTS).sum())

    def counters(self, which: int) -> Floats:
        return np.array([each.counters[which] for each in self.all], dtype=float)

    def clocks(self, which: int) -> Floats:
        return np.array([each.clocks[which] for each in self.all])

    @property
    def is_mid_run(self) -> bool:
        return any(each.is_mid_run for each in self.all)

    def warm_up(self) -> None:
        """For ten lifetimes or so. `is_warm` says whether the budget allowed at least two."""
        # Fixed times may never forget their start, and the start that the model speaks of is all new.
        if not self._problem.lifetime.has_atoms:
            self._for_each(lambda index: self.all[index].start_in_equilibrium())
        events = min(1_000 + 20 * self._fleet, max(self._most_each // 3, 1_000 + self._fleet))
        self._run(events, self._most_each)
        self.is_warm = events >= 4 * self._fleet

    def _run(self, events_each: int, expected_each: float) -> None:
        """Runs from all new get as many events again to finish: to drop them would favour short ones."""
        last = self.events_each
        while last < (2 * events_each if self.is_mid_run else events_each):
            progress.report(last / max(expected_each, events_each), "Simulating")
            last += _EVENTS_BETWEEN_REPORTS
            self._for_each(partial(self._run_one, min(last, events_each), last))
        self.events_each = events_each

    def _run_one(self, until_event: int, last_event: int, index: int) -> None:
        self.all[index].run(until_event, last_event)

    def rounds(self, error: Callable[[], float], tolerance: float, first: int) -> Iterator[int]:
        """Runs until `error` is within the tolerance. Before each round it yields that round's total."""
        most = max(self._most_each, self.events_each + 1_000)
        for target, expected in rounds(error, tolerance, min(self.events_each + first, most), most):
            yield target
            self._run(target, expected)


@contextmanager
def replications(problem: Problem, mode: int, most_events: int, span: float = 0.0) -> Iterator[Replications]:
    with side_by_side() as for_each:
        yield Replications(problem, mode, most_events, span, for_each)
