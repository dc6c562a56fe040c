"""Exponential lifetimes and one repairer, with any repair law: exact, and without subtraction.

Failures are thinned from a Poisson stream of the highest rate Λ: at level k, one of its ticks is a
failure with probability bₖ/Λ. The repair law then matters only through the number N of ticks in a
repair, and a state is a level and the ticks j since the repair began. Within a level, j follows a
first-order recursion, so a level costs one pass over j. This is the M/G/1 queue's chain embedded at repair
starts, with a finite source (Takács, Introduction to the Theory of Queues, 1962, chapter 5).
"""

import math

import numpy as np

from ninefold.laws.arrivals import Arrivals
from ninefold.pools.estimates import (
    WATCHED,
    Levels,
    LongRunEstimate,
    MttfEstimate,
    probabilities_of,
    totals_of,
)
from ninefold.pools.method import Cost, Method, Question, Terms
from ninefold.pools.recurrences import linear
from ninefold.pools.rules import Rules
from ninefold.progress import checkpoint

_TINY = 1e-290
_NEGLIGIBLE = 50.0
"""Levels this many powers of e below the time down add nothing to it."""
_MOST_TICKS = 16_384
_SECONDS_PER_LEVEL, _SECONDS_PER_TICK = 3e-5, 2e-8


class EmbeddedChain(Method):
    questions = frozenset({Question.LONG_RUN, Question.MTTF})

    def suits(self, question: Question) -> bool:
        return self.problem.lifetime.is_exponential and self.rules.crew == 1

    def cost(self, question: Question, error: float, size: float | None) -> Cost:
        levels = self.problem.backlog_level + 1
        return Cost(1e-3 + min(levels * _SECONDS_PER_LEVEL, self.problem.budget.work))

    def long_run(self, terms: Terms) -> LongRunEstimate | None:
        rules, repair, rate = self.rules, self.problem.repair, self.problem.failure_rate
        size, work, best = 32 + 2 * rules.spares + math.ceil(4 * rate * repair.mean), 0.0, None
        while size <= _MOST_TICKS:
            per_level = _SECONDS_PER_LEVEL + size * _SECONDS_PER_TICK
            most_levels = int((terms.budget.work - work) / per_level)
            if most_levels <= self.problem.backlog_level:
                break
            levels, missing = _flows(rules, repair.arrivals(rate, size), most_levels)
            work += per_level * len(levels.times)
            # A long repair that is cut short also loses the time that its backlog takes to clear.
            error = (10 + len(levels.times)) * (missing + 1e-14)
            if error < 1:
                totals, errors = totals_of(levels, rules, time_scale=1 / rate), np.full(len(WATCHED), error)
                best = LongRunEstimate("embedded_chain", totals, probabilities_of(levels), errors, work=work)
            if missing < 1e-14:
                break
            size *= 4
        return best

    def mttf(self, terms: Terms) -> MttfEstimate | None:
        rules, rate = self.rules, self.problem.failure_rate
        # So many ticks bring an outage for sure, even if each is a failure as seldom as it can be.
        size = math.ceil((2 * rules.spares + 60) * rules.exposure(0) / rules.units)
        if size > _MOST_TICKS:
            return None
        ticks = self.problem.repair.arrivals(rate, size)
        if ticks.at_least()[rules.spares] < 1e-250 or not math.isfinite(log_ticks := _log_mttf(rules, ticks)):
            return None
        return MttfEstimate(log_ticks - math.log(rate), 1e-14 * (10 + size))


def _shares(rules: Rules, level: int) -> tuple[float, float]:
    """The chance that a tick is a failure, and that it is not."""
    highest, load = rules.exposure(0), rules.exposure(level)
    return load / highest, (highest - load) / highest


def _flows(rules: Rules, ticks: Arrivals, most_levels: int) -> tuple[Levels, float]:
    """The flows, with time counted in ticks, and the share of the down time that may be missing.

    That share is infinite if the levels do not fade within `most_levels`, or if the counts underflow first.
    """
    size, lasting = len(ticks.exactly), ticks.at_least()[1:]
    first = np.eye(1, size + 1)[0]
    times, shares, log_scales = [1.0], [1.0], [0.0]
    arriving, log_scale = first, 0.0
    log_down = log_missing = -math.inf
    for level in range(1, min(rules.top, most_levels) + 1):
        checkpoint()
        fails, stays = _shares(rules, level)
        present = linear(arriving, stays)
        if fails:
            # Repairs start here as often as the level is left upwards, and those that start here
            # and see a failure are part of that flow.
            fresh = linear(first, stays)
            calm = max(float(fresh[:-1] @ ticks.exactly), _TINY)
            present = present * calm + fails * float(present[:-1] @ lasting) * fresh
            log_scale -= math.log(calm)
        late = float(present[-1]) * ticks.overshoot
        time = float(present[:-1] @ lasting) + (0 if fails else late)
        if time < _TINY * max(present.max(), 1):
            return _levels(rules, times, shares, log_scales), math.inf
        if fails and late:
            log_missing = np.logaddexp(log_missing, log_scale + math.log(late))
        log_scale += math.log(time)
        times.append(1.0)
        shares.append(fails)
        log_scales.append(log_scale)
        if level > rules.spares:
            log_down = np.logaddexp(log_down, log_scale)
        if level == rules.top or log_scale < log_down - _NEGLIGIBLE:
            return _levels(rules, times, shares, log_scales), math.exp(min(log_missing - log_down, 0))
        arriving = np.concatenate([[0], present[:-1] * (fails / time)])
    return _levels(rules, times, shares, log_scales), math.inf


def _levels(rules: Rules, times: list[float], shares: list[float], log_scales: list[float]) -> Levels:
    filled = np.full(min(rules.spares, len(times)), _shares(rules, rules.spares)[0])
    return Levels(np.array(times), np.array(shares), filled, np.array(log_scales))


def _log_mttf(rules: Rules, ticks: Arrivals) -> float:
    """In ticks. There must be so many that a repair is unlikely to outlast them at one of these levels."""
    # By ticks so far, the last first, and weighted by the chance that the repair lasts that long:
    # the chance of stepping down, that of an outage first, and the time until one of them.
    at_least = ticks.at_least()
    ending, lasting = ticks.exactly[::-1], at_least[:0:-1]
    returns, lost, time = np.zeros(len(at_least)), at_least[::-1], np.zeros(len(at_least))
    log_boost = 0.0
    for level in range(rules.spares, 0, -1):
        checkpoint()
        fails, stays = _shares(rules, level)
        ended, back = linear(ending, stays), linear(fails * returns[:-1], stays)
        lost, time = (
            linear(fails * lost[:-1], stays),
            linear(lasting + fails * time[:-1], stays),
        )
        restarts = back / (ended[-1] + lost[-1])
        returns, lost, time = (np.append(0, part + restarts * part[-1]) for part in (ended, lost, time))
        lost[0] = ticks.beyond * math.exp(min(log_boost, 600))
        if 0 < lost.max() < 1e-150:
            lost *= 1e100
            log_boost += math.log(1e100)
    return math.log1p(time[-1]) - math.log(lost[-1]) + log_boost if lost[-1] else math.nan
