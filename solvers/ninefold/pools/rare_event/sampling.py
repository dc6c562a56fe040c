"""The loop of importance sampling: add paths and histories until the figures are known.

A column of the sums is estimated on two levels, as

    Σ s w L₀ over all paths  +  Σ s w (L − L₀) / p over all histories,

where w is a path's weight and p the number of histories that it gets on average. Each level gets work in
proportion to its error over the root of its cost. The spread of independent streams gives the interval. A few
heavy weights can hide from that spread, so the effective sample size, taken as the total over the largest
weight, must be large too (Martino, Elvira and Louzada, Signal Processing 131, 2017).
"""

import math
from typing import NamedTuple

import numpy as np

from ninefold import progress
from ninefold.arrays import Floats, Integers
from ninefold.pools.estimates import LEAST_EFFECTIVE_SIZE, LEAST_SAMPLED_ERROR, NEGLIGIBLE
from ninefold.pools.rare_event.paths import Paths, Points, draw_paths, new_shifts
from ninefold.pools.rare_event.study import Study, Weighed
from ninefold.simulation.intervals import jackknife_error
from ninefold.simulation.streams import STREAMS, side_by_side

ROUGHLY = 0.01
"""A negligible probability is refined only to this. The laws' tables are coarser that far out."""
USABLE, STRETCH = 0.009, 4.0
"""To come within the first, or to meet the tolerance, the work may be this many times its share."""
_UNSEEN = 3
"""What none of n paths or histories showed may still come in 3 of n: the rule of three."""
_PATHS, _HISTORIES = range(2)
"""The levels."""

# These decide where the work goes, and never what an error is said to be.
_FIRST = 128
"""Paths in each stream's first batch. It has half as many histories for each figure."""
_EVEN_SHARE = 0.05
"""Of the histories go to scores whatever their L₀, in case that is far too small."""
_LEAST_EMPHASIS, _LEAST_PATHS_A_HISTORY, _MOST_HISTORIES = 0.1, 0.4, 4.0
_MOST_OUTAGES = 10
"""Once so many are expected, hardly a run is left to learn from."""
_MOST_GROWTH = 3.5
"""Of the work in a round. The error of Sobol points falls faster than its forecast."""
_OVERSHOOT = 1.15
"""Aiming this far past the need keeps a lucky low estimate of the error from ending most runs."""
_FOR_THE_NEGLIGIBLE, _OUT_OF_REACH = 0.1, 10.0
"""In shares of the work."""
_BATCH_SECONDS, _LARGEST_BATCH = 0.5, 4_096


class Result(NamedTuple):
    means: Floats
    others: Floats
    """The same without each stream in turn, for the jackknife."""
    errors: Floats
    """Of the study's figures."""
    effective_size: float
    seconds: float


class _Sampler:
    def __init__(self, study: Study, guess: Floats, random: np.random.Generator) -> None:
        """`guess` stands for the means until there are some."""
        self._study, self._draws, self._guess = study, study.draws(), guess
        self._points, self._randoms = Points(random), random.spawn(STREAMS)
        self._shifts = [new_shifts(each) for each in self._randoms]
        self._sums, self._counts, self._largest = np.zeros((3, 2, STREAMS, study.columns))
        """By level and stream. The means are Σ sums / Σ counts on each level, added up."""
        self._seconds, self._histories = np.zeros((2, STREAMS)), 0 * study.emphasis
        self.emphasis, self.done = study.emphasis, np.zeros(2)
        """`done` has each stream's paths, and its histories for a figure with an emphasis of 1."""

    @property
    def seconds(self) -> Floats:
        return np.asarray(self._seconds.sum(axis=1))

    def add(self, count: int, histories: float) -> None:
        study, digits, (rules, tables) = self._study, self._points.take(count), self._study.fleet.model[:2]
        rates = histories * study.influence(self._guess, self.emphasis)
        whole = study.influence(self._guess, np.ceil(self.emphasis))
        counts = np.divide(rates, whole, out=np.full(study.columns, histories), where=whole > 0)
        # Where few runs are left, most histories are lost to an earlier outage.
        totals = self._guess[: study.first_columns].cumsum()
        rates[: study.first_columns] *= np.exp(np.minimum(totals, _MOST_OUTAGES) / 2)

        def add_to(stream: int) -> None:
            paths = draw_paths(
                rules, self._draws, tables, digits, self._shifts[stream], self._randoms[stream]
            )
            scores, _, added, doubts, seconds = weighed = study.weigh(paths)
            self._add(_PATHS, stream, scores.columns, added, count, seconds)
            if histories:
                shares = added * doubts * rates[scores.columns] / count
                # A guess that is far too small must not ask for histories without end.
                shares *= min(_MOST_HISTORIES * histories * self.emphasis.sum() / max(shares.sum(), 1e-9), 1)
                self._correct(
                    stream, paths, weighed, shares + _EVEN_SHARE * histories / max(len(added), 1), counts
                )

        with side_by_side() as for_each_stream:
            for_each_stream(add_to)
        self.done += count, histories
        self._histories += histories * self.emphasis
        self._guess = self.levels()[0][_PATHS]

    def _correct(self, stream: int, paths: Paths, weighed: Weighed, shares: Floats, counts: Floats) -> None:
        """Each score gets its share of histories on average, by systematic sampling."""
        study, random, scores = self._study, self._randoms[stream], weighed.scores
        numbers = np.diff(np.floor(random.random() + shares.cumsum()), prepend=0).astype(np.int64)
        chosen = np.arange(len(shares)).repeat(numbers)
        columns, outages = scores.columns[chosen], float(self._guess[: study.first_columns].sum())
        samples = (scores.events[chosen], scores.starts[chosen], columns < study.first_columns)
        found = study.fleet.simulate(paths, samples, outages, random)
        excess = weighed.weights[chosen] * found.likelihoods - weighed.added[chosen] * found.controls
        excess *= counts[columns] / shares[chosen] / paths.count
        survivals = np.append(
            study.survivals(found.first_outages), np.ones(study.columns - study.first_columns)
        )
        self._add(_HISTORIES, stream, columns, excess, counts * survivals, found.seconds)

    def _add(
        self, level: int, stream: int, columns: Integers, added: Floats, count: Floats | int, seconds: float
    ) -> None:
        self._sums[level, stream] += np.bincount(columns, added, self._study.columns)
        self._counts[level, stream] += count
        np.maximum.at(self._largest[level, stream], columns, abs(added))
        self._seconds[level, stream] += seconds

    def levels(self) -> tuple[Floats, Floats]:
        """The means on each level; and the same without each stream in turn."""
        sums, counts = self._sums.sum(axis=1, keepdims=True), self._counts.sum(axis=1, keepdims=True)
        means, others = (
            np.divide(part, whole, out=np.zeros(part.shape), where=whole > 1e-9)
            for part, whole in ((sums, counts), (sums - self._sums, counts - self._counts))
        )
        return means[:, 0], others

    def errors(self) -> tuple[Floats, Floats, float]:
        """The figures; their 95% half-widths from each level; and the effective sample size."""
        study, (means, others) = self._study, self.levels()
        total = means.sum(axis=0)
        heavy = self._largest.max(axis=1) / np.maximum(self._counts.sum(axis=1), 1)
        heaviest = abs(heavy * study.influence(total, np.ceil(study.emphasis))).max(axis=1)
        unseen = _UNSEEN / STREAMS / np.where(self._histories > 0, self._histories, np.inf)
        noise = np.array(
            [jackknife_error(study.figures(others[at] + means[1 - at])) for at in (_PATHS, _HISTORIES)]
        )
        hidden = np.maximum(
            heaviest[:, None], [np.full_like(unseen, _UNSEEN / STREAMS / self.done[_PATHS]), unseen]
        )
        return (
            study.figures(total[None])[0],
            np.hypot(noise, hidden),
            1 / heaviest.max() if heaviest.any() else 0.0,
        )


def _growth(shortfalls: Floats, seconds: Floats) -> Floats:
    """By what factor each level's work must grow, at the least cost, for their squared errors to add to 1."""
    roots = np.sqrt(np.maximum(seconds, 1e-9))
    wanted = shortfalls / roots * (shortfalls @ roots)
    if wanted.min() < 1:
        wanted = shortfalls**2 / (1 - min(shortfalls[wanted.argmin()] ** 2, 0.9)) * (wanted > wanted.min())
    return np.asarray(np.maximum(_OVERSHOOT * wanted, 1))


def _allowance(needed: float, error: float, known_error: float) -> float:
    """In shares of the work, of which the tolerance would take `needed`. A figure that is of use already,
    and will not meet the tolerance, gets least."""
    if needed < STRETCH or USABLE < min(error, known_error) <= error < 4 * USABLE:
        return STRETCH
    return 1 if min(error, known_error) > USABLE else 0.5 if needed < _OUT_OF_REACH else 0.25


def sample(study: Study, tolerance: float, share: float, random: np.random.Generator) -> Result:
    """The lessons are left out of the sums, so these are unbiased. `share` is in nominal seconds."""
    guess, taught = study.teach(tolerance, share / 4, random)
    sampler, is_wanted = _Sampler(study, guess, random), study.emphasis == 1
    sampler.add(_FIRST, _FIRST / 2 * (study.fleet.problem.rules.crew > 0))
    while True:
        figures, noise, size = sampler.errors()
        is_negligible, spent = study.sizes(figures) < NEGLIGIBLE, taught + sampler.seconds.sum()
        bias = np.where(is_negligible, ROUGHLY / 4, LEAST_SAMPLED_ERROR)
        room = np.maximum(np.where(is_negligible, max(tolerance, ROUGHLY), tolerance) - bias, bias)
        errors = np.hypot(*noise) + bias + (0 if size >= LEAST_EFFECTIVE_SIZE else np.inf)
        if (errors <= room + bias)[is_wanted].all():
            break
        shortfalls = np.minimum(noise / room, 1e3) * is_wanted
        growth = _growth(shortfalls.max(axis=1), sampler.seconds)
        needed = float(growth @ sampler.seconds) / share
        allowed = _allowance(needed, errors[is_wanted].max(), study.known_error)
        left = share * (_FOR_THE_NEGLIGIBLE if is_negligible[is_wanted].all() else allowed) - spent
        if left < 0.05 * spent:
            break
        if (emphasis := sampler.emphasis * shortfalls[_HISTORIES]).any():
            emphasis = np.maximum(emphasis / emphasis.max(), _LEAST_EMPHASIS)
            sampler.emphasis = np.where(is_wanted, emphasis, study.emphasis)
        growth *= min(_MOST_GROWTH * sampler.seconds.sum() / share / needed, 1)
        more = sampler.done * (np.maximum(growth - 1, 0) if growth.max() > 1 else 1)
        more[_PATHS] = max(more[_PATHS], _LEAST_PATHS_A_HISTORY * more[_HISTORIES], sampler.done[_PATHS] / 8)
        seconds = float(more / np.maximum(sampler.done, 1e-9) @ sampler.seconds)
        more *= min(left / seconds, 1)
        # Sobol points are most even in blocks of a power of 2.
        block = 1 << int(
            math.log2(np.clip(more[_PATHS] * min(_BATCH_SECONDS / min(seconds, left), 1), 8, _LARGEST_BATCH))
        )
        batches = max(round(more[_PATHS] / block), 1)
        for _ in range(batches):
            progress.report(sampler.seconds.sum() / share / min(needed, allowed), "Sampling outages")
            sampler.add(block, more[_HISTORIES] / batches)
    means, others = sampler.levels()
    return Result(means.sum(axis=0), others.sum(axis=0), errors, size, spent)
