"""Laws made of other laws."""

from collections.abc import Sequence
from functools import reduce
from math import comb, fsum

import numpy as np
from scipy.linalg import block_diag

from ninefold.arrays import Floats, Numbers
from ninefold.laws.arrivals import Arrivals
from ninefold.laws.distribution import PRECISE, Distribution, Phases, Precise

_NEARLY_FIXED = 0.25
"""A step with a cv below this gives a sum as steep a start as a fixed step does."""


def _total_phases(parts: Sequence[Distribution]) -> int | None:
    counts = [part.phase_count for part in parts if part.phase_count is not None]
    return sum(counts) if len(counts) == len(parts) else None


def _sharpness_of_sum(steps: Sequence[Distribution]) -> float:
    """A step with a long tail has a peak near time 0, which a sharp step moves out to where it counts."""
    peaks = [max(step.sharpness, 0.4 * step.cv * step.cv / step.mean) for step in steps]
    return min([*peaks, max((step.sharpness for step in steps), default=0.0)])


class Sum(Distribution):
    """Independent times, one after another."""

    def __init__(self, steps: Sequence[Distribution]) -> None:
        self.steps = tuple(steps)
        self.mean = fsum(step.mean for step in steps)
        self.variance = fsum(step.variance for step in steps)
        self.minimum = fsum(step.minimum for step in steps)
        self.maximum = fsum(step.maximum for step in steps)
        self.has_atoms = all(step.has_atoms for step in steps)
        self.is_delayed = any(step.is_delayed or (step.mean and step.cv < _NEARLY_FIXED) for step in steps)
        self.has_edges = self.is_delayed or any(step.has_edges for step in steps)
        self.sharpness = _sharpness_of_sum([step for step in steps if step.mean])
        self.phase_count = _total_phases(steps)

    def transform(self, s: Numbers) -> Numbers:
        return np.asarray(np.prod([step.transform(s) for step in self.steps], axis=0))

    def complement(self, s: Numbers) -> Numbers:
        total = np.zeros_like(s)
        for step in self.steps:
            total = total + (1 - total) * step.complement(s)
        return total

    def excess(self, s: Numbers) -> Numbers:
        excess, before = np.zeros_like(s), np.zeros_like(s)
        for step in self.steps:
            complement = step.complement(s)
            excess = excess + step.excess(s) + before * complement
            before = before + (1 - before) * complement
        return excess

    def moments(self, count: int) -> list[Precise]:
        total = self.steps[0].moments(count)
        for step in self.steps[1:]:
            added = step.moments(count)
            total = [sum(comb(j, i) * total[i] * added[j - i] for i in range(j + 1)) for j in range(count)]
        return total

    def arrivals(self, rate: float, size: int) -> Arrivals:
        return reduce(Arrivals.plus, (step.arrivals(rate, size) for step in self.steps))

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        return sum((step.sample(random, count) for step in self.steps), np.zeros(count))

    def phases(self) -> Phases:
        start, generator, leave = self.steps[0].phases()
        for step in self.steps[1:]:
            then = step.phases()
            skipped = max(1 - then.start.sum(), 0) if step.has_atoms else 0
            missed = max(1 - start.sum(), 0)
            generator = np.block(
                [
                    [generator, np.outer(leave, then.start)],
                    [np.zeros((len(then.start), len(start))), then.generator],
                ]
            )
            start = np.concatenate([start, (missed if missed > 1e-15 else 0) * then.start])
            leave = np.concatenate([skipped * leave, then.exit])
        return Phases(start, generator, leave)


class Mixture(Distribution):
    """One of several laws, drawn by weight."""

    def __init__(self, weights: Sequence[float], parts: Sequence[Distribution]) -> None:
        total = fsum(weights)
        self.weighted = [(w / total, part) for w, part in zip(weights, parts, strict=True) if w > 0]
        drawn = [part for _, part in self.weighted]
        self.mean = fsum(w * part.mean for w, part in self.weighted)
        self.variance = fsum(w * (part.variance + (part.mean - self.mean) ** 2) for w, part in self.weighted)
        self.minimum = min(part.minimum for part in drawn)
        self.maximum = max(part.maximum for part in drawn)
        self.has_atoms = any(part.has_atoms for part in drawn)
        self.is_delayed = any(part.is_delayed for part in drawn)
        self.has_edges = any(part.has_edges for part in drawn)
        self.sharpness = max(w * part.sharpness for w, part in self.weighted)
        self.phase_count = _total_phases(drawn)

    def transform(self, s: Numbers) -> Numbers:
        return np.asarray(sum(w * part.transform(s) for w, part in self.weighted))

    def complement(self, s: Numbers) -> Numbers:
        return np.asarray(sum(w * part.complement(s) for w, part in self.weighted))

    def excess(self, s: Numbers) -> Numbers:
        return np.asarray(sum(w * part.excess(s) for w, part in self.weighted))

    def moments(self, count: int) -> list[Precise]:
        total = PRECISE.fsum(w for w, _ in self.weighted)
        each = [(w / total, part.moments(count)) for w, part in self.weighted]
        return [sum(w * moments[j] for w, moments in each) for j in range(count)]

    def arrivals(self, rate: float, size: int) -> Arrivals:
        each = [(w, part.arrivals(rate, size)) for w, part in self.weighted]
        return Arrivals(
            sum((w * counts.exactly for w, counts in each), np.zeros(size)),
            sum(w * counts.beyond for w, counts in each),
            sum(w * counts.overshoot for w, counts in each),
        )

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        drawn = random.choice(len(self.weighted), count, p=[w for w, _ in self.weighted])
        times = np.empty(count)
        for index, (_, part) in enumerate(self.weighted):
            (places,) = np.nonzero(drawn == index)
            times[places] = part.sample(random, len(places))
        return times

    def phases(self) -> Phases:
        each = [(w, part.phases()) for w, part in self.weighted if part.phase_count != 0]
        if not each:
            return self.weighted[0][1].phases()
        return Phases(
            np.concatenate([w * phases.start for w, phases in each]),
            block_diag(*(phases.generator for _, phases in each)),
            np.concatenate([phases.exit for _, phases in each]),
        )
