"""The likelihood of paths among a pool's old units: from renewal theory, and from simulated histories."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ninefold.arrays import Booleans, Floats, Integers
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event import history, likelihood
from ninefold.pools.rare_event.paths import Paths
from ninefold.pools.rare_event.renewal import Renewals
from ninefold.pools.rare_event.settling import settling_time
from ninefold.pools.rules import Rules
from ninefold.simulation.tables import TIME, knots_of, tables_of

_LOOKBACK_LIVES = np.array([0, 0.1, 0.25, 0.5, 0.8, 1.2, 2, 3, 5, 8])
"""Those that are tried."""
_STRIDE_FAILURES, _STRIDE_LIVES = 16, 3
"""The lesser lies between two looks at one run. It costs about what a look does, and keeps them apart."""
_LEAST_SPREAD, _STEERED_BUSY = 0.015, 0.3
"""What steering leaves of a likelihood's relative variance, and of the part that a busy shop has in it.
Measured on everyday pools."""
_LEAST_SHARED = 0.03
"""Set by the variance of everyday missions, which changes little within a factor of 5."""
_STRUCK_SPREAD = 30
"""About the weight of a history that reaches its target by plain chance."""


class Simulated(NamedTuple):
    likelihoods: Floats
    controls: Floats
    """Each goes up and down with its likelihood. Its mean is 1, or the chance of no outage before."""
    first_outages: Floats
    """Of the plain runs, in order."""
    seconds: float


class Fleet:
    """For busy periods that end by the `horizon`, or for those of the long run if that is infinite."""

    def __init__(
        self, problem: Problem, horizon: float, *, steers: bool = True, has_firsts: bool = False
    ) -> None:
        """`has_firsts`: whether first outages will be asked for."""
        rules, life, renewals = problem.rules, problem.lifetime, Renewals(problem, horizon)
        self.problem, self.horizon, self._size = problem, horizon, rules.units + rules.spares
        self.settling_time = settling_time(problem)
        self.steady_time = 2 * float(renewals.knots[-1, TIME])
        """A start at which L₀ is that of the long run."""
        self.stride = min(_STRIDE_FAILURES / problem.failure_rate, _STRIDE_LIVES * life.mean)
        outages = problem.rough_unavailability * rules.in_repair(rules.spares + 1) / problem.repair.mean
        self._kill_rate = outages * has_firsts
        """About that of the outages which make a history count for nothing."""
        # Steering leans on the renewal density, which is too far off for a law with edges.
        steers = steers and rules.crew > 0 and not (life.has_edges or life.is_delayed)
        lookbacks = np.unique(np.minimum(_LOOKBACK_LIVES * life.mean * steers, horizon))
        choices = ((*self._effort(each, renewals.outlook(each)[1]), each) for each in lookbacks.tolist())
        _, self._shared, self.lookback = min(choices)
        """For how long before its start a path's history is steered."""
        laws = map(knots_of, filter(None, [life, problem.repair, problem.switchover]))
        self.model = likelihood.Model(
            # One type for each field, so that there is one function to compile.
            Rules._make(type(usual)(own) for usual, own in zip(Rules(0, 0, 0), rules, strict=True)),
            tables_of([renewals.knots, renewals.outlook(self.lookback)[0], *laws]),
            renewals.bridges(),
            renewals.spares(),
            float(life.mean),
            float(problem.repair.mean),
        )

    def _effort(self, lookback: float, spread: float) -> tuple[float, float]:
        """A history's variance times its cost; and the part of that variance which it shares with the others
        that branch off its run. `spread` is that of one position's outlook."""
        problem, count = self.problem, history.positions(self.problem.rules)
        failing, busy = min(problem.rules.spares + 1, count), problem.failure_rate * problem.repair.mean
        is_whole = lookback == self.horizon
        of_ages = 0 if is_whole else (1 + min(spread, 10) * failing / count) ** failing - 1
        of_shop = math.expm1(busy) * (_STEERED_BUSY if lookback > problem.repair.mean else 1)
        # A read error strikes a pinned position off its course.
        reads = (
            problem.rules.rebuild_failure
            * problem.failure_rate
            * min(busy, 1) ** max(problem.rules.spares - 1, 0)
        )
        of_outages = min(self._kill_rate * lookback, 1) + _STRUCK_SPREAD * reads * lookback * failing / count
        variance = _LEAST_SPREAD + of_ages + of_shop + of_outages
        shared = max(of_ages / variance, _LEAST_SHARED)
        # The histories for one instant meet the same ages, unless each has a run of its own.
        if self.horizon < self.settling_time:
            variance += of_ages * math.sqrt(self.horizon / max(lookback, self.stride))
        time = lookback if is_whole else lookback + max(lookback, self.stride)
        return variance * self.seconds(2 * problem.failure_rate * time, 1.5), shared

    def approximate(self, paths: Paths, events: Integers, starts: Floats) -> Floats:
        """L₀, and by what factor more than usual L may differ from it."""
        found = np.empty((2, len(events)))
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
        (events, starts, is_first), rules = samples, self.model.rules
        starts, runs = self._spread(starts, is_first, outages, random)
        order, found, first_outages = starts.argsort(), np.zeros((2, len(events))), np.zeros(runs)
        done = likelihood.simulate(
            self.model,
            paths.events,
            paths.units,
            (events[order], starts[order], is_first[order]),
            self.lookback,
            self.horizon if is_first.any() or outages else 0.0,
            (history.new_pool(rules), history.new_pool(rules)),
            self.room_for(paths),
            found,
            first_outages,
            random,
        )
        found[:, order], first_outages = found.copy(), np.sort(first_outages)
        failed = first_outages.searchsorted(starts + paths.events["time"][events]) / runs * is_first
        seconds = self.seconds(done, len(events) + runs / 3)
        return Simulated(found[0], (1 - failed) * (1 - found[1]), first_outages, seconds)

    def _spread(
        self, starts: Floats, is_first: Booleans, outages: float, random: np.random.Generator
    ) -> tuple[Floats, int]:
        """Once a pool has settled any start will do, so they are spread out. Also gives the runs' number."""
        settled, spacing = self.settling_time, max(self.stride, self.lookback)
        if self.horizon == math.inf:
            return settled + max(spacing / 2, settled / max(len(starts), 1)) * random.permutation(
                len(starts)
            ), 1
        anywhere = settled + (self.horizon - settled) * random.random(len(starts))
        starts = np.where(is_first | (starts < settled), starts, anywhere)
        late = np.sort(starts[starts > self.lookback])
        crowd = (late.searchsorted(late + spacing) - np.arange(len(late))).max(initial=0)
        # A history that starts from new needs a plain run only for the chance of an earlier outage.
        early = (len(starts) - len(late)) * np.clip(2 * math.sqrt(outages), 1 / 32, 1)
        # Where only first outages count, a run ends at its own.
        apart = min(spacing / self.horizon / special.exprel(-outages * is_first.all()), 1)
        return starts, math.ceil(math.sqrt(len(late) * apart * crowd * self._shared) + early * apart) or 1

    def room_for(self, paths: Paths) -> Floats:
        """For `likelihood.pin`."""
        most = (paths.events["last_unit"] - paths.events["first_unit"]).max(initial=0)
        return np.empty((self._size + 1, min(most, self._size) + 1))

    def seconds(self, events: float, samples: float) -> float:
        """Measured on pools of 2 to 200 units."""
        return 1e-9 * (events * (50 + self._size / 2) + samples * (500 + 80 * self._size))
