"""The law from which busy periods are drawn, and how it is learned.

Each random choice has a histogram, or odds, for each context, which is a level and a stage. A lesson moves
them towards the least variance of what the paths add to the figures.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ninefold.arrays import Floats, Integers, Records
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event.histogram import Histogram, normalised, trust
from ninefold.simulation.tables import knots_of, times_at

CLIMBING, SET_BACK, EXHAUSTED = range(3)
"""The stages: no repair has ended yet; one has; the spares have run out."""
REPAIR_LENGTH, SWITCHOVER_LENGTH, OLD_FAILURE_TIME, NEW_FAILURE_TIME = range(4)
"""The choices of a number."""
FAILS, START_FAILS, READ_FAILS, IS_RUNNING_UNIT, IS_SPARE = range(4, 9)
"""The choices of yes or no. The last two say which old unit fails; each further spare has the next number."""

_HAZARDS = np.append(0, -special.log_ndtr(7 - np.arange(256) / 8))
"""Cells for a standard exponential variable, evenly spaced in its normal score, out to a chance of 1e-135."""
_SHARES = np.r_[0, special.ndtr(np.linspace(-7, 7, 255)), 1]
"""Likewise for a uniform one."""
_NATURAL = np.exp(-_HAZARDS[:-1]) * -np.expm1(-np.diff(_HAZARDS))
_LEVELS_PAST_THE_SPARES = 6

# Set by the variance on everyday pools, which changes little within a factor of 2 of each.
_HAZARDS_BANDWIDTH, _SHARES_BANDWIDTH = 2.5, 5.5
"""In cells; both are 0.3 in the normal score."""
_PRIOR_CHOICES = 4
"""Each answer counts as given so many times more, which keeps a rare one in view."""
_LONGEST_STEP = 1.5
"""Of the logarithm of odds, in one lesson."""


class Draws(NamedTuple):
    """A proposal as compiled code reads it. Its arrays are by choice, and then by context."""

    edges: Floats
    sums: Floats
    odds: Floats
    levels: int
    fixed: tuple[float, float]
    """The length of a repair and of a switchover, or −1 if it is random."""
    horizon: float
    mean_life: float
    usual_failures: float
    """Those in a window for which the odds of a failure stand as they are."""
    followed: float
    """The share of paths that is followed past an outage."""
    keeps_all: bool
    """Whether every event is kept, or only those that start an outage or end some down time."""


def repair_nodes(problem: Problem) -> tuple[Floats, Floats]:
    """Times and their chances that stand for the repair's law, far into its tail."""
    return times_at(knots_of(problem.repair), (_HAZARDS[1:] + _HAZARDS[:-1]) / 2), _NATURAL


class Proposal:
    def __init__(self, problem: Problem, horizon: float) -> None:
        """No path is followed for longer than `horizon`."""
        rules = problem.rules
        self._problem, self._horizon = problem, horizon
        self._levels = min(rules.top, rules.spares + _LEVELS_PAST_THE_SPARES) + 1
        stages, levels = np.divmod(np.arange(3 * self._levels), self._levels)
        to_go = np.where((stages < EXHAUSTED) & (levels > 0), np.maximum(rules.spares + 1 - levels, 0), 0)
        window = min(problem.repair.mean, horizon) if rules.crew else horizon
        self._usual_failures = problem.failure_rate * window
        self._odds = np.ones((IS_SPARE + rules.spares, len(levels)))
        self._odds[FAILS] = np.where(to_go > 0, 5, 0.02) + self._usual_failures
        self._odds[START_FAILS], self._odds[READ_FAILS] = (
            rules.start_failure**0.25,
            rules.rebuild_failure**0.25,
        )
        # The first of the failures that an outage needs; or one at any time, since a repair may end first.
        firsts = np.diff(0.7 * _SHARES - (1 - _SHARES) ** np.maximum(to_go, 1)[:, None])
        self._histograms = [
            Histogram(_HAZARDS, self._size_biased(to_go), _HAZARDS_BANDWIDTH),
            Histogram(_HAZARDS, np.tile(_NATURAL, (len(levels), 1)), _HAZARDS_BANDWIDTH),
            Histogram(_SHARES, firsts, _SHARES_BANDWIDTH),
            Histogram(_SHARES, firsts, _SHARES_BANDWIDTH),
        ]

    def _size_biased(self, to_go: Integers) -> Floats:
        """j failures within a repair R have a chance that goes as Rʲ, until R is long enough for them."""
        problem = self._problem
        enough = min((problem.rules.spares + 1) / problem.failure_rate, self._horizon)
        sizes = np.minimum(repair_nodes(problem)[0] / enough, 1)
        powers = (to_go / np.clip(to_go, 1, max(problem.rules.crew, 1)) + 1)[:, None]
        shares = np.array([0, 0.5, 0.8, 1])[:, None, None]
        return np.asarray(normalised(_NATURAL * (sizes / sizes[-1]) ** (shares * powers)).sum(axis=0))

    def draws(self, *, whole: bool, keeps_all: bool) -> Draws:
        """Unless they are to be `whole`, most paths end with their first outage, and the rest weigh more."""
        problem = self._problem
        repair, switchover = (
            float(law.mean if law and not law.cv else -1) for law in (problem.repair, problem.switchover)
        )
        return Draws(
            edges=np.array([each.edges for each in self._histograms]),
            sums=np.array([each.sums for each in self._histograms]),
            odds=self._odds.copy(),
            levels=self._levels,
            fixed=(repair, switchover),
            horizon=float(self._horizon),
            mean_life=float(problem.lifetime.mean),
            usual_failures=float(self._usual_failures),
            followed=1.0 if whole or not problem.rules.crew else min(0.1 + 1.5 * problem.load, 0.95),
            keeps_all=keeps_all,
        )

    def learn(self, choices: Records, scores: Floats) -> None:
        kinds, contexts, cells = (choices[name].astype(np.int64) for name in ("kind", "context", "cell"))
        for kind, histogram in enumerate(self._histograms):
            if len(own := np.flatnonzero(kinds == kind)):
                histogram.learn(contexts[own], cells[own], scores[own])
        own, count = np.flatnonzero((kinds >= FAILS) & (scores > 0)), self._odds.size
        places, scores = (kinds * self._odds.shape[1] + contexts)[own], scores[own]
        # The variance is least where Σ s² (1 − q) is the same over both answers.
        pulls = np.bincount(2 * places + cells[own], scores**2 * (1 - choices["chance"][own]), 2 * count)
        usual = np.bincount(places, scores**2, count) / np.maximum(np.bincount(places, minlength=count), 1)
        no, yes = np.log(pulls.reshape(count, 2).T + _PRIOR_CHOICES * usual + 1e-300)
        steps = trust(places, scores, count) * np.clip((yes - no) / 2, -_LONGEST_STEP, _LONGEST_STEP)
        self._odds *= np.exp(steps).reshape(self._odds.shape)
