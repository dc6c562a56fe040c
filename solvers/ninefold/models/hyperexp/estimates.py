"""A long-run estimate, whichever method made it, and how it follows from flows by level."""

import math
from typing import Any, NamedTuple

import numpy as np

from ninefold.arrays import Booleans, Floats
from ninefold.indices import LongRun, log_share
from ninefold.models.hyperexp.refinement import Plan
from ninefold.models.pool import PoolTotals
from ninefold.pools.phases.fleets import Layout
from ninefold.pools.phases.levels import Levels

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
    """Relative, for each of `WATCHED`."""
    details: dict[str, Any]
    """Further fields of `solution`."""
    work: float = 0.0
    plan: Plan | None = None

    @property
    def error(self) -> float:
        return float(self.errors[0])


def log_sums(rows: Floats, log_scales: Floats) -> tuple[list[float], Booleans]:
    """Of the size of each row's scaled sum; and whether it is below zero, as fitted phases can make it."""
    scales = np.where(rows != 0, log_scales, -1e300)
    largest = scales.max(axis=1)
    totals = (rows * np.exp(scales - largest[:, None])).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs: list[float] = (largest + np.log(abs(totals))).tolist()
    return logs, totals < 0


def totals_of(levels: Levels, layout: Layout, time_scale: float = 1.0) -> PoolTotals:
    times, failures, filled, log_scales = levels
    times, failed, bare, crew = times * time_scale, np.arange(len(times)), layout.spares, layout.crew
    rows = np.zeros((10, len(times)))
    rows[0, : bare + 1], rows[1, bare + 1 :] = times[: bare + 1], times[bare + 1 :]
    rows[2, bare : bare + 1] = failures[bare : bare + 1]
    rows[3], rows[4], rows[5] = (
        times * failed,
        times * np.maximum(failed - crew, 0),
        times * np.minimum(failed, crew),
    )
    rows[6, : len(filled)], rows[7, bare:] = filled, failures[bare:]
    rows[8, :crew], rows[9, crew:] = failures[:crew], failures[crew:]
    # A lesser figure may be so small that it drowns in the fits' error, sign and all. Its error estimate
    # will say so; it must not take the unavailability with it.
    logs, is_negative = log_sums(rows, log_scales)
    up, down, outages, *others = logs
    down = math.nan if is_negative[1] else down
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
