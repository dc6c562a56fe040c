"""The plain pool: a birth–death chain, with pₖ₊₁/pₖ = bₖ/dₖ₊₁.

Zhernovyy and Kopytko, "Markov reliability models of series systems with redundancy and repair facilities",
2021.
"""

import math
from functools import lru_cache
from operator import mul

import numpy as np

from ninefold.chains.birth_death import BirthDeath, short_passage_times, short_weights
from ninefold.indices import LongRun, log
from ninefold.pools.estimates import PoolTotals
from ninefold.pools.exponential.pool import ChainSolution, ExponentialPool, rounding_error
from ninefold.pools.rules import Rules

SHORT_CHAIN = 400
"""Up to so many levels, plain floats beat arrays."""


def solve_birth_death(pool: ExponentialPool, *, listed: bool) -> ChainSolution:
    is_short = pool.rules.units + pool.rules.spares <= SHORT_CHAIN
    return (is_short and solve_short(pool)) or solve_long(pool, listed=listed)


@lru_cache(maxsize=256)
def _counts(rules: Rules) -> list[list[float]]:
    levels = np.arange(rules.units + rules.spares + 1.0)
    return [count(levels).tolist() for count in (rules.running, rules.exposure, rules.in_repair)]


def solve_short(pool: ExponentialPool) -> ChainSolution | None:
    """The whole chain in plain floats, or None if they would leave a double's range."""
    rules, rate, repair_rate, _ = pool
    spares, crew, top = rules.spares, rules.crew, rules.top
    running, exposure, in_repair = _counts(rules)
    births, deaths = [each * rate for each in exposure], [each * repair_rate for each in in_repair]
    # Each sum needs its first term: that of the first down state, and of the first with a queue.
    weights = short_weights(births[:top], deaths, max(spares, crew if crew < top else 0) + 1)
    if weights is None:
        return None
    failures, operating = list(map(mul, weights, births)), list(map(mul, weights, running))
    up, down, levels = sum(weights[: spares + 1]), sum(weights[spares + 1 :]), range(len(weights))
    totals = PoolTotals(
        LongRun(log(up), log(down), log(failures[spares])),
        failed=log(sum(map(mul, weights, levels))),
        queued=log(sum(map(mul, weights[crew:], levels))),
        busy=log(sum(map(mul, weights, in_repair))),
        filled=log(rate * sum(operating[:spares])),
        unfilled=log(rate * sum(operating[spares:])),
        served=log(sum(failures[:crew])),
        delayed=log(sum(failures[crew:])),
    )
    to_failure, whole = short_passage_times(births[: spares + 1], deaths), up + down
    return ChainSolution(
        totals,
        math.log(to_failure[0]),
        [weight / whole for weight in weights] + [0.0] * (len(births) - len(weights)),
        to_failure,
        short_passage_times(deaths[:spares:-1], births[::-1])[::-1],
        rounding_error(top, math.log(weights[spares + 1])),
    )


def solve_long(pool: ExponentialPool, *, listed: bool) -> ChainSolution:
    """Sums over only the stretches of the chain that carry their probability."""
    rules = pool.rules
    spares, crew, top = rules.spares, rules.crew, rules.top
    chain = BirthDeath(pool.births, pool.deaths, top)
    some = chain.condensed((spares, spares + 1, crew))
    failed, births, operating = some.states, pool.births(some.states), pool.operating_failures(some.states)
    up, stocked, free, busy = failed <= spares, failed < spares, failed < crew, rules.in_repair(failed)
    long_run = LongRun(*some.log_sums([up, ~up, births * (failed == spares)]))
    arrivals = [operating * stocked, operating * ~stocked, births * free, births * ~free]
    return ChainSolution(
        PoolTotals(long_run, *some.log_sums([failed, failed - busy, busy, *arrivals])),
        chain.log_passage_time(spares + 1, long_run.log_up),
        np.pad(chain.probabilities(), (0, rules.units + spares - top)).tolist() if listed else [],
        chain.passage_times(spares + 1).tolist() if listed else [],
        times_to_recovery(pool) if listed else [],
        rounding_error(spares + abs(spares - chain.mode), chain.log_weight(spares + 1)),
    )


def times_to_recovery(pool: ExponentialPool) -> list[float]:
    """From each level above m, until the pool is back at m."""
    chain = BirthDeath(pool.births, pool.deaths, pool.rules.units + pool.rules.spares)
    times: list[float] = chain.mirrored().passage_times(pool.rules.units)[::-1].tolist()
    return times
