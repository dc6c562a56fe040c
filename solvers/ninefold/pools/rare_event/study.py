"""What is to be estimated from busy periods, and the lessons that fit a proposal to it."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ninefold import progress
from ninefold.arrays import Floats, Integers
from ninefold.pools.rare_event.fleet import Fleet
from ninefold.pools.rare_event.paths import Paths, Points, draw_paths, new_shifts
from ninefold.pools.rare_event.proposal import Draws, Proposal

# These were set by the time that everyday pools take. They bear on no error.
_SHORTEST_LESSON, _LONGEST_LESSON = 2_048, 32_768
_LEAST_LESSONS, _MOST_LESSONS = 3, 20
_LESSON_SHARE = 0.02
"""The last lesson has this many paths, times their relative variance over the tolerance's square."""
_STILL_LEARNING = 1.2
"""The gain of a lesson in effective paths."""
_TAUGHT = 60
"""The effective number of paths that a lesson needs. With fewer, their scores are evened out."""
_SECONDS_A_SCORE = 2.5e-7


class Scores(NamedTuple):
    """Each of these events, on a path with this start, adds its weight times a value to a column."""

    events: Integers
    starts: Floats
    columns: Integers
    values: Floats


class Weighed(NamedTuple):
    scores: Scores
    weights: Floats
    """s w, for each score."""
    added: Floats
    """s w L₀."""
    doubts: Floats
    """How much more than usual L may differ from L₀."""
    seconds: float


class Study(ABC):
    """Figures that follow from the means of sums over busy periods."""

    columns: int
    first_columns = 0
    """So many count only if no outage came before, and are taken over the chance of that."""
    whole = keeps_all = False
    """See `Proposal.draws`."""
    emphasis: Floats = np.ones(1)
    """For each figure: 1 if it must meet the tolerance, and otherwise its share of the work."""
    known_error = math.inf
    """The largest that an earlier method left in the figures."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self._proposal = fleet, Proposal(fleet.problem, fleet.horizon)

    @abstractmethod
    def scores(self, paths: Paths) -> Scores: ...

    @abstractmethod
    def figures(self, means: Floats) -> Floats:
        """With a row for each row of means."""

    @abstractmethod
    def influence(self, means: Floats, emphasis: Floats) -> Floats:
        """Of each column of one row of means: the relative change in a figure for a unit added to it, times
        the emphasis on that figure."""

    def sizes(self, figures: Floats) -> Floats:
        """For each figure: the largest of those that are given with one error."""
        return figures

    def survivals(self, first_outages: Floats) -> Floats:
        """For each of the `first_columns`: the share of these plain runs that it is taken over."""
        return np.zeros(0)

    def learn(self, paths: Paths, scores: Scores, credits: Floats) -> None:
        """From what each of a lesson's scores added to the figures."""
        by_event = np.bincount(scores.events, credits, len(paths.events)).astype(float)
        self._proposal.learn(paths.choices, paths.credits(by_event))

    def draws(self) -> Draws:
        return self._proposal.draws(whole=self.whole, keeps_all=self.keeps_all)

    def weigh(self, paths: Paths) -> Weighed:
        scores = self.scores(paths)
        weights = scores.values * paths.events["weight"][scores.events]
        likelihoods, doubts = self.fleet.approximate(paths, scores.events, scores.starts)
        seconds = paths.seconds + _SECONDS_A_SCORE * len(weights)
        return Weighed(scores, weights, weights * likelihoods, doubts, seconds)

    def teach(
        self, tolerance: float, most_seconds: float, random: np.random.Generator
    ) -> tuple[Floats, float]:
        """Until the proposal no longer improves; at more length where many paths will be needed.

        Gives the means of the last lesson, and the nominal seconds of all.
        """
        points, share, seconds = Points(random), 0.0, 0.0
        digits = points.take(_SHORTEST_LESSON)
        for done in range(1, _MOST_LESSONS + 1):
            progress.checkpoint()
            means, size, spent = self._lesson(digits, random)
            before, share, seconds = share, size / len(digits), seconds + spent
            if seconds > most_seconds:
                break
            if done >= _LEAST_LESSONS and size >= _TAUGHT and share < _STILL_LEARNING * before:
                if len(digits) >= min(_LESSON_SHARE * (1 / share - 1) / tolerance**2, _LONGEST_LESSON):
                    break
                digits = np.vstack([digits, points.take(len(digits))])
        return means, seconds

    def _lesson(self, digits: Integers, random: np.random.Generator) -> tuple[Floats, float, float]:
        """Gives the means, the effective number of paths, and the seconds."""
        (rules, tables), shifts = self.fleet.model[:2], new_shifts(random)
        paths = draw_paths(rules, self.draws(), tables, digits, shifts, random, notes_choices=True)
        scores, _, added, _, seconds = self.weigh(paths)
        means = np.bincount(scores.columns, added, self.columns) / paths.count
        credits = added * self.influence(means, self.emphasis)[scores.columns] / paths.count
        if not credits.any():
            return means, 0.0, seconds
        by_path = np.bincount(paths.events["path"][scores.events], credits).astype(float)
        tempers = (each for each in 0.8 ** np.arange(20) if _effective_size(by_path**each) >= _TAUGHT)
        self.learn(paths, scores, credits ** next(tempers, 0.01))
        return means, _effective_size(by_path), 2 * seconds


def inverse(values: Floats) -> Floats:
    """0 where there is nothing to divide by."""
    return np.divide(1, values, out=np.zeros(values.shape), where=values > 1e-300)


def _effective_size(weights: Floats) -> float:
    weights = weights / weights.max()
    return float(weights.sum() ** 2 / (weights @ weights))
