"""A long-run estimate, whichever method made it, and how it follows from flows by level."""

import math
from typing import Any, NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.chains.fleets import Layout
from ninefold.chains.levels import Levels
from ninefold.indices import LongRun, log_share
from ninefold.models.hyperexp.refinement import Plan
from ninefold.models.pool import PoolTotals

WATCHED = (
    "unavailability",
    "availability",
    "failure_frequency",
    "mean_failed_units",
    "mean_queue_length",
    "fill_rate",
)
"""The figures whose errors are estimated; the others follow from them."""


class Estimate(NamedTuple):
    method: str
    totals: PoolTotals
    probabilities: Floats
    """As far as the method followed the levels."""
    errors: Floats
    """Relative, for as many of `WATCHED` as the method can tell."""
    details: dict[str, Any]
    """Further fields of `solution`."""
    work: float = 0.0
    plan: Plan | None = None
    top: int | None = None
    """The last level that matters, where the method found it."""

    @property
    def error(self) -> float:
        return float(self.errors[0])


def log_sum(values: Floats, log_scales: Floats) -> float:
    """NaN if the sum is below zero, as it may be with fitted phases."""
    scales = log_scales[: len(values)][values != 0]
    if not len(scales):
        return -math.inf
    largest = float(scales.max())
    total = float(values[values != 0] @ np.exp(scales - largest))
    return largest + math.log(total) if total > 0 else math.nan


def totals_of(levels: Levels, layout: Layout, time_scale: float = 1.0) -> PoolTotals:
    times, failures, filled, log_scales = levels
    times, failed = times * time_scale, np.arange(len(times))
    is_up, is_bare, is_free = failed <= layout.spares, failed >= layout.spares, failed < layout.crew
    rows = [
        *(times * is_up, times * ~is_up, failures * (is_up & is_bare)),
        *(
            times * failed,
            times * np.maximum(failed - layout.crew, 0),
            times * np.minimum(failed, layout.crew),
        ),
        *(filled, failures * is_bare, failures * is_free, failures * ~is_free),
    ]
    up, down, outages, *others = (log_sum(row, log_scales) for row in rows)
    return PoolTotals(LongRun(up, down, outages), *others)


def probabilities_of(levels: Levels) -> Floats:
    weights = levels.times * np.exp(levels.log_scales - levels.log_scales.max())
    return np.asarray(weights / weights.sum())


def watched_logs(totals: PoolTotals) -> Floats:
    """The natural logarithms of `WATCHED`."""
    up, down, outages = totals.long_run
    log_down = log_share(down, up)
    whole = down - log_down
    shares = [log_down, log_share(up, down)]
    rates = [outages - whole, totals.failed - whole, totals.queued - whole]
    return np.array([*shares, *rates, log_share(totals.filled, totals.unfilled)])


def tail_share(levels: Levels, layout: Layout) -> float:
    """About what share of the time down, weighted by the backlog, lies past the last level followed."""
    top = len(levels.times) - 1
    if top == layout.top:
        return 0.0
    scales = levels.log_scales[layout.spares + 1 :]
    down = (
        abs(levels.times[layout.spares + 1 :]) * np.exp(scales - scales.max()) * np.arange(1, len(scales) + 1)
    )
    width = max(len(down) // 4, 1)
    last, before = down[-width:].sum(), down[-2 * width : -width].sum()
    stretches = (layout.top - top) / width + 1
    return float(
        last / down.sum() * (min(before / (before - last), stretches) if last < before else stretches)
    )
