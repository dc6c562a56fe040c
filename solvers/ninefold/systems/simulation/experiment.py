"""Runs the simulation on all streams: pilots that steer the effort, then rounds until the tolerance."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ninefold.arrays import Floats
from ninefold.progress import report
from ninefold.simulation.intervals import rounds
from ninefold.simulation.streams import STREAMS, generators, side_by_side
from ninefold.simulation.tables import Tables
from ninefold.systems.method import Question
from ninefold.systems.simulation import records
from ninefold.systems.simulation.cost import most_steps, seconds_a_step
from ninefold.systems.simulation.dynamics import start_in_long_run
from ninefold.systems.simulation.forcing import CANDIDATE, Room
from ninefold.systems.simulation.levels import new_cache
from ninefold.systems.simulation.paths import HEADROOM, SLOTS, simulate
from ninefold.systems.simulation.records import DEEPEST, FAILURES, LEVEL_STEP, Plan, Plant, Records, Tally

_PILOT_STEPS = 400, 600, 1500
"""On each stream: plainly, and then twice with side paths."""
_FIRST_STEPS = 5000
"""On each stream, at the least, so that its sum is not too skewed for a true interval."""
_SECONDS_A_CALL = 0.2
_USUAL_LEVELS = 0.6
"""The main path scores for at least this share of its time."""
_LEAST_QUOTA = 0.03
"""Beside a span's own, for a depth that has scored little. It halves with each further one."""
_CALENDAR = 720
"""A stream starts at a date within so many of the longest interval."""


def spans_of(ends: Floats, reports: Floats, counted_from: float = -math.inf) -> Records:
    """The `reports` are among the `ends`, and the last ends a stretch."""
    spans = np.zeros(len(ends), records.SPAN)
    spans["end"], spans["is_counted"] = ends, ends > counted_from
    spans["next_report"] = ends.searchsorted(reports[reports.searchsorted(ends)])
    return spans


def plain_plan(plant: Plant, spans: Records, *, from_new: bool = False, until_failure: bool = False) -> Plan:
    return Plan(
        spans=spans,
        start=0.0,
        stagger=0.0,
        from_new=from_new,
        until_failure=until_failure,
        has_period=False,
        base=math.inf,
        quotas=np.zeros((len(spans), DEEPEST + 1)),
        favour=np.ones(len(plant.leaves)),
        bins=np.ones(1),
        worth=np.ones(1),
        log_promise=np.zeros((2, 1)),
    )


class Experiment:
    def __init__(self, plant: Plant, tables: Tables, plan: Plan, question: Question, purpose: int) -> None:
        self._plant, self._tables, self.plan, self._question = plant, tables, plan, question
        self._randoms, count = generators(question.seed, purpose), len(plant.leaves)
        self._clocks = np.zeros((STREAMS, count), records.CLOCK)
        self._paths = np.zeros(STREAMS, records.PATH)
        self._spare_rooms: list[Any] = []
        self._steps_a_stretch, self._steps_taken = math.inf, 0.0
        self._seconds_a_step = seconds_a_step(count, len(plant.diagram))
        self._clear()
        self._priorities = np.zeros((STREAMS, *plan.quotas.shape, 2))
        if not plan.from_new:
            longest = _CALENDAR * plant.leaves["interval"].max() * (not plant.leaves["keeps_age"].any())
            for stream, (clocks, random) in enumerate(zip(self._clocks, self._randoms, strict=True)):
                date = longest * (stream + random.random()) / STREAMS
                start_in_long_run(plant, tables, clocks, date, random)

    def _clear(self) -> None:
        spans, count = len(self.plan.spans), len(self._plant.leaves)
        self.stretches = 0
        """On each stream, since the last pilot."""
        self.tally = Tally(
            np.zeros((STREAMS, spans), records.SPAN_TALLY),
            np.zeros((STREAMS, count), records.LEAF_TALLY),
            np.zeros((STREAMS, count, 3)),
            np.zeros((STREAMS, spans, DEEPEST + 1, 3)),
            np.zeros((STREAMS, records.LEVEL_BINS)),
            np.zeros((STREAMS, len(self.plan.bins), 2)),
            np.zeros((STREAMS, 1 + spans)),
        )

    def _work(self, stream: int, stretches: int) -> None:
        plant, count = self._plant, len(self._plant.leaves)
        # Threads take turns with the room to work in, which holds nothing that bears on the figures.
        try:
            cache, *room = self._spare_rooms.pop()
        except IndexError:
            cache = new_cache(count, len(plant.diagram))
            room = [np.empty((SLOTS, count), records.CLOCK), np.empty(SLOTS, records.PATH)]
            room += [np.empty(count + 1 + len(plant.jumps), CANDIDATE), np.zeros(count)]
        clocks, paths, candidates, rises = room
        clocks[0], paths[0] = self._clocks[stream], self._paths[stream]
        own = Room(clocks, paths, candidates, rises, self._priorities[stream])
        tally = Tally(*(each[stream] for each in self.tally))
        simulate(plant, self._tables, self.plan, cache, own, tally, stretches, self._randoms[stream])
        self._clocks[stream], self._paths[stream] = clocks[0], paths[0]
        self._spare_rooms.append((cache, *room))

    def _run(self, stretches: int, expected: float = math.inf) -> None:
        with side_by_side() as for_each_stream:
            while self.stretches < stretches:
                at_once = _SECONDS_A_CALL / (self._seconds_a_step * STREAMS * self._steps_a_stretch)
                count = min(max(int(at_once), 1), stretches - self.stretches)
                before = self.tally.counts[:, 0].sum()
                for_each_stream(partial(self._work, stretches=count))
                self.stretches += count
                self._steps_taken += self.tally.counts[:, 0].sum() - before
                self._steps_a_stretch = self.tally.counts[:, 0].mean() / self.stretches
                report(self.stretches / expected, "Simulating the system")

    def _run_for(self, steps: float) -> None:
        self._clear()
        self._run(1)
        self._run(math.ceil(steps / self._steps_a_stretch))

    def _steer(self, quotas: Floats) -> None:
        """Gives each leaf and depth side paths by what it has scored."""
        by_leaf, by_depth = self.tally.by_leaf.sum(axis=0), self.tally.by_depth.sum(axis=0)
        if self.plan.has_period:
            by_leaf, by_depth = by_leaf[..., FAILURES:], by_depth[..., FAILURES:]
        beyond = np.cumsum(by_depth[self.plan.spans["next_report"], ::-1], axis=1)[:, ::-1]
        # A span that has scored nothing is steered like all together.
        beyond = np.where(beyond[:, :1] > 0, beyond, beyond.sum(axis=0))
        if not beyond.any():
            return
        shares = (beyond[:, 1:] / np.maximum(beyond[:, :1], 1e-300)).max(axis=2)
        least = _LEAST_QUOTA * 0.5 ** np.maximum(np.cumsum(shares < _LEAST_QUOTA, axis=1) - 2, 0)
        factors = np.pad(np.clip(4 * shares, least, 1), ((0, 0), (0, 1)))
        scored = (by_leaf / np.maximum(by_leaf.sum(axis=0), 1e-300)).sum(axis=1)
        rated = self.tally.leaves["priority"].sum(axis=0)
        favour = scored / (scored.sum() or 1) / np.maximum(rated / (rated.sum() or 1), 1e-100)
        self.plan = self.plan._replace(quotas=quotas[:, None] * factors, favour=np.maximum(favour, 0.2))
        self._priorities = np.zeros(self._priorities.shape)

    def pilot(
        self,
        quotas_for: Callable[[Floats], Floats] = lambda steps: steps,
        learn: Callable[[], None] = lambda: None,
    ) -> None:
        """Its figures are dropped, so it also lets the streams forget their start.

        `quotas_for` gives each span's side paths from the steps that a main path takes in it.
        """
        self._run_for(_PILOT_STEPS[0])
        spent = self.tally.levels.sum(axis=0).cumsum()
        usual = int(spent.searchsorted(_USUAL_LEVELS * spent[-1])) + 1
        base = records.LOWEST_LEVEL + LEVEL_STEP * usual + HEADROOM if usual < len(spent) else math.inf
        quotas = quotas_for(self.tally.counts[:, 1:].mean(axis=0) / self.stretches)
        self.plan = self.plan._replace(base=base, quotas=np.outer(quotas, np.ones(DEEPEST + 1)))
        self._paths["ceiling"], self._steps_a_stretch = base, math.inf
        for steps in _PILOT_STEPS[1:]:
            self._run_for(steps)
            self._steer(quotas)
            learn()

    def run_until(self, error: Callable[[], float]) -> None:
        """Or until the effort is spent."""
        self._run_for(_FIRST_STEPS)
        affordable = most_steps(self._question, len(self._plant.leaves), len(self._plant.diagram))
        left = (affordable - self._steps_taken) / STREAMS
        most = self.stretches + max(int(left / self._steps_a_stretch), 0)
        for target, expected in rounds(error, self._question.tolerance, self.stretches, most):
            self._run(target, expected)
