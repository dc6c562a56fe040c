"""An exponential pool over time: its chain, cut where the levels stop mattering."""

import math
from collections.abc import Sequence

import numpy as np

from ninefold.chains.birth_death import BirthDeath
from ninefold.chains.chain import Chain
from ninefold.chains.uniformization import jumps_needed, rewards_seconds
from ninefold.indices import Figures
from ninefold.over_time.missions import SECONDS_PER_POINT, Curves, chain_curves, too_stiff
from ninefold.pools.exponential.pool import ExponentialPool

_NEVER_CUT = 40
_THIN_TAIL = 50.0
_NO_TRACE = -750.0
"""Logarithms of a share of the down time that is lost in rounding, and of one past a double's range."""


def mission_curves(pool: ExponentialPool, times: Sequence[float], figures: Figures) -> Curves:
    top = _highest_that_matters(pool, times)
    if top <= pool.rules.spares:
        if max(times) > 0:
            figures.flag("out_of_range", "transient")
        always_up = np.tile([1.0, 0.0], (len(times), 1))
        return Curves(always_up, always_up, always_up, np.zeros(len(times)))
    _seconds_up_to(pool, top, times)
    lower, upper = np.arange(top), np.arange(1, top + 1)
    rates = np.concatenate([pool.births(lower.astype(float)), pool.deaths(upper.astype(float))])
    chain = Chain(top + 1, np.concatenate([lower, upper]), np.concatenate([upper, lower]), rates)
    return chain_curves(chain, 0, np.arange(top + 1) <= pool.rules.spares, times, figures)


def mission_seconds(pool: ExponentialPool, times: Sequence[float]) -> float:
    """The cost of `mission_curves`. Like it, this raises `UnsolvableError` if the chain is out of reach."""
    top = _highest_that_matters(pool, times)
    return SECONDS_PER_POINT * len(times) + (
        _seconds_up_to(pool, top, times) if top > pool.rules.spares else 0
    )


def _seconds_up_to(pool: ExponentialPool, top: int, times: Sequence[float]) -> float:
    # The exit rate is linear between these states.
    corners = np.minimum([0, pool.rules.spares, pool.rules.crew, top], top).astype(float)
    jumps = float((pool.births(corners) + pool.deaths(corners)).max()) * max(times)
    sizes = (top + 1, pool.rules.spares + 2)
    seconds = 1e-3 + sum(rewards_seconds(size, 2 * size, jumps, len(times)) for size in sizes)
    if seconds == math.inf:
        raise too_stiff(top + 1, jumps)
    return seconds


def _highest_that_matters(pool: ExponentialPool, times: Sequence[float]) -> int:
    """The chain may be cut here. At most `spares` means that no outage is within a double's range.

    From all new, the chain is never more likely to be high up than in the long run, also given that it
    is down, and it climbs no faster than failures come.
    """
    spares, top = pool.rules.spares, pool.rules.top
    if top <= _NEVER_CUT:
        return top
    failures = float(pool.births(np.zeros(1))[0]) * max(times)
    chain = BirthDeath(pool.births, pool.deaths, top)
    first_down = chain.log_weight(spares + 1)
    if spares >= chain.mode and first_down + math.log1p(failures) < _NO_TRACE:
        return 0
    # Far enough above the last up state, there is no way back that a double could show.
    beyond = chain.first_past(spares + 1, lowest=-_THIN_TAIL, highest=math.log1p(failures) - _NO_TRACE)
    return min(beyond, jumps_needed(failures, spares + 1))
