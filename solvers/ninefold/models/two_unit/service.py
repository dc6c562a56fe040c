"""What the two-unit kernel asks of the time S for which the repairer serves one failed unit."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ninefold.arrays import Integers, Numbers
from ninefold.laws.distribution import Distribution, Phases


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
    stage_means: list[float]
    stage_starts: list[float]
    """The earliest age at which each stage can begin."""
    variance: float
    minimum: float
    has_atoms: bool
    phase_count: int | None

    @property
    def mean(self) -> float:
        return sum(self.stage_means)

    @abstractmethod
    def split(self, failure_rate: float) -> Split:
        """Each figure is computed for itself, so that it keeps its digits at any rate."""

    @abstractmethod
    def occupancy(self, s: Numbers) -> Numbers:
        """A row for each stage: ∫ e^(−su) P(in that stage at age u) du. They add up to (1 − E e^(−sS))/s."""

    @abstractmethod
    def excess(self, s: Numbers) -> Numbers:
        """E(sS − 1 + e^(−sS))."""

    @abstractmethod
    def phases(self) -> tuple[Phases, Integers]:
        """With a `phase_count`: the phases, and the stage that each belongs to."""
