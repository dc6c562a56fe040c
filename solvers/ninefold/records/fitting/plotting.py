"""The share failed by each age as the records alone show it, for a probability plot."""

import math
from typing import NamedTuple

import numpy as np

from ninefold import progress
from ninefold.arrays import Floats, Integers
from ninefold.indices import LOG_LARGEST
from ninefold.records.fitting.contract import PlotPoint
from ninefold.records.fitting.families import Family
from ninefold.records.fitting.lives import Lives

_MOST_ROWS, _GRID = 2_000, 128
"""More rows than the first, with intervals, are rounded to the second number of ages, which a plot hides."""
_ITERATIONS, _SETTLED = 2_000, 1e-8
"""Of Turnbull's algorithm: at most so many, or until the hazards change by less than this, relatively."""
_NEGLIGIBLE = 1e-4
"""A step this small beside the share failed so far is one that the algorithm was still taking away."""


class Positions(NamedTuple):
    times: Floats
    shares: Floats
    """Among the units that reached the age `since`."""
    since: float

    @classmethod
    def of(cls, lives: Lives, most: int) -> "Positions":
        ranks_serve = not lives.entry.any() and not lives.is_interval.any()
        times, shares = _median_ranks(lives) if ranks_serve else _turnbull(lives)
        # Probability paper has no place for an age of 0 or a share of 1.
        shown = np.flatnonzero((times > 0) & (shares < 1 - 1e-12))
        chosen = shown[np.linspace(0, len(shown) - 1, min(len(shown), most)).round().astype(int)]
        return cls(times[chosen], shares[chosen], float(lives.entry.min()))

    def against(self, family: Family, location: float, shape: float) -> list[PlotPoint]:
        """The records say nothing of ages before the earliest entry, so there the law stands in for them."""
        fitted = np.exp(family.log_cdf(np.log(self.times) - location, shape))
        observed = self.shares
        if self.since:
            unseen = np.exp(family.log_cdf(np.log([self.since]) - location, shape))
            observed = np.minimum(unseen + (1 - unseen) * observed, np.nextafter(1, 0))
        log_times = location + family.quantile(observed, shape)
        return [
            PlotPoint(
                time=time,
                observed=share,
                fitted=expected,
                fitted_time=math.exp(log_time) if log_time < LOG_LARGEST else None,
            )
            for time, share, expected, log_time in zip(self.times, observed, fitted, log_times, strict=True)
        ]


def _median_ranks(lives: Lives) -> tuple[Floats, Floats]:
    """(rank − 0.3)/(n + 0.4): Johnson's adjusted rank in Benard's formula.

    Abernethy, The New Weibull Handbook, 5th edition 2006, chapter 2. Tied failures get their middle rank,
    and a unit censored at that time outlives them.
    """
    units = lives.counts.sum()
    at_risk, failing = np.cumsum(lives.counts[::-1])[::-1][lives.failed], lives.counts[lives.failed]
    # ln((n + 1 − rank)/(n + 1)) falls by this at each failure time.
    drops = np.log1p(-failing / (at_risk + 1))
    middle = np.cumsum(drops) - drops + np.log1p(-(failing + 1) / 2 / (at_risk + 1))
    return lives.upper[lives.failed], (-(units + 1) * np.expm1(middle) - 0.3) / (units + 0.4)


def _turnbull(lives: Lives) -> tuple[Floats, Floats]:
    """The self-consistent estimate: between each two ages, hazard = expected failures / units at risk.

    Turnbull, J. R. Statist. Soc. B 38 (1976) 290–295. Without intervals its first step is Kaplan and
    Meier's estimate, which is plotted at the middle of each jump.
    """
    has_intervals = lives.is_interval.any()
    if has_intervals and len(lives.counts) > _MOST_ROWS:
        lives = _rounded(lives)
    lower, upper, entry, count = lives
    failed = lives.failed
    # Cell k is (ages[k − 1], ages[k]]. A row may fail in the cells from `first` up to `end`, less that one.
    ages = np.unique(np.concatenate([lower, upper[failed], entry]))
    first = np.searchsorted(ages, lower) + (lower < upper)
    end = np.searchsorted(ages, upper[failed]) + 1
    joins = np.minimum(np.searchsorted(ages, entry) + (entry > 0), first)

    def tally(cells: Integers, weights: Floats) -> Floats:
        return np.bincount(cells, weights, len(ages) + 1).astype(float)

    def later(units: Floats) -> Floats:
        return np.cumsum(units[::-1])[::-1][1:]

    yet_to_join = later(tally(joins, count))
    net_survivors = later(tally(first[~failed], count[~failed])) - yet_to_join
    # Only a cell from a lower end to an upper end or an entry can hold any probability.
    closes = tally(end, count[failed]) + tally(joins, count)
    hazard = ((tally(first, count)[:-1] > 0) & (closes[1:] > 0)) / (len(ages) + 1)
    first, count = first[failed], count[failed]
    spread = end - first > 1
    certain = tally(first[~spread], count[~spread])[:-1]
    first, end, count = first[spread], end[spread], count[spread]
    for _ in range(_ITERATIONS):
        progress.checkpoint()
        survival = np.concatenate([[1], np.cumprod(1 - hazard)])
        weights = count / np.maximum(survival[first] - survival[end], 1e-200)
        covering = np.maximum(np.cumsum(tally(first, weights) - tally(end, weights))[:-1], 0)
        failing = certain + hazard * survival[:-1] * covering
        at_risk = np.cumsum(failing[::-1])[::-1] + net_survivors
        # If all at risk fail while others are yet to join, those show that one more could have survived.
        at_risk = np.maximum(at_risk, failing + (yet_to_join > 0))
        before, hazard = hazard, failing / np.maximum(at_risk, 1e-200)
        if (abs(hazard - before) <= _SETTLED * (hazard + hazard.mean())).all():
            break
    shares = -np.expm1(np.cumsum(np.log1p(-np.minimum(hazard, np.nextafter(1, 0)))))
    jumps = np.diff(shares, prepend=0)
    if has_intervals:
        return ages[jumps > _NEGLIGIBLE * shares], shares[jumps > _NEGLIGIBLE * shares]
    return ages[jumps > 0], (shares - jumps / 2)[jumps > 0]


def _rounded(lives: Lives) -> Lives:
    """Each age goes to the nearest of a grid. A failure that this leaves no room for gets its own cell."""
    ends = np.unique(np.concatenate([lives.lower, lives.last_seen]))
    grid = np.union1d(ends[np.linspace(0, len(ends) - 1, _GRID).round().astype(int)], [lives.entry.min()])
    borders = (grid[1:] + grid[:-1]) / 2
    lower, upper, entry = np.searchsorted(borders, [lives.lower, lives.last_seen, lives.entry])
    closed = lives.failed & (lower == upper)
    upper = np.where(closed, np.searchsorted(grid, lives.last_seen), upper)
    lower = np.where(closed, np.maximum(upper - 1, 0), lower)
    last = np.where(lives.failed, grid[upper], math.inf)
    return Lives(grid[lower], last, grid[np.minimum(entry, lower)], lives.counts).merged()
