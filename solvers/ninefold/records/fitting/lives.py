"""What is known of each unit's life, as arrays."""

import math
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Booleans, Floats, Integers


class Lives(NamedTuple):
    """A row's units were watched from the age `entry`, and failed in (lower, upper].

    Equal ends are an exact time, and an infinite upper end is a survivor.
    """

    lower: Floats
    upper: Floats
    entry: Floats
    counts: Floats

    def where(self, kept: Booleans | Integers) -> "Lives":
        return Lives(*(each[kept] for each in self))

    def merged(self) -> "Lives":
        """Equal rows as one, in rising order, and without those that stand for no unit."""
        rows = np.array(self.where(self.counts > 0))
        rows = rows[:, np.lexsort(rows[2::-1])]
        is_new = np.ones(rows.shape[1], dtype=bool)
        is_new[1:] = (rows[:3, 1:] != rows[:3, :-1]).any(axis=0)
        lower, upper, entry = rows[:3, is_new]
        return Lives(lower, upper, entry, np.add.reduceat(rows[3], np.flatnonzero(is_new)))

    @property
    def failed(self) -> Booleans:
        return self.upper < math.inf

    @property
    def is_interval(self) -> Booleans:
        return self.failed & (self.lower < self.upper)

    @property
    def enters_too_late(self) -> Booleans:
        """A lower end of 0 stands for the entry, if the unit was found failed after that."""
        is_left_censored: Booleans = (self.lower == 0) & self.failed & (self.entry < self.upper)
        return (self.entry > self.lower) & ~is_left_censored

    @property
    def last_seen(self) -> Floats:
        return np.where(self.failed, self.upper, self.lower)

    @property
    def failures(self) -> int:
        return int(self.counts[self.failed].sum())

    @property
    def survivors(self) -> int:
        return int(self.counts[~self.failed].sum())

    @property
    def total_time(self) -> float:
        """For which units are known to have worked while watched."""
        return float((self.lower - self.entry) @ self.counts)

    @property
    def shows_spread(self) -> bool:
        """Otherwise one age suits every row, and the likelihood is highest as the law narrows to it."""
        return bool(self.upper.min() < self.lower.max())
