"""The units' ages as plain simulation finds them, which leaves the sampling without bias."""

import math
from typing import Any

import numpy as np

from ninefold.arrays import Floats
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event import ageing
from ninefold.pools.rare_event.fleet import Fleet, Weights
from ninefold.pools.rare_event.paths import Paths
from ninefold.pools.rules import Rules
from ninefold.simulation.streams import STREAMS, generators, side_by_side
from ninefold.simulation.tables import tabulate

_STARTS_A_LIFE = 6
"""Ages change little in less of a life than this, and at this rate runs and paths cost about the same."""
_REPEATS = 8
"""Drawing a path costs as much as two or three starts."""


class SimulatedFleet(Fleet):
    def __init__(self, problem: Problem, purpose: int) -> None:
        super().__init__(problem)
        rules, life = problem.rules, problem.lifetime
        # One type for each field, so that there is one function to compile.
        self.rules = Rules(*(type(usual)(own) for usual, own in zip(Rules(0, 0, 0), rules, strict=True)))
        self.tables = tabulate(
            [life, *([problem.repair] if rules.crew else []), *filter(None, [problem.switchover])]
        )
        if not rules.crew and problem.switchover:
            self.tables = self.tables._replace(guides=self.tables.guides[[0, 0, 1]])
        self.randoms, self.size = generators(problem.seed, purpose), rules.units + rules.spares
        self.repeats = 1 if life.is_exponential else _REPEATS
        self._life = problem.repair.mean * _STARTS_A_LIFE if life.is_exponential and rules.crew else life.mean
        self._lasted = math.inf
        """How long the last runs went on, if they stopped at their first outage."""

    def room(self) -> Floats:
        return np.zeros((10, max(self.size, ageing.STATE_SIZE)))

    def events_of(self, paths: Paths) -> tuple[Any, ...]:
        events = paths.events
        return paths.following, events.aged, events.kind, events.jump, events.takes_over, events.factor

    def spend(self, plain_events: float, path_events: float) -> None:
        self.seconds += 1.5e-9 * (plain_events * (30 + self.size) + path_events * (25 + 4 * self.size))

    def settled(self, uniforms: Floats) -> tuple[Floats, float]:
        span = max(uniforms.size / STREAMS / _STARTS_A_LIFE * self._life, self.settling_time)
        return self.settling_time + span * uniforms, self.settling_time + span

    def weigh(
        self, paths: Paths, starts: Floats, horizon: float, *, to_first_outage: bool = False
    ) -> Weights:
        each, events = paths.count // STREAMS, self.events_of(paths)
        samples = each * len(starts)
        lives = min(horizon, self._lasted if to_first_outage else math.inf) / min(
            self._life, self.problem.lifetime.mean
        )
        per_life = _STARTS_A_LIFE if to_first_outage or horizon > self.settling_time else _STARTS_A_LIFE / 3
        runs = samples >> round(math.log2(min(max(per_life * lives, 2), samples)))
        weights, flags = np.zeros((len(starts), len(paths.following))), np.zeros((2, *starts.shape))
        first_outages, done = np.zeros((STREAMS, runs)), np.zeros(STREAMS)

        def weigh_stream(index: int) -> None:
            order = starts[:, index * each : (index + 1) * each].reshape(runs, -1).argsort(axis=1)
            order += np.arange(0, samples, samples // runs)[:, None]
            done[index] = ageing.weigh(
                *(self.rules, self.tables, events, starts, order, index * each, horizon, to_first_outage),
                *(weights, flags, first_outages[index], self.room(), self.randoms[index]),
            )

        with side_by_side() as for_each_stream:
            for_each_stream(weigh_stream)
        self.spend(done.sum() + first_outages.size * self.size + starts.size, np.count_nonzero(weights))
        self._lasted = float(np.minimum(first_outages, horizon).mean())
        return Weights(weights, flags[0], flags[1], first_outages)
