"""What a solver may ask of a law of time X, once its unit is settled."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import mpmath
import numpy as np

from ninefold.arrays import Floats, Numbers
from ninefold.laws.arrivals import Arrivals

# A context of our own, since mpmath's global precision is shared with the caller and its threads.
PRECISE = mpmath.MPContext()
PRECISE.dps = 100
Precise = Any


class Phases(NamedTuple):
    """A law as the time until a Markov chain leaves its phases. A fitted one may have negative entries."""

    start: Numbers
    """The probability of starting in each phase; what is missing from 1 is the chance that X = 0."""
    generator: Numbers
    exit: Numbers


class Distribution(ABC):
    """The three transforms take arrays with Re s ≥ 0, real or complex, and give the same kind back.

    Each is computed for itself, so that none loses digits when s is very small or very large.
    """

    mean: float
    variance: float
    minimum: float = 0.0
    """The shortest time that the law can give."""
    maximum: float = np.inf
    has_atoms: bool = False
    """Whether some single time has a positive probability."""
    is_delayed: bool = False
    """Whether it adds a nearly fixed time to others, so that its density starts steeply after time 0."""
    has_edges: bool = False
    """Whether the density has a step, a steep start or an atom away from time 0."""
    sharpness: float = 0.0
    """About the height of the density's narrowest peak or step away from time 0; infinite for an atom."""
    phase_count: int | None = None
    """How many phases give the law exactly, if any number does."""

    @property
    def cv(self) -> float:
        return float(np.sqrt(self.variance) / self.mean)

    @property
    def is_exponential(self) -> bool:
        return self.phase_count == 1 and not self.has_atoms

    def _sharpness_of_one_peak(self) -> float:
        return 0.4 / max(self.variance**0.5, self.mean * self.cv**3)

    @abstractmethod
    def transform(self, s: Numbers) -> Numbers:
        """f(s) = E e^(−sX)."""

    @abstractmethod
    def complement(self, s: Numbers) -> Numbers:
        """c(s) = 1 − f(s)."""

    @abstractmethod
    def excess(self, s: Numbers) -> Numbers:
        """h(s) = E(sX − 1 + e^(−sX))."""

    @abstractmethod
    def moments(self, count: int) -> list[Precise]:
        """E Xʲ for j from 0 to count − 1, in extended precision."""

    @abstractmethod
    def arrivals(self, rate: float, size: int) -> Arrivals:
        """How many events a Poisson stream of this rate brings during X."""

    @abstractmethod
    def sample(self, random: np.random.Generator, count: int) -> Floats:
        """Independent draws."""

    def phases(self) -> Phases:
        """Only for a law with a `phase_count`."""
        raise ValueError(f"{type(self).__name__} has no exact phases")
