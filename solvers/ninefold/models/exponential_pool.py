"""A pool whose lifetimes and repairs are exponential: a birth–death chain in the failed units."""

import math
import sys
from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.chains.birth_death import BirthDeath, short_passage_times, short_weights
from ninefold.chains.chain import Chain
from ninefold.chains.uniformization import jumps_needed, rewards_seconds
from ninefold.indices import Figures, LongRun, TransientPoint
from ninefold.models.pool import PoolRequest, PoolTotals, totals_of_levels
from ninefold.over_time.missions import SECONDS_PER_POINT, Curves, chain_curves, too_stiff

SHORT_CHAIN = 400
_NEVER_CUT = 40
_THIN_TAIL = 50.0
_NO_TRACE = -750.0
"""Logarithms of a share of the down time that is lost in rounding, and of one past a double's range."""


class ChainSolution(NamedTuple):
    """The lists are empty unless the request lists states; in them, inf is past a double's range."""

    totals: PoolTotals
    log_mttf: float
    probabilities: list[float]
    times_to_failure: list[float]
    times_to_recovery: list[float]
    error_estimate: float


class ExponentialPool(NamedTuple):
    pool: PoolRequest
    failure_rate: float
    repair_rate: float

    def operating_failures(self, failed: Floats) -> Floats:
        pool = self.pool
        if not pool.fail_while_down:
            return np.where(failed <= pool.spares, pool.units * self.failure_rate, 0.0)
        return np.minimum(pool.units + pool.spares - failed, pool.units) * self.failure_rate

    def births(self, failed: Floats) -> Floats:
        rates = self.operating_failures(failed)
        if pace := self.pool.spare_pace:
            rates += np.maximum(self.pool.spares - failed, 0) * (pace * self.failure_rate)
        return rates

    def deaths(self, failed: Floats) -> Floats:
        return np.minimum(failed, self.pool.crew) * self.repair_rate

    def transient(self, times: Sequence[float], figures: Figures) -> list[TransientPoint]:
        if not times:
            return []
        top = self._highest_that_matters(times)
        if top <= self.pool.spares:
            if max(times) > 0:
                figures.flag("out_of_range", "transient")
            always_up = np.tile([1.0, 0.0], (len(times), 1))
            return Curves(always_up, always_up, always_up, np.zeros(len(times))).points(times)
        self._seconds_up_to(top, times)
        lower, upper = np.arange(top), np.arange(1, top + 1)
        rates = np.concatenate([self.births(lower.astype(float)), self.deaths(upper.astype(float))])
        chain = Chain(top + 1, np.concatenate([lower, upper]), np.concatenate([upper, lower]), rates)
        return chain_curves(chain, 0, np.arange(top + 1) <= self.pool.spares, times, figures).points(times)

    def transient_seconds(self, times: Sequence[float]) -> float:
        """The cost of `transient`. Like it, this raises `UnsolvableError` if the chain is out of reach."""
        if not times:
            return 0.0
        top = self._highest_that_matters(times)
        return SECONDS_PER_POINT * len(times) + (
            self._seconds_up_to(top, times) if top > self.pool.spares else 0
        )

    def _seconds_up_to(self, top: int, times: Sequence[float]) -> float:
        # The exit rate is linear between these states.
        corners = np.minimum([0, self.pool.spares, self.pool.crew, top], top).astype(float)
        jumps = float((self.births(corners) + self.deaths(corners)).max()) * max(times)
        sizes = (top + 1, self.pool.spares + 2)
        seconds = 1e-3 + sum(rewards_seconds(size, 2 * size, jumps, len(times)) for size in sizes)
        if seconds == math.inf:
            raise too_stiff(top + 1, jumps)
        return seconds

    def _highest_that_matters(self, times: Sequence[float]) -> int:
        """The chain may be cut here. At most `spares` means that no outage is within a double's range.

        From all new, the chain is never more likely to be high up than in the long run, also given that it
        is down, and it climbs no faster than failures come.
        """
        spares, top = self.pool.spares, self.pool.most_failed
        if top <= _NEVER_CUT:
            return top
        failures = float(self.births(np.zeros(1))[0]) * max(times)
        chain = BirthDeath(self.births, self.deaths, top)
        first_down = chain.log_weight(spares + 1)
        if spares >= chain.mode and first_down + math.log1p(failures) < _NO_TRACE:
            return 0
        # Far enough above the last up state, there is no way back that a double could show.
        beyond = chain.first_past(spares + 1, lowest=-_THIN_TAIL, highest=math.log1p(failures) - _NO_TRACE)
        return min(beyond, jumps_needed(failures, spares + 1))

    def solve(self) -> ChainSolution:
        short = self.pool.units + self.pool.spares <= SHORT_CHAIN
        return (short and self.solve_short()) or self.solve_long()

    def solve_short(self) -> ChainSolution | None:
        """The whole chain in plain floats, or None if they would leave a double's range."""
        pool, rate, repair_rate = self.pool, self.failure_rate, self.repair_rate
        units, spares, crew, top = pool.units, pool.spares, pool.crew, pool.most_failed
        down_rate, spare_rate = rate * pool.fail_while_down, rate * pool.spare_pace
        operating = [units * rate] * (spares + 1) + [left * down_rate for left in range(units - 1, -1, -1)]
        births = [units * rate + (spares - k) * spare_rate for k in range(spares)] + operating[spares:]
        deaths = [k * repair_rate for k in range(crew)] + [crew * repair_rate] * (len(births) - crew)
        # Each sum needs its first term: that of the first down state, and of the first with a queue.
        weights = short_weights(births[:top], deaths, max(spares, crew if crew < top else 0) + 1)
        if weights is None:
            return None
        to_failure = short_passage_times(births[: spares + 1], deaths)
        whole = sum(weights)
        return ChainSolution(
            totals_of_levels(
                pool, weights, list(map(mul, weights, births)), list(map(mul, weights, operating))
            ),
            math.log(to_failure[0]),
            [weight / whole for weight in weights] + [0.0] * (len(births) - len(weights)),
            to_failure,
            short_passage_times(deaths[:spares:-1], births[::-1])[::-1],
            _rounding_error(top, math.log(weights[spares + 1])),
        )

    def solve_long(self) -> ChainSolution:
        """Sums over only the stretches of the chain that carry their probability."""
        pool = self.pool
        spares, crew, top = pool.spares, pool.crew, pool.most_failed
        chain = BirthDeath(self.births, self.deaths, top)
        some = chain.condensed((spares, spares + 1, crew))
        failed, births, operating = (
            some.states,
            self.births(some.states),
            self.operating_failures(some.states),
        )
        up, stocked, free = failed <= spares, failed < spares, failed < crew
        long_run = LongRun(*some.log_sums([up, ~up, births * (failed == spares)]))
        workload = [failed, np.maximum(failed - crew, 0), np.minimum(failed, crew)]
        arrivals = [operating * stocked, operating * ~stocked, births * free, births * ~free]
        totals = PoolTotals(long_run, *some.log_sums(workload + arrivals))
        lists: list[list[float]] = [[], [], []]
        if pool.lists_states:
            everyone = pool.units + spares
            recovery = BirthDeath(self.births, self.deaths, everyone).mirrored().passage_times(pool.units)
            probabilities = np.pad(chain.probabilities(), (0, everyone - top))
            lists = [
                probabilities.tolist(),
                chain.passage_times(spares + 1).tolist(),
                recovery[::-1].tolist(),
            ]
        error = _rounding_error(spares + abs(spares - chain.mode), chain.log_weight(spares + 1))
        return ChainSolution(
            totals, chain.log_passage_time(spares + 1, long_run.log_up), lists[0], lists[1], lists[2], error
        )


def _rounding_error(steps: int, log_weight: float) -> float:
    """Each ratio on the way to the first down state is rounded, and so are the logarithms of the sums."""
    return sys.float_info.epsilon * (2 * steps + 2 * abs(log_weight) + 16)
