"""The likelihood of paths among a pool's old units: from renewal theory, and from simulated histories."""

import math
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Booleans, Floats, Integers
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event import history, likelihood
from ninefold.pools.rare_event.paths import Paths
from ninefold.pools.rare_event.renewal import Renewals
from ninefold.pools.rare_event.settling import settling_time
from ninefold.pools.rules import Rules
from ninefold.simulation.tables import hazards_at, knots_of, tables_of, times_at

import os

_LOOKBACK_LIVES = float(os.environ.get("LB", 2.0))
"""After so many, a position's age says little of its hazard."""
_STRIDE_LIVES, _STRIDE_FAILURES = 1 / 6, (1, 8)
"""Two looks at one run are about independent when so far apart."""


class Simulated(NamedTuple):
    likelihoods: Floats
    controls: Floats
    """Each has a mean of 0, and is about 1 where a busy shop made the likelihood 0."""
    first_outages: Floats
    """Of the plain runs."""
    seconds: float


class Fleet:
    """For busy periods that end by the `horizon`, or for those of the long run if that is infinite."""

    def __init__(self, problem: Problem, horizon: float) -> None:
        rules, life = problem.rules, problem.lifetime
        self.problem, self.horizon, renewals = problem, horizon, Renewals(problem, horizon)
        laws = [life, problem.repair, *filter(None, [problem.switchover])]
        self.model = likelihood.Model(
            # One type for each field, so that there is one function to compile.
            Rules._make(type(usual)(own) for usual, own in zip(Rules(0, 0, 0), rules, strict=True)),
            tables_of([renewals.knots, *map(knots_of, laws)]),
            renewals.bridges(),
            renewals.spares(),
            float(life.mean),
            float(problem.repair.mean),
        )
        self.settling_time = settling_time(problem)
        self.steady_time = 2 * float(renewals.knots[-1, 0])
        """A start at which L₀ is that of the long run."""
        self._size = rules.units + rules.spares
        self.stride = float(np.clip(_STRIDE_LIVES * self._size, *_STRIDE_FAILURES)) / problem.failure_rate
        self.lookback = max(1.2, 0.14 / life.cv**2) * life.mean * self._is_worth_pinning()

    def _is_worth_pinning(self) -> bool:
        if "PIN" in os.environ:
            return os.environ["PIN"] == "1"
        problem, needed, knots = self.problem, self.problem.rules.spares + 1, knots_of(self.problem.lifetime)
        totals = -np.log1p(-(np.arange(400) + 0.5) / 400)
        spread = hazards_at(knots, times_at(knots, totals))[1].mean() * problem.lifetime.mean - 1
        return not problem.lifetime.is_exponential and self._size <= 50

    def approximate(self, paths: Paths, events: Integers, starts: Floats) -> Floats:
        found = np.empty(len(events))
        likelihood.approximate(self.model, paths.events, paths.units, events, starts, found)
        return found

    def simulate(
        self,
        paths: Paths,
        samples: tuple[Integers, Floats, Booleans],
        outages: float,
        random: np.random.Generator,
    ) -> Simulated:
        """Samples are events, their paths' starts, and whether no outage may have come before.

        `outages` are about how many a run is expected to have.
        """
        events, starts, is_first = samples
        if self.horizon == math.inf:
            spacing = max(self.stride, self.lookback / 4, self.settling_time / max(len(events), 1))
            starts, runs = self.settling_time + spacing * random.permutation(len(events)), 1
        else:
            # Once a pool has settled, any time will do as well, and samples for one time need not crowd.
            is_settled = ~is_first & (starts > self.settling_time)
            starts = np.where(
                is_settled, random.uniform(*sorted([self.settling_time, self.horizon]), len(starts)), starts
            )
            looks = max(self.horizon / (self.lookback + 3 * self.stride * (not self.lookback)), 1)
            shared = np.clip(0.5 / math.sqrt(outages + 1e-9), 1, 8) if self.lookback else 1
            runs = math.ceil(len(events) / (looks * shared)) or 1
        order, rules = starts.argsort(), self.model.rules
        found, first_outages = np.zeros((2, len(events))), np.zeros(runs)
        done = likelihood.simulate(
            *(self.model, paths.events, paths.units, (events[order], starts[order], is_first[order])),
            *(self.lookback, self.horizon * is_first.any() if self.horizon < math.inf else 0.0),
            *((history.new_pool(rules), history.new_pool(rules)), self.room_for(paths)),
            *(found, first_outages, random),
        )
        found[:, order] = found.copy()
        return Simulated(found[0], found[1], first_outages, self.seconds(done, len(events) + runs / 2))

    def room_for(self, paths: Paths) -> Floats:
        """For `likelihood.pin`."""
        most = (paths.events["last_unit"] - paths.events["first_unit"]).max(initial=0)
        return np.empty((self._size + 1, min(most, self._size) + 1))

    def seconds(self, events: float, samples: float) -> float:
        """Measured on pools of 2 to 200 units."""
        return 1e-9 * (events * (40 + self._size / 2) + samples * (300 + 50 * self._size))
