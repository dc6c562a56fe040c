"""Laws made of other laws."""

from collections.abc import Sequence
from functools import cached_property, reduce
from math import comb, fsum, log

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from ninefold.arrays import Floats, Numbers
from ninefold.laws.arrivals import Arrivals
from ninefold.laws.convolution import Atoms, Measure, convolved
from ninefold.laws.curves import ROUNDING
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

    def remainder(self, s: Numbers, order: int) -> Numbers:
        """For two steps f = f₁f₂, so c = c₁ + (1 − c₁)c₂ and h = h₁ + h₂ + c₁c₂."""
        if not order:
            return np.asarray(np.prod([step.transform(s) for step in self.steps], axis=0))
        excess, before = np.zeros_like(s), np.zeros_like(s)
        for step in self.steps:
            complement = step.complement(s)
            if order == 2:
                excess = excess + step.excess(s) + before * complement
            before = before + (1 - before) * complement
        return excess if order == 2 else -before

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
            onward, back = np.outer(leave, then.start), np.zeros((len(then.start), len(start)))
            generator = np.block([[generator, onward], [back, then.generator]])
            start = np.concatenate([start, (missed if missed > 1e-15 else 0) * then.start])
            leave = np.concatenate([skipped * leave, then.exit])
        return Phases(start, generator, leave)

    @cached_property
    def _delay_and_rest(self) -> tuple[float, Distribution | None]:
        """The fixed steps together, and the only other step if there is just one."""
        varying = [step for step in self.steps if step.minimum < step.maximum] or [self.steps[0]]
        delay = fsum(step.minimum for step in self.steps if step is not varying[0])
        return delay, varying[0] if len(varying) == 1 else None

    @cached_property
    def _tables(self) -> tuple[Measure, Measure, Measure]:
        """The law, its distribution function and its survival function, until nothing is left."""
        horizon = min(fsum(float(step.landmarks[-1]) for step in self.steps) * 1.01, 1e250)
        law = self.measure(horizon)
        return law, law.integral(), self.survival(horizon)

    def measure(self, horizon: float) -> Measure:
        return reduce(lambda a, b: convolved([(a, b)]), (step.measure(horizon) for step in self.steps))

    def survival(self, horizon: float) -> Measure:
        # A + B > t if A > t, or if A ends at some x and B > t − x.
        later = self.steps[-1].survival(horizon)
        for step in self.steps[-2::-1]:
            later = convolved([(step.measure(horizon), later)], [step.survival(horizon)])
        return later

    def _log_pdf(self, t: Floats) -> Floats:
        delay, rest = self._delay_and_rest
        return rest.log_pdf(t - delay) if rest else self._tables[0].density.log(t)

    def _log_tails(self, t: Floats) -> tuple[Floats, Floats]:
        delay, rest = self._delay_and_rest
        if rest:
            # An atom must have ended at its own time, however the sum was rounded.
            return rest.log_tails(t * (1 + ROUNDING * rest.has_atoms) - delay)
        _, below, above = self._tables
        t = np.minimum(t, below.horizon)
        return below.density.log(t), np.where(t < self.maximum, above.density.log(t), -np.inf)

    def time_at_hazard(self, hazard: ArrayLike) -> Floats:
        delay, rest = self._delay_and_rest
        return delay + rest.time_at_hazard(hazard) if rest else super().time_at_hazard(hazard)

    @cached_property
    def atoms(self) -> Atoms:
        return reduce(lambda a, b: a.merged().plus(b.merged()), (step.atoms for step in self.steps))

    @cached_property
    def kinks(self) -> Floats:
        delay, rest = self._delay_and_rest
        return delay + rest.kinks if rest else np.unique(self._tables[0].marks(self._tables[0].density.kinks))

    @cached_property
    def landmarks(self) -> Floats:
        delay, rest = self._delay_and_rest
        return delay + rest.landmarks if rest else np.unique(self._tables[2].density.ends)

    @cached_property
    def time_scale(self) -> float:
        return min(step.time_scale for step in self.steps)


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

    def remainder(self, s: Numbers, order: int) -> Numbers:
        return np.asarray(sum(w * part.remainder(s, order) for w, part in self.weighted))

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

    def _log_pdf(self, t: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce([log(w) + part.log_pdf(t) for w, part in self.weighted]))

    def _log_tails(self, t: Floats) -> tuple[Floats, Floats]:
        below, above = np.logaddexp.reduce([log(w) + np.array(x.log_tails(t)) for w, x in self.weighted])
        return below, above

    def measure(self, horizon: float) -> Measure:
        return convolved([], [part.measure(horizon).times(w) for w, part in self.weighted])

    def survival(self, horizon: float) -> Measure:
        return convolved([], [part.survival(horizon).times(w) for w, part in self.weighted])

    @cached_property
    def atoms(self) -> Atoms:
        return Atoms.gathered([Atoms(p.atoms.times, w * p.atoms.probabilities) for w, p in self.weighted])

    @cached_property
    def kinks(self) -> Floats:
        return np.unique(np.concatenate([part.kinks for _, part in self.weighted]))

    @cached_property
    def landmarks(self) -> Floats:
        return np.unique(np.concatenate([part.landmarks for _, part in self.weighted]))

    @cached_property
    def time_scale(self) -> float:
        return min(part.time_scale for _, part in self.weighted)
