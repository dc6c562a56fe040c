"""The loop of importance sampling: learn a proposal, then add paths until the figures are known.

Each stream has the same Sobol points under a digital shift of its own, so the streams are independent and
their spread is a true interval: P. L'Ecuyer, "Randomized quasi-Monte Carlo: an introduction for
practitioners" (Springer, 2018). A few heavy weights can hide from that spread, so the effective sample size,
taken as the total over the largest weight, must be large too (Martino, Elvira and Louzada, Signal
Processing 131, 2017).
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ninefold import progress
from ninefold.arrays import Booleans, Floats, Integers
from ninefold.pools.estimates import NEGLIGIBLE
from ninefold.pools.rare_event.fleet import Fleet, Weights
from ninefold.pools.rare_event.paths import Paths, draw_paths
from ninefold.pools.rare_event.proposal import Proposal
from ninefold.simulation.intervals import jackknife_error, rounds
from ninefold.simulation.streams import STREAMS

LEAST_EFFECTIVE_SIZE = 30
"""Below this the error is not known."""
ROUGHLY = 0.01
"""A negligible probability is refined only to this. The laws' tables are coarser that far out."""

USABLE, STRETCH = 0.009, 2.5
"""To come within the first, the work may be this many times its share."""
_OUT_OF_REACH = 2.0
"""Shares of work that the tolerance would take, if the error fell only as the square root."""
_COORDINATES = 24
_BITS = 30
_PILOT, _FIRST, _LARGEST = 64, 128, 1024
"""Paths of each stream: in a lesson, in the first batch, and in any batch."""
_MOST_EVENTS = 400_000
"""In a batch, for the sake of memory."""
_LEAST_LESSONS, _MOST_LESSONS = 2, 20
_TAUGHT = 60
"""The effective number of paths that a lesson needs. With fewer, their scores are evened out."""
_TOO_HEAVY = 0.2
"""A lesson in which one path has this share of a figure is about the main figures alone."""
_MOST_EMPHASIS = 30
"""On what the control variates leave, beside the whole score, in a lesson."""
LEAST_ERROR = 5e-5
"""That of the laws' tables."""
SECONDS_AN_EVENT, _SECONDS_A_STEP = 3e-7, 3e-4


class Scores(NamedTuple):
    """Each of these events adds its weight times a value to a column of the sums."""

    events: Integers
    columns: Integers
    values: Floats
    """Like `columns`, either flat or with a row for each repeat."""
    controls: Floats | None = None
    """For each control variate: what the events add to it, weights included."""


class Batch(NamedTuple):
    weights: Weights
    scores: list[Scores]
    counts: Floats
    """By stream: the last columns of the sums, which no event adds to."""
    expected: Floats | None = None
    """For each control variate: what one path is expected to add to each column."""


class Study(ABC):
    """Figures that follow from sums over busy periods."""

    columns: int
    """Those that events add to."""
    main_columns = slice(None)
    """Those of them that `figures` reads."""
    whole = False
    """Whether every path is to be followed to its end."""
    wanted: Booleans | slice = slice(None)
    """The figures that no earlier method has settled."""
    has_usable_figures = False
    """Whether an earlier method came within `USABLE` of them all."""

    def __init__(self, proposal: Proposal, fleet: Fleet) -> None:
        self.proposal, self.fleet = proposal, fleet

    @abstractmethod
    def weigh(self, paths: Paths, starts: Floats, instants: Floats) -> Batch:
        """It is given uniform numbers: by repeat and path for when each starts, and one more by path."""

    @abstractmethod
    def figures(self, sums: Floats) -> Floats:
        """With a row for each row of sums."""

    @abstractmethod
    def influence(self, sums: Floats) -> Floats:
        """Of each column of one row of sums: the relative change in a figure for a unit added to it."""

    def learn(self, scores: Floats) -> None:  # noqa: B027
        """From what each repeat of each path of the last batch added to the figures."""

    def doubt(self, sums: Floats) -> Floats | float:
        """A relative bias of the figures, beyond that of the weights."""
        return 0.0


class Result(NamedTuple):
    sums: Floats
    """By stream."""
    doubted: Floats
    """Their total if the weights have all the bias that they may have."""
    errors: Floats
    """Of the study's figures."""
    effective_size: float
    paths: int
    seconds: float


class _Points:
    def __init__(self, random: np.random.Generator) -> None:
        # SciPy's statistics take a third of a second to import.
        from scipy.stats.qmc import Sobol

        self._sobol, self._random = Sobol(_COORDINATES, bits=_BITS, rng=random), random
        self._shifts = random.integers(2**53, size=(_COORDINATES, STREAMS, 1))

    def take(self, each: int) -> None:
        self._digits = (self._sobol.random(each).T * 2**53).astype(np.int64)

    def coordinate(self, which: int) -> Floats:
        return np.asarray((self._digits[which] ^ self._shifts[which]).ravel() * 2.0**-53)

    def of_paths(self, which: int | None, paths: Integers) -> Floats:
        """The first two coordinates are the study's."""
        if which is None or which + 2 >= _COORDINATES:
            return self._random.random(len(paths))
        return self.coordinate(which + 2)[paths]


class _Sampler:
    def __init__(self, study: Study, random: np.random.Generator) -> None:
        self.study, self._random, self._points = study, random, _Points(random)
        self._seconds, self.events_a_path = -study.fleet.seconds, 1.0
        self._slopes = np.zeros(0)
        """Of the figures on the control variates."""
        self.forget()

    @property
    def seconds(self) -> float:
        return self._seconds + self.study.fleet.seconds

    def forget(self) -> None:
        self.sums, self.excess, self.largest = np.zeros((STREAMS, 1)), *np.zeros((2, self.study.columns))
        self.each = 0

    def add(self, each: int, repeats: int) -> tuple[Paths, Batch]:
        points, study, width = self._points, self.study, self.study.columns
        points.take(each)
        paths = draw_paths(study.proposal, each * STREAMS, points.of_paths, whole=study.whole)
        shifts = np.repeat(self._random.random((repeats, STREAMS)), each, axis=1)
        shifts[0] = 0
        batch = study.weigh(paths, (points.coordinate(0) + shifts) % 1, points.coordinate(1))
        sums, weights = np.zeros(STREAMS * width), batch.weights
        streams = paths.events.path // each * width
        together = weights.events.sum(axis=0)
        for events, columns, values, controls in batch.scores:
            added = (together if columns.ndim == 1 else weights.events).take(events, axis=-1) * values
            if weights.doubts is not None:
                self.excess += np.bincount(
                    columns.ravel(), (added * weights.doubts[:, events]).ravel(), width
                )
            if controls is not None and self._slopes.any():
                added -= np.tensordot(self._slopes, controls, 1) * (repeats if columns.ndim == 1 else 1)
            sums += np.bincount((streams[events] + columns).ravel(), added.ravel(), len(sums))
            np.maximum.at(self.largest, columns.ravel(), abs(added).ravel())
        is_controlled = batch.expected is not None and self._slopes.any()
        known = each * repeats * (self._slopes @ np.asarray(batch.expected)) if is_controlled else 0
        self.sums = self.sums + np.hstack([sums.reshape(STREAMS, width) + known, batch.counts])
        self.each, self.events_a_path = self.each + each, len(together) / paths.count
        self._seconds += SECONDS_AN_EVENT * len(together) * (1 + repeats / 16) + _SECONDS_A_STEP * len(
            paths.steps
        )
        return paths, batch

    def lesson(self) -> float:
        """Improves the proposal, and gives the effective number of paths before that."""
        self._slopes = np.zeros(0)
        paths, batch = self.add(_PILOT, min(self.study.fleet.repeats, 2))
        influence, weights = self.study.influence(self.sums.sum(axis=0)), batch.weights.events
        if self._heaviest(influence) > _TOO_HEAVY:
            # The lesser figures would then outvote the main ones, whose paths are still to be found.
            influence = influence * np.isin(
                np.arange(len(influence)), np.arange(len(influence))[self.study.main_columns]
            )
        scores, pairs = np.zeros(weights.shape), []
        for events, columns, values, controls in batch.scores:
            scores[:, events] += (added := weights[:, events] * values * influence[columns])
            if controls is not None:
                with np.errstate(over="ignore"):
                    scaled = (controls * influence[columns]).reshape(
                        len(controls), len(np.atleast_2d(values)), len(events)
                    )
                pairs.append((events, added, scaled))
        self.forget()
        if not scores.any():
            return 0.0
        # No event is in two climbs, so each has its own regression. Its squares must fit a float.
        if pairs and all(controls.max(initial=0) < 1e150 for _, _, controls in pairs):
            products = sum((added * controls).mean(axis=1).sum(axis=1) for _, added, controls in pairs)
            squares = sum((controls**2).mean(axis=1).sum(axis=1) for _, _, controls in pairs)
            self._slopes = np.nan_to_num(np.asarray(products) / np.maximum(squares, 1e-300), posinf=0)
            left = np.zeros(weights.shape)
            for events, added, controls in pairs:
                left[:, events] += abs(added - np.tensordot(self._slopes, controls, 1))
            scores += left * min(scores.sum() / max(left.sum(), 1e-300), _MOST_EMPHASIS)
        by_path = np.array([np.bincount(paths.events.path, row, paths.count) for row in scores])
        sizes = [(temper, _effective_size(by_path.sum(axis=0) ** temper)) for temper in 0.8 ** np.arange(20)]
        temper = next((temper for temper, size in sizes if size >= _TAUGHT), sizes[-1][0])
        paths.teach(self.study.proposal, scores.sum(axis=0), temper)
        self.study.learn(by_path**temper)
        return sizes[0][1]

    def _heaviest(self, influence: Floats) -> float:
        """The largest part of one path in a figure."""
        return float((self.largest * influence)[self.study.main_columns].max())

    def restart_points(self) -> None:
        self._points = _Points(self._random)

    def errors(self) -> tuple[Floats, Floats, Floats, float]:
        """The figures, their 95% half-widths, their possible bias, and the effective sample size."""
        study, total = self.study, self.sums.sum(axis=0)
        figures, doubted = study.figures(np.array([total, self.doubted()]))
        heaviest = self._heaviest(study.influence(total))
        noise = np.hypot(jackknife_error(study.figures, self.sums), heaviest)
        with np.errstate(divide="ignore", invalid="ignore"):
            bias = np.nan_to_num(abs(doubted / figures - 1)) + study.doubt(total)
        bias += np.where(figures < NEGLIGIBLE, ROUGHLY / 4, LEAST_ERROR)
        size = 1 / heaviest if heaviest else 0.0
        return figures, noise if size >= LEAST_EFFECTIVE_SIZE else noise + np.inf, bias, size

    def doubted(self) -> Floats:
        total = np.asarray(self.sums.sum(axis=0))
        total[: len(self.excess)] += self.excess
        return total


def _effective_size(weights: Floats) -> float:
    weights = weights / weights.max()
    return float(weights.sum() ** 2 / (weights @ weights))


def teach(study: Study, most_seconds: float, random: np.random.Generator) -> _Sampler:
    """Gives lessons until the proposal no longer improves."""
    sampler, size = _Sampler(study, random), 0.0
    for done in range(1, _MOST_LESSONS + 1):
        before, size = size, sampler.lesson()
        is_learned = done >= _LEAST_LESSONS and size >= _TAUGHT and size < 1.5 * before
        if is_learned or size > _PILOT * STREAMS / 3 or sampler.seconds > most_seconds:
            break
    return sampler


def sample(study: Study, tolerance: float, most_seconds: float, random: np.random.Generator) -> Result:
    """The lessons are left out of the sums, so these are unbiased. `most_seconds` are nominal."""
    sampler = teach(study, most_seconds / 4, random)
    sampler.restart_points()

    def shortfall() -> float:
        figures, noise, bias, _ = sampler.errors()
        wanted = np.where(figures < NEGLIGIBLE, max(tolerance, ROUGHLY), tolerance)
        # Where the bias alone is past the tolerance, more paths would not meet it.
        room = np.where(bias < 0.8 * wanted, wanted - bias, np.maximum(bias, 5 * wanted))
        return float((noise / room)[study.wanted].max(initial=0))

    def is_spent() -> bool:
        """A figure that is not yet usable gets more time; one that is usable, and out of reach, gets less."""
        used = sampler.seconds / most_seconds
        if used < 0.25 or not sampler.each:
            return False
        figures, noise, bias, _ = sampler.errors()
        is_rough = (noise > max(tolerance, USABLE)) & (noise > bias) & (figures > NEGLIGIBLE)
        if is_rough[study.wanted].any() and not study.has_usable_figures:
            return used > (STRETCH if noise[study.wanted].max() < 4 * USABLE else 1)
        return used > 1 or used * shortfall() ** 2 > _OUT_OF_REACH

    for batches, expected in rounds(shortfall, 1.0, 1, 2**40, most_growth=2):
        while (missing := batches * _FIRST - sampler.each) > 0 and not is_spent():
            fitting = max(_MOST_EVENTS / STREAMS / sampler.events_a_path, 8)
            each = 1 << int(math.log2(min(missing, _LARGEST, fitting)))
            sampler.add(each, study.fleet.repeats)
            progress.report(
                max(sampler.each / _FIRST / expected, sampler.seconds / most_seconds), "Sampling outages"
            )
        if is_spent():
            break
    _, noise, bias, size = sampler.errors()
    return Result(
        sampler.sums, sampler.doubted(), noise + bias, size, sampler.each * STREAMS, sampler.seconds
    )
