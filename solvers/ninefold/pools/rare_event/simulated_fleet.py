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
"""With more, the plain run is nearly all of the cost."""
_REPEATS = 4
"""Drawing a path costs as much as two or three starts of a small pool."""


class SimulatedFleet(Fleet):
    def __init__(self, problem: Problem, purpose: int) -> None:
        super().__init__(problem)
        rules, life = problem.rules, problem.lifetime
        # One type for each field, so that there is one function to compile.
        self.rules = Rules._make(type(usual)(own) for usual, own in zip(Rules(0, 0, 0), rules, strict=True))
        self.tables = tabulate([life, problem.repair, *filter(None, [problem.switchover])])
        self.randoms, self.size = generators(problem.seed, purpose), rules.units + rules.spares
        self.repeats = 1 if life.is_exponential else _REPEATS if self.size < 16 else _REPEATS // 2
        self._life = problem.repair.mean * _STARTS_A_LIFE if life.is_exponential and rules.crew else life.mean
        self.stride = self._life / _STARTS_A_LIFE
        """The time between two looks at the ages."""
        self._lasted = math.inf
        """How long the last runs went on, if they stopped at their first outage."""

    def room(self) -> Floats:
        """For a kernel: the units, a copy of them, the ends of the repairs, the state, and scratch."""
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

    def weigh_settled(self, paths: Paths, uniforms: Floats) -> Weights:
        """The starts are evenly spaced along one run, in a random order."""
        repeats, each = len(uniforms), paths.count // STREAMS
        by_stream = uniforms.reshape(repeats, STREAMS, each).swapaxes(0, 1).reshape(STREAMS, -1)
        places = by_stream.argsort(axis=1).reshape(STREAMS, repeats, each).swapaxes(0, 1).reshape(repeats, -1)
        spacing = max(self.stride * self._looks, self.settling_time / (repeats * each))
        starts = np.ascontiguousarray(self.settling_time + spacing * places)
        return self._weigh(paths, starts, float(starts.max()), runs=1, looks=self._looks, stops=False)

    def weigh(
        self, paths: Paths, starts: Floats, horizon: float, *, to_first_outage: bool = False
    ) -> Weights:
        span = min(horizon, self._lasted) if to_first_outage else horizon
        lives, samples = span / min(self._life, self.problem.lifetime.mean), starts.size // STREAMS
        # Within a mission many starts are at the same time, and so would meet the same ages.
        a_life = _STARTS_A_LIFE if to_first_outage or horizon > self.settling_time else _STARTS_A_LIFE / 3
        runs = samples >> round(math.log2(min(max(a_life * lives, 2), samples)))
        return self._weigh(paths, starts, horizon, runs=runs, looks=1, stops=to_first_outage)

    def _weigh(
        self, paths: Paths, starts: Floats, horizon: float, runs: int, looks: int, stops: bool
    ) -> Weights:
        each, samples, events = paths.count // STREAMS, starts.size // STREAMS, self.events_of(paths)
        weights, flags = np.zeros((len(starts), len(paths.following))), np.zeros((2, *starts.shape))
        first_outages, done = np.zeros((STREAMS, runs)), np.zeros(STREAMS)

        def weigh_stream(index: int) -> None:
            order = starts[:, index * each : (index + 1) * each].reshape(runs, -1).argsort(axis=1)
            order += np.arange(0, samples, samples // runs)[:, None]
            done[index] = ageing.weigh(
                *(self.rules, self.tables, events, starts, order, index * each, horizon, stops, looks),
                *(self.stride, weights, flags, first_outages[index], self.room(), self.randoms[index]),
            )

        with side_by_side() as for_each_stream:
            for_each_stream(weigh_stream)
        plain_events = done.sum() + first_outages.size * self.size + 2 * looks * starts.size
        self.spend(plain_events, float(np.count_nonzero(weights)))
        self._lasted = float(np.minimum(first_outages, horizon).mean())
        return Weights(weights, flags[0], flags[1], first_outages)
