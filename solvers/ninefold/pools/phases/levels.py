"""Linear level reduction of a quasi-birth–death process: a pool's chain moves by one failed unit at a time.

With rates Uₖ up, Dₖ down and Lₖ within level k, a sweep down finds Gₖ = (−Lₖ − UₖGₖ₊₁)⁻¹Dₖ, where the chain
first steps down to. That leaves an equation for level 0 alone, and a sweep up gives the time at each level
(Gaver, Jacobs and Latouche, "Finite birth-and-death models in randomly changing environments", Advances in
Applied Probability 16, 1984).
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ninefold.arrays import Floats, Numbers
from ninefold.pools.estimates import Levels
from ninefold.pools.phases.shops import Shop, Visit
from ninefold.pools.rules import Rules
from ninefold.progress import checkpoint

_NEAR_UNDERFLOW, _BOOST = 1e-150, 1e100
"""A loss so small acts linearly, so it can be scaled up."""


class _Reduction(NamedTuple):
    generator: Numbers
    """Of level 0 alone."""
    returns: Numbers | None
    """The shop's `first_return`, unless level 0 is the only one."""
    kept: list[Any]
    """What each level from 1 up keeps for its visit."""
    log_boost: float
    """The log of a factor on the loss."""


def _sweep_down(shop: Shop, top: int, *, absorbed: bool) -> _Reduction:
    above, kept, log_boost = None, [], 0.0
    for level in range(top, 0, -1):
        checkpoint()
        above, keep = shop.eliminate(level, above, absorbed=absorbed)
        kept.append(keep)
        if absorbed and not shop.shift and 0 < abs(above[..., -1]).max() < _NEAR_UNDERFLOW:
            above[..., -1] *= _BOOST
            log_boost += math.log(_BOOST)
    generator = shop.fleet.ageing(0)
    generator = generator - shop.shift * np.eye(len(generator))
    returns = None if above is None else shop.first_return(above)
    if returns is not None:
        rates = shop.fleet.failure(0) @ returns
        generator += rates[:, :-1]
        generator[:, 0] = -rates[:, -1]
        generator[0, 0] -= shop.shift
    return _Reduction(generator, returns, kept[::-1], log_boost)


def _sweep_up(
    shop: Shop, idle: Numbers, kept: list[Any], further_failures: Floats | float = 0.0
) -> Iterator[tuple[Visit, Any, float]]:
    """Each level's visit, its flow of failures, and the log of their scale."""
    fleet, visit, log_scale = shop.fleet, Visit(idle, 0 * idle, idle), 0.0
    for level, keep in enumerate(kept):
        checkpoint()
        yield visit, visit.sojourn @ fleet.failure(level)[:, 0], log_scale
        size = abs(visit.sojourn[0]) or 1.0
        log_scale += math.log(size)
        if level:
            arriving = shop.arrivals(level, visit.state / size)
        else:
            arriving = shop.first_repair(idle / size @ fleet.failure(0) + further_failures / size)
        visit = shop.visit(level + 1, keep, arriving)
    is_top = len(kept) == fleet.rules.top
    yield visit, 0.0 if is_top else visit.sojourn @ fleet.failure(len(kept))[:, 0], log_scale


def long_run(shop: Shop, top: int) -> Levels:
    """The stationary flows, with the levels above `top` cut off."""
    generator, _, kept, _ = _sweep_down(shop, top, absorbed=False)
    idle = np.concatenate([[1.0], np.linalg.solve(generator[1:, 1:].T, -generator[0, 1:])])
    visits, failures, log_scales = zip(*_sweep_up(shop, idle, kept), strict=True)
    stocked = visits[: shop.fleet.rules.spares + 1]
    filled = shop.fleet.filled([visit.sojourn for visit in stocked], [visit.completions for visit in stocked])
    times, scales = np.array([visit.sojourn[0] for visit in visits]), np.array(log_scales)
    # Level 0 was given a weight of 1, but fitted phases may make a tiny probability negative.
    sign = math.copysign(1, times @ np.exp(scales - scales.max()))
    return Levels(sign * times, sign * np.array(failures), sign * np.array(filled), scales)


def from_all_new(shop: Shop, top: int, *, absorbed: bool) -> Levels:
    """The time spent at each level, discounted at the shop's shift; if `absorbed`, until it passes `top`."""
    generator, returns, kept, log_boost = _sweep_down(shop, top, absorbed=absorbed)
    start = shop.fleet.all_new()
    # The dropped terms' share of the first failure leaves level 0, and comes back by way of level 1.
    # Its quadrature could not follow the oscillation of a complex shift.
    cut = None if shop.shift else shop.fleet.cut_from_first_failure()
    further: Floats | float = 0.0
    if cut is not None:
        start, further = start - cut, cut * math.exp(-log_boost)
        if returns is not None:
            # It has no mass, so what is lost of it gives the mass that returns, without a subtraction.
            start[0] -= further @ returns[:, -1]
            start[1:] += cut @ returns[:, 1:-1]
    idle = np.linalg.solve(generator.T, -start)
    visits, failures, log_scales = zip(*_sweep_up(shop, idle, kept, further), strict=True)
    times = np.array([visit.sojourn[0] for visit in visits])
    return Levels(times, np.array(failures), np.zeros(0), np.array(log_scales) + log_boost)


def tail_share(levels: Levels, rules: Rules) -> float:
    """About what share of the time down, weighted by the backlog, lies past the last level followed."""
    top = len(levels.times) - 1
    if top == rules.top:
        return 0.0
    scales = levels.log_scales[rules.spares + 1 :]
    down = (
        abs(levels.times[rules.spares + 1 :]) * np.exp(scales - scales.max()) * np.arange(1, len(scales) + 1)
    )
    width = max(len(down) // 4, 1)
    last, before = down[-width:].sum(), down[-2 * width : -width].sum()
    stretches = (rules.top - top) / width + 1
    return float(
        last / down.sum() * (min(before / (before - last), stretches) if last < before else stretches)
    )
