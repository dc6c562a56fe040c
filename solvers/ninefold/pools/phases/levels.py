"""Linear level reduction of a quasi-birth–death process: a pool's chain moves by one failed unit at a time.

With rates Uₖ up, Dₖ down and Lₖ within level k, a sweep down finds Gₖ = (−Lₖ − UₖGₖ₊₁)⁻¹Dₖ, where the chain
first steps down to. That leaves an equation for level 0 alone, and a sweep up gives the time at each level
(Gaver, Jacobs and Latouche, "Finite birth-and-death models in randomly changing environments", Advances in
Applied Probability 16, 1984).
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ninefold.arrays import Numbers
from ninefold.pools.estimates import Levels
from ninefold.pools.phases.shops import Shop, Visit
from ninefold.pools.rules import Rules
from ninefold.progress import checkpoint


def _sweep_down(shop: Shop, top: int, *, absorbed: bool) -> tuple[Numbers, list[Any], float]:
    """The generator of level 0 alone, what each level keeps, and the log of a factor on the loss."""
    above, kept, log_boost = None, [], 0.0
    for level in range(top, 0, -1):
        checkpoint()
        above, keep = shop.eliminate(level, above, absorbed=absorbed)
        kept.append(keep)
        # A loss this small acts linearly, so it can be scaled clear of underflow.
        if absorbed and not shop.shift and 0 < abs(above[..., -1]).max() < 1e-150:
            above[..., -1] *= 1e100
            log_boost += math.log(1e100)
    generator = shop.fleet.ageing(0)
    generator = generator - shop.shift * np.eye(len(generator))
    if above is not None:
        returns = shop.after_first_failure(above)
        generator += returns[:, :-1]
        generator[:, 0] = -returns[:, -1]
        generator[0, 0] -= shop.shift
    return generator, kept[::-1], log_boost


def _sweep_up(shop: Shop, idle: Numbers, kept: list[Any]) -> Iterator[tuple[Visit, Any, float]]:
    """Each level's visit, its flow of failures, and the log of their scale."""
    visit, log_scale = Visit(idle, 0 * idle, idle), 0.0
    for level, keep in enumerate(kept):
        checkpoint()
        yield visit, visit.sojourn @ shop.fleet.failure(level)[:, 0], log_scale
        size = abs(visit.sojourn[0]) or 1.0
        log_scale += math.log(size)
        visit = shop.visit(level + 1, keep, shop.arrivals(level, visit.state / size))
    is_top = len(kept) == shop.fleet.rules.top
    yield visit, 0.0 if is_top else visit.sojourn @ shop.fleet.failure(len(kept))[:, 0], log_scale


def long_run(shop: Shop, top: int) -> Levels:
    """The stationary flows, with the levels above `top` cut off."""
    generator, kept, _ = _sweep_down(shop, top, absorbed=False)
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
    generator, kept, log_boost = _sweep_down(shop, top, absorbed=absorbed)
    idle = np.linalg.solve(generator.T, -shop.fleet.all_new())
    visits, failures, log_scales = zip(*_sweep_up(shop, idle, kept), strict=True)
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
