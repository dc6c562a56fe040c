"""The likelihood of censored lives with late entry:

    L = Π [P / S(entry)]^count,  P = f(t) for a failure at t, and otherwise F(upper) − F(lower).

Meeker and Escobar, Statistical Methods for Reliability Data, Wiley 1998, chapters 2 and 11.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ninefold import progress
from ninefold.arrays import Booleans, Floats
from ninefold.records.fitting.families import Family
from ninefold.records.fitting.lives import Lives

_MOST_POINTS = 2_000
_HALVINGS = {1: 9, 2: 8}
"""By the number of coordinates. With these, bounds came within 1e-5 of those of all the rows."""


class Points(NamedTuple):
    places: Floats
    """A row of ln t and, for intervals, a row of ln ln(upper/lower)."""
    counts: Floats

    def condensed(self) -> "Points":
        """Fewer points with nearly the same likelihood.

        Cells are halved at their mean along their longer side, as in a k-d tree. Each is then replaced by
        the sigma points of the unscented transform, which keep its mean and covariance.
        """
        places, counts = self
        if len(counts) <= _MOST_POINTS:
            return self
        sides = len(places)
        # The likelihood bends over the spread of ln t, and over about 1 in the other coordinate.
        units = np.array([places[0].var() + 1e-30, 1.0])[:sides, None]
        cells = np.zeros(len(counts), dtype=np.int64)

        def average(values: Floats) -> Floats:
            sums: Floats = np.array([np.bincount(cells, counts * each) for each in values])
            return sums / np.maximum(np.bincount(cells, counts), 1)

        for _ in range(_HALVINGS[sides]):
            offsets = places - average(places)[:, cells]
            longer = (average(offsets**2) / units).argmax(axis=0)
            cells = 2 * cells + (offsets[longer[cells], np.arange(len(cells))] > 0)
        means, totals = average(places), np.bincount(cells, counts)
        offsets = places - means[:, cells]
        variances, axes = np.linalg.eigh(np.array([average(offsets * each) for each in offsets]).T)
        reaches = (axes * np.sqrt(sides * np.maximum(variances, 0))[:, None]).T
        points = np.concatenate([means + reaches, means - reaches])[..., totals > 0]
        return Points(np.hstack(list(points)), np.tile(totals[totals > 0] / (2 * sides), 2 * sides))


@dataclass(frozen=True)
class Terms:
    """Lives, sorted by the kind of their term in the likelihood."""

    exact: Points
    right_censored: Points
    left_censored: Points
    interval_censored: Points
    entries: Points
    failures_at_zero: float
    middle: float
    """A usual ln t, from which to start a search."""

    @classmethod
    def of(cls, lives: Lives) -> Self:
        lower, upper, entry, count = lives

        def points(ages: Floats, chosen: Booleans) -> Points:
            chosen = chosen & (ages > 0)
            distinct, places = np.unique(ages[chosen], return_inverse=True)
            return Points(np.log(distinct)[None], np.bincount(places, count[chosen]).astype(float))

        inner = lives.where(lives.is_interval & (lower > 0))
        spans = np.logaddexp(0, np.log(inner.upper - inner.lower) - np.log(inner.lower))
        return cls(
            points(upper, lower == upper),
            points(lower, ~lives.failed),
            points(upper, lives.is_interval & (lower == 0)),
            Points(np.log([inner.upper, spans]), inner.counts),
            points(entry, entry > 0),
            float(count[upper == 0].sum()),
            math.log(np.median(lives.last_seen[lives.last_seen > 0])),
        )

    @cached_property
    def condensed(self) -> "Terms":
        kinds = self.exact, self.right_censored, self.left_censored, self.interval_censored, self.entries
        exact, right, left, interval, entries = map(Points.condensed, kinds)
        return Terms(exact, right, left, interval, entries, self.failures_at_zero, self.middle)


@dataclass(frozen=True)
class Likelihood:
    family: Family
    terms: Terms

    def __call__(self, location: float, log_shape: float) -> float:
        """ln L, with the densities of ln t."""
        progress.checkpoint()
        family, terms, shape = self.family, self.terms, math.exp(log_shape)
        # Only an exponential law is asked to take a failure at 0, where its density is 1/scale.
        total = -terms.failures_at_zero * location
        for (places, counts), log_share, sign in (
            (terms.exact, family.log_density, 1),
            (terms.right_censored, family.log_survival, 1),
            (terms.left_censored, family.log_cdf, 1),
            (terms.entries, family.log_survival, -1),
        ):
            if len(counts):
                total += sign * float(counts @ log_share(places[0] - location, shape))
        places, counts = terms.interval_censored
        if len(counts):
            total += float(counts @ family.log_between(places[0] - location, np.exp(places[1]), shape))
        return total
