"""The loop of importance sampling: learn a proposal, then add paths and histories until the figures are known.

A column of the sums is estimated on two levels, as

    Σ s w L₀ over all paths  +  Σ s w (L − L₀) / p over those that get a history,

where w is a path's weight and p the chance of getting one. Each level gets work in proportion to its error
over the root of its cost. The spread of independent streams gives the interval. A few heavy weights can hide
from that spread, so the effective sample size, taken as the total over the largest weight, must be large too
(Martino, Elvira and Louzada, Signal Processing 131, 2017).
"""

import math
import os
import sys
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ninefold import progress
from ninefold.arrays import Booleans, Floats, Integers
from ninefold.pools.estimates import LEAST_EFFECTIVE_SIZE, LEAST_SAMPLED_ERROR, NEGLIGIBLE
from ninefold.pools.rare_event.fleet import Fleet
from ninefold.pools.rare_event.paths import Paths, Points, draw_paths, new_shifts
from ninefold.pools.rare_event.proposal import Draws, Proposal
from ninefold.simulation.intervals import jackknife_error
from ninefold.simulation.streams import STREAMS, side_by_side

ROUGHLY = 0.01
"""A negligible probability is refined only to this. The laws' tables are coarser that far out."""
USABLE, STRETCH = 0.009, 2.0
"""To come within the first, the work may be this many times its share."""

_LESSON, _FIRST = int(os.environ.get("LES", 2048)), 128
"""Paths in a lesson, and in each stream at first."""
_LEAST_LESSONS, _MOST_LESSONS = int(os.environ.get("NL", 3)), 20
_LONGEST_LESSON, _LESSON_SHARE = 32_768, 0.03
_TAUGHT = 60
"""The effective number of paths that a lesson needs. With fewer, their scores are evened out."""
_TOO_HEAVY = 0.2
"""A lesson in which one path has this share of a figure is about the main figures alone."""
_EVEN_SHARE = 0.05
"""Of the histories go to scores whatever their L₀, in case that is far too small."""
_UNSEEN = 3
"""Something that none of n histories showed may still come in 3 of n: the rule of three."""
_LEAST_EMPHASIS = 0.1
_PATHS_A_HISTORY = 1.2
_MOST_GROWTH = np.array([3.0, 8.0])
"""Of each level in a round. The paths' error falls faster than that of random ones."""
_OVERSHOOT = 1.15
_OUT_OF_REACH = 3.0
"""Shares of work that the tolerance would take, if the error fell only as the square root."""
_BATCH_SECONDS, _LARGEST_BATCH = 0.5, 8_192
_SECONDS_A_SCORE = 1.5e-7


class Scores(NamedTuple):
    """Each of these events, on a path with this start, adds its weight times a value to a column."""

    events: Integers
    starts: Floats
    columns: Integers
    values: Floats


class Study(ABC):
    """Figures that follow from the means of sums over busy periods."""

    columns: int
    main_columns = sys.maxsize
    """So many, the first ones, are those that `figures` reads."""
    first_columns = 0
    """So many count only if no outage came before, and are taken over the chance of that."""
    whole = keeps_all = False
    """See `Proposal.draws`."""
    emphasis = np.ones(1)
    """For each figure: 1 if it must meet the tolerance, and otherwise its share of the work."""
    known_error = math.inf
    """The largest that an earlier method left in them."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet, self.proposal = fleet, Proposal(fleet.problem, fleet.horizon)

    def draws(self) -> Draws:
        return self.proposal.draws(whole=self.whole, keeps_all=self.keeps_all)

    @abstractmethod
    def scores(self, paths: Paths) -> Scores: ...

    @abstractmethod
    def figures(self, means: Floats) -> Floats:
        """With a row for each row of means."""

    @abstractmethod
    def influence(self, means: Floats, emphasis: Floats) -> Floats:
        """Of each column of one row of means: the relative change in a figure for a unit added to it,
        times the emphasis on that figure."""

    def survivals(self, first_outages: Floats) -> Floats:
        """For each of the `first_columns`: the share of these plain runs that it is taken over."""
        return np.zeros(0)

    def learn(self, paths: Paths, scores: Scores, credits: Floats) -> None:  # noqa: B027
        """From what each of a lesson's scores added to the figures."""


class Result(NamedTuple):
    means: Floats
    others: Floats
    """The same without each stream in turn, for the jackknife."""
    errors: Floats
    """Of the study's figures."""
    effective_size: float
    seconds: float


def _effective_size(weights: Floats) -> float:
    weights = weights / weights.max()
    return float(weights.sum() ** 2 / (weights @ weights))


def _approximated(study: Study, paths: Paths) -> tuple[Scores, Floats, Floats, float]:
    """The scores; s w and s w L₀ for each; and the nominal seconds."""
    scores = study.scores(paths)
    weights = scores.values * paths.events["weight"].take(scores.events)
    added = weights * study.fleet.approximate(paths, scores.events, scores.starts)
    return scores, weights, added, paths.seconds + _SECONDS_A_SCORE * len(added)


def _lesson(study: Study, digits: Integers, random: np.random.Generator) -> tuple[Floats, float, float]:
    """Improves the proposal. Gives the means, the effective number of paths before that, and the seconds."""
    model, shifts = study.fleet.model, new_shifts(random)
    paths = draw_paths(model.rules, study.draws(), model.tables, digits, shifts, random, notes_choices=True)
    scores, _, added, seconds = _approximated(study, paths)
    means = np.bincount(scores.columns, added, study.columns) / len(digits)
    credits = added * study.influence(means, study.emphasis)[scores.columns] / len(digits)
    is_main = scores.columns < study.main_columns
    if credits[is_main].max(initial=0) > _TOO_HEAVY:
        # The lesser figures would then outvote the main ones, whose paths are still to be found.
        credits *= is_main
    if not credits.any():
        return means, 0.0, 2 * seconds
    by_path = np.bincount(paths.events["path"][scores.events], credits)
    tempers = (each for each in 0.8 ** np.arange(20) if _effective_size(by_path**each) >= _TAUGHT)
    credits **= next(tempers, 0.01)
    by_event = np.bincount(scores.events, credits, len(paths.events))
    study.proposal.learn(paths.choices, paths.credits(by_event))
    study.learn(paths, scores, credits)
    return means, _effective_size(by_path), 2 * seconds


def teach(
    study: Study, tolerance: float, most_seconds: float, random: np.random.Generator
) -> tuple[Floats, float]:
    """Gives lessons until the proposal no longer improves, and longer ones where many paths will be needed.

    Gives the last one's means, and the seconds.
    """
    digits, count, share, seconds = Points(random).take(_LONGEST_LESSON), _LESSON, 0.0, 0.0
    for done in range(1, _MOST_LESSONS + 1):
        progress.checkpoint()
        means, size, spent = _lesson(study, digits[:count], random)
        before, share, seconds = share, size / count, seconds + spent
        if "DBG" in os.environ:
            print("  lesson", count, round(share, 3))
        if seconds > most_seconds:
            break
        if done >= _LEAST_LESSONS and size >= _TAUGHT and share < 1.2 * before:
            if count >= min(_LESSON_SHARE * (1 / share - 1) / tolerance**2, _LONGEST_LESSON):
                break
            count *= 2
    return means, seconds


class _Sampler:
    def __init__(self, study: Study, guess: Floats, random: np.random.Generator) -> None:
        """`guess` stands for the means until there are some."""
        self._study, self._draws, self._guess = study, study.draws(), guess
        self._points, self._randoms = Points(random), random.spawn(STREAMS)
        self._shifts = [new_shifts(each) for each in self._randoms]
        self.sums, self.counts, self._largest = np.zeros((3, 2, STREAMS, study.columns))
        """By level and stream. The means are Σ sums / Σ counts on each level, added up."""
        self._seconds, self.done = np.zeros((2, STREAMS)), np.zeros(2)
        """`done` has each stream's paths, and its histories for a figure with an emphasis of 1."""
        self.emphasis, self._histories = study.emphasis, 0 * study.emphasis

    @property
    def seconds(self) -> Floats:
        return np.asarray(self._seconds.sum(axis=1))

    def add(self, count: int, histories: float) -> None:
        study, digits = self._study, self._points.take(count)
        influence, whole = (
            study.influence(self._guess, each) for each in (self.emphasis, np.ceil(self.emphasis))
        )
        counts = histories * np.divide(influence, whole, out=np.ones(study.columns), where=whole > 0)
        outages = float(self._guess[: study.first_columns].sum())

        def add_to(stream: int) -> None:
            model, random = study.fleet.model, self._randoms[stream]
            paths = draw_paths(model.rules, self._draws, model.tables, digits, self._shifts[stream], random)
            scores, weights, added, seconds = _approximated(study, paths)
            self._add(0, stream, scores.columns, added, count, seconds)
            if not histories:
                return
            shares = added * influence[scores.columns] / count + _EVEN_SHARE / max(len(added), 1)
            chances = np.minimum(histories * shares, 1)
            # Systematic sampling: their number varies least.
            (chosen,) = np.diff(np.floor(random.random() + chances.cumsum()), prepend=0).nonzero()
            columns = scores.columns[chosen]
            samples = (scores.events[chosen], scores.starts[chosen], columns < study.first_columns)
            found = study.fleet.simulate(paths, samples, outages, random)
            survivals = np.ones(study.columns)
            survivals[: study.first_columns] = study.survivals(found.first_outages)
            excess = weights[chosen] * found.likelihoods - added[chosen] * survivals[columns] * (
                1 - found.controls
            )
            self._add(
                1,
                stream,
                columns,
                excess * counts[columns] / count / chances[chosen],
                counts * survivals,
                found.seconds,
            )

        with side_by_side() as for_each_stream:
            for_each_stream(add_to)
        self.done, self._histories = (
            self.done + (count, histories),
            self._histories + histories * self.emphasis,
        )
        self._guess = self.levels()[0][0]

    def _add(
        self, level: int, stream: int, columns: Integers, added: Floats, count: Floats | int, seconds: float
    ) -> None:
        self.sums[level, stream] += np.bincount(columns, added, self._study.columns)
        self.counts[level, stream] += count
        np.maximum.at(self._largest[level, stream], columns, abs(added))
        self._seconds[level, stream] += seconds

    def levels(self) -> tuple[Floats, Floats]:
        """The means on each level; and the same without each stream in turn."""
        sums, counts = self.sums.sum(axis=1, keepdims=True), self.counts.sum(axis=1, keepdims=True)
        means, others = (
            np.divide(part, whole, out=np.zeros(part.shape), where=whole > 1e-9)
            for part, whole in ((sums, counts), (sums - self.sums, counts - self.counts))
        )
        return means[:, 0], others

    def errors(self) -> tuple[Floats, Floats, float]:
        """The figures; their 95% half-widths from each level; and the effective sample size."""
        study, (means, others) = self._study, self.levels()
        total = means.sum(axis=0)
        influence = abs(study.influence(total, np.ceil(study.emphasis)))
        heavy = self._largest.max(axis=1) / np.maximum(self.counts.sum(axis=1), 1) * influence
        heaviest = heavy[:, : study.main_columns].max(axis=1)
        unseen = _UNSEEN / STREAMS / np.where(self._histories > 0, self._histories, np.inf)
        of_paths, of_histories = (
            np.hypot(jackknife_error(study.figures(varied)), hidden)
            for varied, hidden in (
                (others[0] + means[1], heaviest[0]),
                (others[1] + means[0], np.maximum(heaviest[1], unseen)),
            )
        )
        noise = np.array([of_paths, of_histories])
        return study.figures(total[None])[0], noise, 1 / heaviest.max() if heaviest.any() else 0.0


def _growth(shortfalls: Floats, seconds: Floats) -> Floats:
    """By what factor each level's work must grow, at the least cost, for the errors to add up to 1."""
    roots = np.sqrt(np.maximum(seconds, 1e-9))
    wanted = shortfalls / roots * (shortfalls @ roots)
    if wanted.min() < 1:
        wanted = shortfalls**2 / (1 - min(shortfalls[wanted.argmin()] ** 2, 0.9)) * (wanted > wanted.min())
    return np.asarray(np.maximum(_OVERSHOOT * wanted, 1))


def sample(study: Study, tolerance: float, most_seconds: float, random: np.random.Generator) -> Result:
    """The lessons are left out of the sums, so these are unbiased. `most_seconds` are nominal."""
    guess, taught = teach(study, tolerance, most_seconds / 4, random)
    sampler, has_histories = _Sampler(study, guess, random), study.fleet.problem.rules.crew > 0
    is_wanted = study.emphasis == 1
    sampler.add(_FIRST, _FIRST / 2 * has_histories)
    while True:
        figures, noise, size = sampler.errors()
        is_negligible, spent = figures < NEGLIGIBLE, taught + sampler.seconds.sum()
        bias = np.where(is_negligible, ROUGHLY / 4, LEAST_SAMPLED_ERROR)
        room = np.maximum(np.where(is_negligible, max(tolerance, ROUGHLY), tolerance) - bias, bias)
        shortfalls, total = np.minimum(noise / room, 1e3) * is_wanted, np.hypot(*noise)
        if "DBG" in os.environ:
            print(
                "  ",
                type(study).__name__,
                sampler.done * STREAMS,
                sampler.seconds.round(2),
                round(size),
                (noise[:2] * 1e3).round(2).tolist(),
                sampler.emphasis.round(2),
                (study.figures(sampler.levels()[0][:1])[0] / figures).round(4),
            )
        if np.hypot(*shortfalls).max() <= 1 and size >= LEAST_EFFECTIVE_SIZE:
            break
        growth = _growth(shortfalls.max(axis=1), sampler.seconds)
        needed, worst = float(growth @ sampler.seconds), total[is_wanted].max()
        if has_histories:
            emphasis = sampler.emphasis * shortfalls[1]
            sampler.emphasis = np.where(
                is_wanted, np.maximum(emphasis / emphasis.max(), _LEAST_EMPHASIS), study.emphasis
            )
        # A figure that is not yet usable gets more time; one that is usable, and out of reach, gets less.
        if min(worst, study.known_error) > max(tolerance, USABLE) and not is_negligible.all():
            left = most_seconds * (STRETCH if worst < 4 * USABLE else 1) - spent
        else:
            left = most_seconds * (1 if needed < _OUT_OF_REACH * most_seconds else 0.25) - spent
        if left < 0.05 * spent:
            break
        more = sampler.done * (np.minimum(growth, _MOST_GROWTH) - 1 if growth.max() > 1 else 1)
        more[0] = max(more[0], _PATHS_A_HISTORY * more[1], sampler.done[0] / 8)
        seconds = float(more / np.maximum(sampler.done, 1e-9) @ sampler.seconds)
        more *= min(left / seconds, 1)
        batches = math.ceil(max(min(seconds, left) / _BATCH_SECONDS, more[0] / _LARGEST_BATCH))
        for _ in range(batches):
            progress.report(sampler.seconds.sum() / min(needed, most_seconds), "Sampling outages")
            sampler.add(_FIRST * math.ceil(more[0] / batches / _FIRST), more[1] / batches)
    means, others = sampler.levels()
    errors = total + bias + (0 if size >= LEAST_EFFECTIVE_SIZE else np.inf)
    return Result(means.sum(axis=0), others.sum(axis=0), errors, size, spent)
