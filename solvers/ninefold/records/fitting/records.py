"""Failure records as arrays, and their plotting positions."""

from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats

_BINS = 500


class Observations(NamedTuple):
    """Distinct times in rising order, and how many units each stands for."""

    times: Floats
    logs: Floats
    counts: Floats

    @classmethod
    def of(cls, times: list[float], counts: list[int] | None) -> "Observations":
        """A time of 0 says nothing of a lifetime, and is left out."""
        distinct, places = np.unique(np.array(times, dtype=float), return_inverse=True)
        totals = np.bincount(places, weights=counts or None, minlength=len(distinct)).astype(float)
        kept = (totals > 0) & (distinct > 0)
        return cls(distinct[kept], np.log(distinct[kept]), totals[kept])

    @property
    def units(self) -> float:
        return float(self.counts.sum())

    def condensed(self) -> "Observations":
        """At most 2,000 times that give nearly the same likelihood: in each narrow bin of ln t, two that
        keep its mean and variance."""
        logs, counts = self.logs, self.counts
        if len(logs) <= 4 * _BINS:
            return self
        by_width = np.searchsorted(logs, np.linspace(logs[0], logs[-1], _BINS, endpoint=False))
        by_number = np.linspace(0, len(logs), _BINS, endpoint=False).astype(int)
        starts = np.union1d(by_width, by_number)
        totals = np.add.reduceat(counts, starts)
        means = np.add.reduceat(counts * logs, starts) / totals
        offsets = logs - np.repeat(means, np.diff(starts, append=len(logs)))
        spreads = np.sqrt(np.add.reduceat(counts * offsets**2, starts) / totals)
        pairs = np.column_stack([means - spreads, means + spreads]).ravel()
        return Observations(np.exp(pairs), pairs, np.repeat(totals / 2, 2))


class Records(NamedTuple):
    failed: Observations
    censored: Observations

    @property
    def total_time(self) -> float:
        return sum(float(each.times @ each.counts) for each in self)

    @property
    def longest(self) -> float:
        return max(float(each.times.max(initial=0)) for each in self)

    @property
    def shows_spread(self) -> bool:
        """Otherwise the likelihood grows without end as the law narrows to one time."""
        return bool(self.failed.logs[0] < max(each.logs.max(initial=-np.inf) for each in self))

    def condensed(self) -> "Records":
        return Records(self.failed.condensed(), self.censored.condensed())

    def median_ranks(self) -> Floats:
        """The share failed at each failure time: Johnson's adjusted rank in Benard's formula.

        Tied failures get their middle rank, and a unit censored at that time outlives them.
        """
        failed, censored = self
        units = failed.units + censored.units
        gone = np.concatenate([[0], np.cumsum(censored.counts)])[
            np.searchsorted(censored.times, failed.times)
        ]
        at_risk = units - gone - (np.cumsum(failed.counts) - failed.counts)
        # ln((n + 1 − rank)/(n + 1)) falls by this at each failure time.
        drops = np.log1p(-failed.counts / (at_risk + 1))
        middle = np.cumsum(drops) - drops + np.log1p(-(failed.counts + 1) / 2 / (at_risk + 1))
        ranks: Floats = -(units + 1) * np.expm1(middle)
        return (ranks - 0.3) / (units + 0.4)
