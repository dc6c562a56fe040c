"""The units' ages as plain simulation finds them, which leaves the sampling without bias."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ninefold.arrays import Floats
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event import ageing
from ninefold.pools.rare_event.fleet import Fleet, Weights
from ninefold.pools.rare_event.paths import Paths
from ninefold.pools.rules import Rules
from ninefold.simulation.streams import STREAMS, generators, side_by_side
from ninefold.simulation.tables import hazards_at, tabulate, times_at

_STARTS_A_LIFE = 6
"""Ages change little in less of a life than this, and at this rate runs and paths cost about the same."""
_MOST_LOOKS = 24
_REPEATS = 4
"""Drawing a path costs as much as two or three starts of a small pool."""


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
        self.repeats = 1 if life.is_exponential else _REPEATS if self.size < 16 else _REPEATS // 2
        self._life = problem.repair.mean * _STARTS_A_LIFE if life.is_exponential and rules.crew else life.mean
        self.stride = self._life / _STARTS_A_LIFE
        self._settled: Floats | None = None
        self._lasted = math.inf
        """How long the last runs went on, if they stopped at their first outage."""

    def room(self) -> Floats:
        return np.zeros((11, max(self.size, ageing.STATE_SIZE)))

    def events_of(self, paths: Paths) -> tuple[Any, ...]:
        events = paths.events
        return paths.following, events.aged, events.kind, events.jump, events.takes_over, events.factor

    def spend(self, plain_events: float, path_events: float) -> None:
        self.seconds += 2e-9 * (plain_events * (30 + self.size) + path_events * (25 + 4 * self.size))

    @cached_property
    def _looks(self) -> int:
        """At the ages for each path in the long run: about the variance that they bring."""
        problem, needed = self.problem, self.problem.rules.spares + 1
        totals = -np.log1p(-(np.arange(400) + 0.5) / 400)
        spread = hazards_at(self.knots, times_at(self.knots, totals))[1].mean() * problem.lifetime.mean - 1
        variance = (1 + min(spread, 10) * min(needed / self.count, 1)) ** min(needed, self.count) - 1
        return int(np.clip(variance, 1, _MOST_LOOKS))

    def settled(self, uniforms: Floats) -> tuple[Floats, float]:
        """Evenly spaced, in a random order."""
        repeats, each = len(uniforms), uniforms.shape[1] // STREAMS
        places = uniforms.reshape(repeats, STREAMS, each).swapaxes(0, 1).reshape(STREAMS, -1).argsort(axis=1)
        spacing = max(self.stride * self._looks, self.settling_time / places.shape[1])
        self._settled = (
            places.reshape(STREAMS, repeats, each).swapaxes(0, 1).reshape(uniforms.shape) * spacing
            + self.settling_time
        )
        return self._settled, self.settling_time + spacing * places.shape[1]

    def weigh(
        self, paths: Paths, starts: Floats, horizon: float, *, to_first_outage: bool = False
    ) -> Weights:
        each, events = paths.count // STREAMS, self.events_of(paths)
        samples, looks = each * len(starts), self._looks if starts is self._settled else 1
        lives = min(horizon, self._lasted if to_first_outage else math.inf) / min(
            self._life, self.problem.lifetime.mean
        )
        per_life = _STARTS_A_LIFE if to_first_outage or horizon > self.settling_time else _STARTS_A_LIFE / 3
        runs = (
            1
            if starts is self._settled
            else samples >> round(math.log2(min(max(per_life * lives, 2), samples)))
        )
        weights, flags = np.zeros((len(starts), len(paths.following))), np.zeros((2, *starts.shape))
        first_outages, done = np.zeros((STREAMS, runs)), np.zeros(STREAMS)

        def weigh_stream(index: int) -> None:
            order = starts[:, index * each : (index + 1) * each].reshape(runs, -1).argsort(axis=1)
            order += np.arange(0, samples, samples // runs)[:, None]
            done[index] = ageing.weigh(
                *(self.rules, self.tables, events, starts, order, index * each, horizon, to_first_outage),
                *(looks, self.stride, weights, flags, first_outages[index], self.room(), self.randoms[index]),
            )

        with side_by_side() as for_each_stream:
            for_each_stream(weigh_stream)
        self.spend(
            done.sum() + first_outages.size * self.size + starts.size * looks * 2, np.count_nonzero(weights)
        )
        self._lasted = float(np.minimum(first_outages, horizon).mean())
        return Weights(weights, flags[0], flags[1], first_outages)
