"""What the two-unit kernel asks of the time S for which the repairer serves one failed unit."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Integers, Numbers
from ninefold.laws.composite import Mixture, Sum
from ninefold.laws.distribution import Distribution, Phases
from ninefold.laws.earliest import Earliest
from ninefold.laws.elementary import Discrete
from ninefold.laws.log_scale import LogScale


def _seconds_per_transform(law: Distribution) -> float:
    """At one complex point, as timed on one core."""
    if isinstance(law, Sum):
        return sum(map(_seconds_per_transform, law.steps))
    if isinstance(law, Mixture):
        return sum(_seconds_per_transform(part) for _, part in law.weighted)
    if isinstance(law, Earliest):
        return 3e-4 + 6e-8 * len(law.atoms.times)
    if isinstance(law, Discrete):
        return 6e-8 * len(law.values)
    return 1e-5 * max(law.spread, 1) if isinstance(law, LogScale) else 2e-7


class Split(NamedTuple):
    """One service, while the other unit runs and may fail."""

    up: list[float]
    """The mean time in each stage before the other unit fails."""
    down: list[float]
    """The mean time in each stage after it has failed."""
    survival: float
    """φ: the probability that the other unit outlasts the service."""


class Service(ABC):
    """A service is always in one of a few stages. Transforms take arrays with Re s > 0."""

    laws: tuple[Distribution, ...]
    """The laws that it is made of."""
    whole: Distribution | None
    """The law of S, if it is one of the known kinds."""
    stage_means: list[float]
    stage_starts: list[float]
    """The earliest age at which each stage can begin."""
    variance: float
    minimum: float
    maximum: float
    has_atoms: bool
    phase_count: int | None

    @property
    def mean(self) -> float:
        return sum(self.stage_means)

    @cached_property
    def seconds_per_transform(self) -> float:
        return sum(map(_seconds_per_transform, self.laws))

    def serving(self, s: Numbers) -> Numbers:
        """g(s) = (1 − E e^(−sS))/s."""
        return np.asarray(self.occupancy(s).sum(axis=0))

    @abstractmethod
    def split(self, failure_rate: float) -> Split:
        """Each figure is computed for itself, so that it keeps its digits at any rate."""

    @abstractmethod
    def occupancy(self, s: Numbers) -> Numbers:
        """A row for each stage: ∫ e^(−su) P(in that stage at age u) du. They add up to `serving`."""

    @abstractmethod
    def excess(self, s: Numbers) -> Numbers:
        """E(sS − 1 + e^(−sS))."""

    @abstractmethod
    def phases(self) -> tuple[Phases, Integers]:
        """With a `phase_count`: the phases, and the stage that each belongs to."""
