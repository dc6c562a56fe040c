"""A pool with failed starts, read errors or switchovers: a chain that may rise by many levels, but falls by
one.

The flow up across each cut then equals the one flow down, so the levels have the law of a birth–death chain:

    pₖ₊₁dₖ₊₁ = pₖbₖ,    bₖ = a + sₖ + dₖγₖ,    αₖ = 1 − sₖ/bₖ,    γₖ = q·αₖ₋₁

Running units fail at the rate a, spares at sₖ, and repairs end at dₖ. Of the flow across a cut, the share α
is a call for a spare, which fails with chance q. So the share γ of the returns to a level passes through it
in no time; at level m a read error adds to that. See Keilson, Markov Chain Models: Rarity and Exponentiality,
1979, chapter 5.
"""

import math
from functools import cached_property

import numpy as np

from ninefold.arrays import Floats
from ninefold.chains.birth_death import BirthDeath
from ninefold.chains.log_arithmetic import log_sum
from ninefold.indices import LongRun
from ninefold.pools.estimates import PoolTotals, log_sums
from ninefold.pools.exponential.birth_death import times_to_recovery
from ninefold.pools.exponential.pool import ChainSolution, ExponentialPool, rounding_error
from ninefold.pools.recurrences import continued_fraction, linear, until_killed

_NEGLIGIBLE = 50.0
"""Levels this many powers of e away from an outage's usual ones do not change its length."""


class SkipFreeChain:
    """Arrays are for the levels 0 to m. The levels above are a plain birth–death chain."""

    def __init__(self, pool: ExponentialPool) -> None:
        self._pool, self._rules = pool, pool.rules
        rules, levels = pool.rules, np.arange(pool.rules.spares + 1.0)
        fails, lost = rules.start_failure, rules.rebuild_failure
        self._a, self._s, self._d = (
            pool.operating_failures(levels),
            pool.spare_failures(levels),
            pool.deaths(levels),
        )
        if fails and rules.spare_pace:
            self._calls = continued_fraction(self._a, fails * self._d, self._s)
        else:
            self._calls = self._a + fails * self._d
        self._b = self._calls + self._s
        # How each level is reached from below: by a call for a spare, or by a spare's own failure.
        self._called, self._uncalled = (
            np.append(0, (part / self._b)[:-1]) for part in (self._calls, self._s)
        )
        self._b[-1] += self._d[-1] * lost * ((1 - fails) * self._called[-1] + self._uncalled[-1])
        # The chance that a failure which has come to a level is spared a read error.
        self._spared = np.where(levels == rules.spares, 1 - lost, 1.0)
        first = rules.spares + 1
        self._above = BirthDeath(
            lambda k: pool.births(k + first), lambda k: pool.deaths(k + first), rules.top - first
        )

    @cached_property
    def _log_weights(self) -> tuple[Floats, float]:
        """ln p of the levels to m, and of the likeliest level above. The sums run outward from the mode."""
        steps = np.log(self._b / self._pool.deaths(np.arange(1.0, len(self._b) + 1)))
        mode = int(np.argmax(np.cumsum(np.append(0, steps[:-1]))))
        logs = np.concatenate([-np.cumsum(steps[:mode][::-1])[::-1], [0], np.cumsum(steps[mode:])])
        peak = float(logs[-1]) - self._above.log_weight(0)
        return logs[:-1] - max(peak, 0), min(peak, 0)

    def probabilities(self) -> Floats:
        """Of the levels to the top; 0 where a double cannot hold one."""
        logs, peak = self._log_weights
        above = self._above.probabilities()
        weights = np.append(np.exp(logs), above * (math.exp(peak) / above.max()))
        weights /= weights.sum()
        return np.where(weights < np.finfo(float).tiny, 0, weights)

    def totals(self) -> PoolTotals:
        rules, (logs, peak), first = self._rules, self._log_weights, len(self._b)
        some = self._above.condensed([max(rules.crew - first, 0)])
        failed = np.append(np.arange(first), some.states + first)
        rising, busy = np.append(self._b, self._pool.births(failed[first:])), rules.in_repair(failed)
        rows = np.zeros((10, len(failed)))
        if rules.has_switchover:
            switching, working = self._switching()
            # While the system works, every failure of a running unit stops it.
            rows[0, :first], rows[1, :first], rows[2, :first] = working, switching, working * self._stopping()
        else:
            rows[0, :first], rows[2, first - 1] = 1, self._b[-1]
        rows[1, first:], rows[3], rows[4], rows[5] = 1, failed, failed - busy, busy
        rows[6, :first] = (1 - rules.start_failure) * self._d * self._called
        rows[7:] = rising * np.array([failed >= rules.spares, failed < rules.crew, failed >= rules.crew])
        sums, _ = log_sums(rows, np.append(logs, some.log_weights + peak))
        return PoolTotals(LongRun(*sums[:3]), *sums[3:])

    def _stopping(self) -> Floats:
        """With switchovers: the rate of system failures from each level."""
        return np.asarray(self._a + self._s * (1 - np.roll(self._spared, -1)))

    def _switching(self) -> tuple[Floats, Floats]:
        """By level: the share of its time with a switchover under way, and the rest.

        Followed back in time, the chain meets first a takeover, or the end of an exponential time of the
        switchover's rate, or a return from above m. That return leads further back to how the outage began.
        """
        rules, a, d, b, called = self._rules, self._a, self._d, self._b, self._called
        rate, fails, lost = self._pool.switchover_rate, rules.start_failure, rules.rebuild_failure
        meets = np.zeros((len(b), 3))
        meets[:, 0], meets[:, 1], meets[-1, 2] = self._spared * (1 - fails) * d * called, rate, b[-1]
        first = until_killed(
            self._spared * d * self._uncalled, np.append(b[:-1], 0), meets.sum(axis=1), meets
        )
        calls = linear(first * (a / self._calls)[:, None], fails * d * called / self._calls)
        began = a[-1] * first[-1] + d[-1] * (
            fails * called[-1] * calls[-2] + lost * self._uncalled[-1] * first[-2]
        )
        began[0] += d[-1] * lost * (1 - fails) * called[-1]
        outlasts, ends = self._outage_against(rate)
        back = outlasts * began[:2] / b[-1] + [0, ends]
        switching, working = (first[:, :2] + first[:, 2:] * back / back.sum()).T
        return switching, working

    def _outage_against(self, rate: float) -> tuple[float, float]:
        """The chance that an exponential time of this rate outlasts a stay above level m, and that it does
        not."""
        above = self._above
        highest = _NEGLIGIBLE + math.log1p(float(above.deaths(np.array([above.top]))[0]) / rate)
        levels = np.arange(above.first_past(0, -_NEGLIGIBLE, highest), -1.0, -1)
        deaths = above.deaths(levels)
        ends = continued_fraction(np.full(len(levels), rate), above.births(levels), deaths)[-1]
        return deaths[-1] / (deaths[-1] + ends), ends / (deaths[-1] + ends)

    @cached_property
    def _climbs(self) -> Floats:
        """τₖ = (1 + dₖτₖ₋₁)/bₖ: the mean time from rest at level k until it is passed."""
        return linear(1 / self._b, self._d / self._b)

    def log_mttf(self) -> float:
        rules = self._rules
        if rules.has_switchover:
            return math.log(self._times_to_stop()[0])
        # The chance that the chain comes to rest at a level when it first gets there.
        fails = rules.start_failure
        rests = self._spared * linear(np.append(1, np.full(rules.spares, 1 - fails)), fails * self._uncalled)
        with np.errstate(all="ignore"):
            if math.isfinite(mttf := float(rests @ self._climbs)):
                return math.log(mttf)
            logs = self._log_weights[0]
            return log_sum(np.log(rests / self._b) + np.logaddexp.accumulate(logs) - logs)

    def _times_to_stop(self) -> Floats:
        if not (self._rules.rebuild_failure and self._rules.spare_pace):
            return 1 / self._a
        rising = self._s * np.roll(self._spared, -1)
        return until_killed(self._d, rising, self._stopping(), np.ones((len(rising), 1)))[:, 0]

    def times_to_failure(self) -> list[float]:
        if self._rules.has_switchover:
            return [*self._times_to_stop().tolist()]
        times: list[float] = []
        fails, settled, calling = self._rules.start_failure, 0.0, 0.0
        steps = np.array([self._climbs, self._calls / self._b, self._s / self._b, self._spared]).T
        for climb, called, uncalled, spared in steps[::-1].tolist():
            times.append(climb + _times(called, calling) + _times(uncalled, settled))
            settled = _times(spared, times[-1])
            calling = _times(1 - fails, settled) + _times(fails, calling)
        return times[::-1]


def _times(chance: float, time: float) -> float:
    """A time past a double's range counts for nothing if it has no chance."""
    return chance * time if chance else 0.0


def solve_skip_free(pool: ExponentialPool, *, listed: bool) -> ChainSolution:
    chain, rules = SkipFreeChain(pool), pool.rules
    everyone, never = rules.units + rules.spares, -math.inf
    if rules.crew:
        totals = chain.totals()
    else:
        failed = math.log(rules.top)
        totals = PoolTotals(LongRun(never, 0.0, never), failed, failed, *[never] * 5)
    lists: list[list[float]] = [[], [], []]
    if listed:
        levels = chain.probabilities() if rules.crew else np.eye(1, rules.top + 1, rules.top)[0]
        recovery = times_to_recovery(pool) if rules.crew else [math.inf] * rules.units
        lists = [np.pad(levels, (0, everyone - rules.top)).tolist(), chain.times_to_failure(), recovery]
    spread = abs(totals.long_run.log_up - totals.long_run.log_down) if rules.crew else 0.0
    return ChainSolution(
        totals, chain.log_mttf(), lists[0], lists[1], lists[2], rounding_error(4 * rules.spares + 8, spread)
    )
