"""Level elimination: a pool's chain moves by one failed unit at a time.

A sweep down from the top level finds where the chain returns to each level from above; that leaves an
equation for level 0 alone, and a sweep up then gives the time spent at each level.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ninefold.arrays import Floats, Numbers
from ninefold.pools.phases.shops import Shop, Visit
from ninefold.progress import checkpoint


class Levels(NamedTuple):
    """By number of failed units, and unnormalised. Each entry is to be multiplied by exp(log_scale).

    With fitted phases an entry may be negative.
    """

    times: Numbers
    failures: Numbers
    filled: Floats
    """Adds up to the failures of operating units that found a spare."""
    log_scales: Floats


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
    is_top = len(kept) == shop.fleet.layout.top
    yield visit, 0.0 if is_top else visit.sojourn @ shop.fleet.failure(len(kept))[:, 0], log_scale


def long_run(shop: Shop, top: int) -> Levels:
    """The stationary flows, with the levels above `top` cut off."""
    generator, kept, _ = _sweep_down(shop, top, absorbed=False)
    idle = np.concatenate([[1.0], np.linalg.solve(generator[1:, 1:].T, -generator[0, 1:])])
    visits, failures, log_scales = zip(*_sweep_up(shop, idle, kept), strict=True)
    stocked = visits[: shop.fleet.layout.spares + 1]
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
