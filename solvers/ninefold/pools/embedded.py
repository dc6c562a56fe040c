"""Exponential lifetimes and one repairer, with any repair law: exact, and without subtraction.

Failures are thinned from a Poisson stream of the highest rate Λ: at level k, one of its ticks is a
failure with probability bₖ/Λ. The repair law then matters only through the number N of ticks in a
repair, and a state is a level and the ticks j since the repair began. Within a level, j follows a
first-order recursion, so a level costs one pass over j.
"""

import math

import numpy as np
from scipy.linalg.blas import dtbsv

from ninefold.arrays import Floats
from ninefold.laws.arrivals import Arrivals
from ninefold.pools.phases.fleets import Layout
from ninefold.pools.phases.levels import Levels
from ninefold.progress import checkpoint

_TINY = 1e-290
_NEGLIGIBLE = 50.0


def _decayed_sums(values: Floats, stay: float) -> Floats:
    """yⱼ = valuesⱼ + stay · yⱼ₋₁."""
    if not stay:
        return values
    return np.asarray(dtbsv(1, np.full((len(values), 2), -stay).T, values, lower=1, diag=1))


def _shares(layout: Layout, level: int) -> tuple[float, float]:
    """The chance that a tick is a failure, and that it is not."""
    highest, load = layout.load_at(np.array([0.0, level]))
    return load / highest, (highest - load) / highest


def embedded_long_run(layout: Layout, ticks: Arrivals, most_levels: int) -> tuple[Levels, float]:
    """The flows, with time counted in ticks, and the share of the down time that may be missing.

    That share is infinite if the levels do not fade within `most_levels`, or if the counts underflow first.
    """
    size, lasting = len(ticks.exactly), ticks.at_least()[1:]
    first = np.eye(1, size + 1)[0]
    times, shares, log_scales = [1.0], [1.0], [0.0]
    arriving, log_scale = first, 0.0
    log_down = log_missing = -math.inf
    for level in range(1, min(layout.top, most_levels) + 1):
        checkpoint()
        fails, stays = _shares(layout, level)
        present = _decayed_sums(arriving, stays)
        if fails:
            # Repairs start here as often as the level is left upwards, and those that start here
            # and see a failure are part of that flow.
            fresh = _decayed_sums(first, stays)
            calm = max(float(fresh[:-1] @ ticks.exactly), _TINY)
            present = present * calm + fails * float(present[:-1] @ lasting) * fresh
            log_scale -= math.log(calm)
        late = float(present[-1]) * ticks.overshoot
        time = float(present[:-1] @ lasting) + (0 if fails else late)
        if time < _TINY * max(present.max(), 1):
            return _levels(layout, times, shares, log_scales), math.inf
        if fails and late:
            log_missing = np.logaddexp(log_missing, log_scale + math.log(late))
        log_scale += math.log(time)
        times.append(1.0)
        shares.append(fails)
        log_scales.append(log_scale)
        if level > layout.spares:
            log_down = np.logaddexp(log_down, log_scale)
        if level == layout.top or log_scale < log_down - _NEGLIGIBLE:
            return _levels(layout, times, shares, log_scales), math.exp(min(log_missing - log_down, 0))
        arriving = np.concatenate([[0], present[:-1] * (fails / time)])
    return _levels(layout, times, shares, log_scales), math.inf


def _levels(layout: Layout, times: list[float], shares: list[float], log_scales: list[float]) -> Levels:
    filled = np.full(min(layout.spares, len(times)), _shares(layout, layout.spares)[0])
    return Levels(np.array(times), np.array(shares), filled, np.array(log_scales))


def embedded_log_mttf(layout: Layout, ticks: Arrivals) -> float:
    """In ticks. There must be so many that a repair is unlikely to outlast them at one of these levels."""
    # By ticks so far, the last first, and weighted by the chance that the repair lasts that long:
    # the chance of stepping down, that of an outage first, and the time until one of them.
    at_least = ticks.at_least()
    ending, lasting = ticks.exactly[::-1], at_least[:0:-1]
    returns, lost, time = np.zeros(len(at_least)), at_least[::-1], np.zeros(len(at_least))
    log_boost = 0.0
    for level in range(layout.spares, 0, -1):
        checkpoint()
        fails, stays = _shares(layout, level)
        ended, back = _decayed_sums(ending, stays), _decayed_sums(fails * returns[:-1], stays)
        lost, time = (
            _decayed_sums(fails * lost[:-1], stays),
            _decayed_sums(lasting + fails * time[:-1], stays),
        )
        restarts = back / (ended[-1] + lost[-1])
        returns, lost, time = (np.append(0, part + restarts * part[-1]) for part in (ended, lost, time))
        lost[0] = ticks.beyond * math.exp(min(log_boost, 600))
        if 0 < lost.max() < 1e-150:
            lost *= 1e100
            log_boost += math.log(1e100)
    return math.log1p(time[-1]) - math.log(lost[-1]) + log_boost if lost[-1] else math.nan
