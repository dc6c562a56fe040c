"""What a method gives: figures with their relative errors. An error that is not known is infinite."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from ninefold.arrays import Booleans, Floats, Integers, Numbers
from ninefold.indices import LongRun, log_share
from ninefold.over_time.missions import Curves
from ninefold.pools.rules import Rules

WATCHED = (
    "unavailability",
    "availability",
    "failure_frequency",
    "mean_failed_units",
    "mean_queue_length",
    "fill_rate",
)
"""The long-run figures whose errors are estimated; the others follow from them."""
NEGLIGIBLE = 1e-30
"""Below this, a probability need not meet the tolerance: a rough figure or a bound will do."""
LEAST_SAMPLED_ERROR = 5e-5
"""That of the tables from which importance sampling reads the laws."""
LEAST_EFFECTIVE_SIZE = 30
"""Of a weighted sample. Below this its error is not known."""
_CONFLICT = 1.3
"""So many half-widths of a 95% interval are one of 99%."""


class Levels(NamedTuple):
    """Flows by number of failed units, unnormalised. Each entry is to be multiplied by exp(log_scale).

    With fitted phases an entry may be negative.
    """

    times: Numbers
    failures: Numbers
    """From each level to the next. Failed starts and read errors pass through levels in no time."""
    filled: Floats
    """Adds up to the takeovers by spares."""
    log_scales: Floats


class PoolTotals(NamedTuple):
    """Natural logarithms of sums over one long stretch of time; only their differences matter."""

    long_run: LongRun
    """Switchovers count as time down and as system failures."""
    failed: float
    """Time, weighted by the failed units; likewise `queued` and `busy`."""
    queued: float
    busy: float
    filled: float
    """Failures of operating units that find a spare that starts; `unfilled` are the others."""
    unfilled: float
    served: float
    """Failures that find a free repairer; `delayed` are the others."""
    delayed: float


class LongRunEstimate(NamedTuple):
    method: str
    totals: PoolTotals
    probabilities: Floats
    """As far as the method followed the levels."""
    errors: Floats
    """For each of `WATCHED`."""
    details: Mapping[str, Any] = {}
    """Further fields of the answer's `solution`."""
    work: float = 0.0
    """What it took, in nominal seconds."""

    @property
    def error(self) -> float:
        return float(self.errors[0])

    @property
    def unavailability(self) -> float:
        return math.exp(self._log_unavailability)

    @property
    def _log_unavailability(self) -> float:
        return log_share(self.totals.long_run.log_down, self.totals.long_run.log_up)

    def or_better(self, later: "LongRunEstimate") -> "LongRunEstimate":
        """Where neither can tell its error, the later method's bound is the safer answer."""
        if min(later.error, 1) <= min(self.error, 1):
            return later
        gap = unexplained(later._log_unavailability - self._log_unavailability, self.error, later.error)
        return self._replace(errors=np.append(max(self.error, float(gap)), self.errors[1:]))


class MttfEstimate(NamedTuple):
    log_value: float
    error: float

    def or_better(self, later: "MttfEstimate") -> "MttfEstimate":
        if later.error < self.error:
            return later
        gap = unexplained(later.log_value - self.log_value, self.error, later.error)
        return self._replace(error=max(self.error, float(gap)))


class MissionEstimates(NamedTuple):
    """A column for each time."""

    values: Floats
    """Three rows: the unreliability, the unavailability, and the share of (0, t) that is down. NaN where the
    method has no figure, and 0 only if that is the truth."""
    errors: Floats
    """Likewise; or one row, for all three."""
    complements: Floats | None = None
    """1 − `values`, from a method that computes them for themselves."""

    @classmethod
    def unknown(cls, count: int) -> Self:
        values, complements = np.full((2, 3, count), np.nan)
        return cls(values, np.full((3, count), np.inf), complements)

    @classmethod
    def of_curves(cls, curves: Curves) -> Self:
        table = np.array([curves.survival, curves.at, curves.mean])
        return cls(table[:, :, 1], curves.error, complements=table[:, :, 0])

    @property
    def largest_errors(self) -> Floats:
        """At each time."""
        return np.asarray(np.atleast_2d(self.errors).max(axis=0))

    def curves(self) -> Curves:
        own = np.nan if self.complements is None else self.complements
        survival, at, mean = np.stack([np.where(np.isnan(own), 1 - self.values, own), self.values], axis=2)
        return Curves(survival, at, mean, self.largest_errors)

    def at(self, columns: Integers | slice) -> "MissionEstimates":
        """With three rows in each part."""
        parts = (self.values, self.errors, np.nan if self.complements is None else self.complements)
        return MissionEstimates(*(part[:, columns] for part in np.broadcast_arrays(*parts)))

    def improve(self, columns: Integers | slice, other: "MissionEstimates") -> None:
        """Takes the better of each two figures at these columns, which are those of `other`. Where neither
        can tell its error, the later figure is the better guess."""
        other, errors = other.at(slice(None)), self.errors[:, columns]
        is_better = ((other.errors < errors) | (errors >= 1)) & ~np.isnan(other.values)
        with np.errstate(divide="ignore", invalid="ignore"):
            gaps = unexplained(np.log(other.values / self.values[:, columns]), errors, other.errors)
        for ours, theirs in zip(map(np.asarray, self), other, strict=True):
            ours[:, columns] = np.where(is_better, np.asarray(theirs), ours[:, columns])
        self.errors[:, columns] = np.maximum(self.errors[:, columns], np.where(is_better, 0, gaps))


def unexplained(log_ratio: Floats | float, error: Floats | float, other_error: Floats | float) -> Floats:
    """The gap between two methods' figures, where their errors cannot account for it; otherwise 0.

    An earlier figure that is kept against a later one is known no better than this.
    """
    gap, allowed = np.abs(log_ratio), _CONFLICT * np.add(error, other_error)
    return np.where((gap > allowed) & (allowed < 1), gap, 0.0)


def log_sums(rows: Floats, log_scales: Floats) -> tuple[list[float], Booleans]:
    """Of the size of each row's scaled sum; and whether it is below zero, as fitted phases can make it."""
    scales = np.where(rows != 0, log_scales, -1e300)
    largest = scales.max(axis=1)
    totals = (rows * np.exp(scales - largest[:, None])).sum(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs: list[float] = (largest + np.log(abs(totals))).tolist()
    return logs, totals < 0


def totals_of(levels: Levels, rules: Rules, time_scale: float = 1.0) -> PoolTotals:
    """Without switchovers: a method that knows them replaces `long_run`."""
    times, failures, filled, log_scales = levels
    times, failed, bare, crew = times * time_scale, np.arange(len(times)), rules.spares, rules.crew
    busy = rules.in_repair(failed)
    rows = np.zeros((10, len(times)))
    rows[0, : bare + 1], rows[1, bare + 1 :] = times[: bare + 1], times[bare + 1 :]
    rows[2, bare : bare + 1] = failures[bare : bare + 1]
    rows[3], rows[4], rows[5] = times * failed, times * (failed - busy), times * busy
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
