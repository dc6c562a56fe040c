"""The first to end of several independent times: competing risks.

    P(X > t) = Πᵢ P(Xᵢ > t),   so the hazards add.

The phases of the whole are the Kronecker sum of the parts' (M. F. Neuts, "Matrix-Geometric Solutions in
Stochastic Models", Johns Hopkins University Press, 1981, section 2.2).
"""

import math
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from ninefold.arrays import Floats
from ninefold.laws.by_density import ByDensity
from ninefold.laws.convolution import Atoms
from ninefold.laws.distribution import LANDMARK_HAZARDS, Distribution, Phases
from ninefold.laws.elementary import Gamma


def earliest(parts: Sequence[Distribution]) -> Distribution:
    """Constant rates are added up, and parts that can never come first are left out."""
    bounded = min(parts, key=lambda part: part.maximum)
    parts = [part for part in parts if part is bounded or part.minimum < bounded.maximum]
    others = [part for part in parts if not part.is_exponential]
    if rate := math.fsum(1 / part.mean for part in parts if part.is_exponential):
        others.append(Gamma(1, 1 / rate))
    return Earliest(others) if len(others) > 1 else others[0]


def _both(a: Phases, b: Phases) -> Phases:
    generator = np.kron(a.generator, np.eye(len(b.exit))) + np.kron(np.eye(len(a.exit)), b.generator)
    return Phases(np.kron(a.start, b.start), generator, np.add.outer(a.exit, b.exit).ravel())


class Earliest(ByDensity):
    def __init__(self, parts: Sequence[Distribution]) -> None:
        self.parts = tuple(parts)
        self.minimum = min(part.minimum for part in parts)
        self.maximum = min(part.maximum for part in parts)
        self.has_atoms = any(part.has_atoms and part.minimum <= self.maximum for part in parts)
        self.is_delayed = any(part.is_delayed for part in parts)
        self.has_edges = any(part.has_edges for part in parts)
        self.sharpness = max(part.sharpness for part in parts)
        counts = [part.phase_count for part in parts if part.phase_count is not None]
        self.phase_count = math.prod(counts) if len(counts) == len(parts) else None

    def _ending_first(self, logs: Floats, before: Floats, after: Floats) -> Floats:
        """Σᵢ of part i's term, while each earlier part outlasts `before` and each later one `after`."""
        total, earlier = np.full(logs.shape[1], -np.inf), np.zeros(logs.shape[1])
        for term, as_earlier, as_later in zip(logs, before, after, strict=True):
            total, earlier = np.logaddexp(total + as_later, earlier + term), earlier + as_earlier
        return total

    def _log_tails(self, t: Floats) -> tuple[Floats, Floats]:
        below, above = np.array([part.log_tails(t) for part in self.parts]).swapaxes(0, 1)
        return self._ending_first(below, above, np.zeros_like(above)), above.sum(axis=0)

    def _log_pdf(self, t: Floats) -> Floats:
        above = np.array([part.log_sf(t) for part in self.parts])
        return self._ending_first(np.array([part.log_pdf(t) for part in self.parts]), above, above)

    @cached_property
    def atoms(self) -> Atoms:
        times = np.unique(np.concatenate([part.atoms.times for part in self.parts]))
        logs = np.full((len(self.parts), len(times)), -np.inf)
        for row, part in zip(logs, self.parts, strict=True):
            row[times.searchsorted(part.atoms.times)] = np.log(part.atoms.probabilities)
        above = np.array([part.log_sf(times) for part in self.parts])
        # A tie is counted for the first part that is in it.
        chances = np.exp(self._ending_first(logs, above, np.logaddexp(above, logs)))
        return Atoms.gathered([Atoms(times, chances)])

    @cached_property
    def kinks(self) -> Floats:
        kinks = np.unique(np.concatenate([part.kinks for part in self.parts]))
        return kinks[kinks <= self.maximum]

    @cached_property
    def landmarks(self) -> Floats:
        own = self.time_at_hazard(LANDMARK_HAZARDS)
        times = np.unique(np.concatenate([own, *(part.landmarks for part in self.parts)]))
        return np.asarray(times[times <= own[-1]])

    @cached_property
    def time_scale(self) -> float:
        return min(part.time_scale for part in self.parts)

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        return reduce(np.minimum, (part.sample(random, count) for part in self.parts))

    def phases(self) -> Phases:
        return reduce(_both, (part.phases() for part in self.parts))
