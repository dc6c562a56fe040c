"""A system as its solvers see it: a structure over leaves, with all times in one unit.

Names, references, networks and common causes are gone by now. A common cause is one more component, in
series with each of its members. A supplier's figure is an exponential component, or a `Constant`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ninefold.arrays import Booleans, Floats
from ninefold.chains.chain import Chain
from ninefold.indices import LongRun
from ninefold.laws.distribution import Distribution
from ninefold.laws.elementary import Gamma
from ninefold.over_time.missions import Curves
from ninefold.over_time.renewal import Replacement as Replacement
from ninefold.systems.structure import Structure

_LOG_LONGEST = 300.0
"""Of a mean time whose square, the variance, is still a double."""
_MOST_DIAGONALISED = 500
"""States, whose eigenvalues take 0.3 s. A larger chain is taken to forget as it leaves its slowest state."""


class ProofTest(NamedTuple):
    """Tests at `first` + j × `interval`. They take no time, and do not renew a working unit."""

    interval: float
    first: float


class Crew(NamedTuple):
    """`size` repairs at once, none interrupted. With `listed`, the waiting leaf of lowest number is next."""

    size: int
    order: Literal["arrival", "listed"] = "arrival"


@dataclass(frozen=True)
class Component:
    """One unit, up at time 0. It ages while the system is down, and a repair makes it new."""

    lifetime: Distribution
    repair: Distribution | None = None
    """None if it is never repaired."""
    age: float = 0.0
    """How long it has run at time 0. At or past the age of replacement, it is replaced at once."""
    crew: int | None = None
    """Its place in `System.crews`. Without one, a repair starts as soon as it is called for."""
    proof_test: ProofTest | None = None
    """With one, a failure calls for its repair only at the next test."""
    replacement: Replacement | None = None


@dataclass(frozen=True)
class Window:
    """Down from `first` + j × `interval` for `duration`, which is less than `interval`."""

    interval: float
    duration: float
    first: float


@dataclass(frozen=True)
class Constant:
    """Down with this probability from time 0 on, and otherwise up for good."""

    unavailability: float


@dataclass(frozen=True, eq=False)
class ChainLeaf:
    """A pool, a pair or any other block that is a finite Markov chain."""

    chain: Chain
    start: Floats
    """The probability of each state at time 0."""
    up: Booleans

    @cached_property
    def relaxation_time(self) -> float:
        """1/|Re λ₂| of its generator, or of the part for its up states: how long it remembers its start."""
        reached = self.chain.reachable(self.start)
        chain, up = self.chain.within(reached), self.up[reached]
        exits = chain.exit_rates()
        rates = [exits[exits > 0].min(initial=1e30)]
        if chain.size <= _MOST_DIAGONALISED:
            generator = chain.matrix().toarray() - np.diag(exits)
            for part in (generator, generator[up][:, up]):
                rates += np.sort(abs(np.linalg.eigvals(part).real))[1:2].tolist()
        return 1 / max(float(min(rates)), 1e-100)


class Missions(NamedTuple):
    curves: Curves
    failures: Floats
    """The expected number of system failures in (0, t), without one at time 0. `curves.error` covers it."""


class OverTime(NamedTuple):
    missions: Callable[[Floats], Missions]
    """At positive and rising times. A call may be costly, however few they are."""
    settling: float
    """About how long its start is felt."""
    never_recovers: bool = False
    counts_failures: bool = True
    """If not, `Missions.failures` is an approximation."""
    down_at_start: float = 0.0


@dataclass(frozen=True, eq=False)
class Submodel:
    """A block that a model of its own solves. Only methods for independent leaves take one."""

    long_run: LongRun
    error: float
    """Relative, of the unavailability; infinite if unknown."""
    frequency_error: float
    over_time: OverTime | None = None
    """Only for questions over time."""


Leaf = Component | Window | Constant | ChainLeaf | Submodel


class System(NamedTuple):
    """Leaves depend on each other only through their crews, and through the calendar."""

    structure: Structure
    leaves: tuple[Leaf, ...]
    crews: tuple[Crew, ...] = ()

    def ties(self) -> list[list[int]]:
        """The members of each crew that has any."""
        members: dict[int, list[int]] = {}
        for place, leaf in enumerate(self.leaves):
            if isinstance(leaf, Component) and leaf.crew is not None:
                members.setdefault(leaf.crew, []).append(place)
        return list(members.values())

    def without_crews(self) -> "System":
        """As if no repair ever had to wait."""
        leaves = (replace(each, crew=None) if isinstance(each, Component) else each for each in self.leaves)
        return System(self.structure, tuple(leaves))

    def with_stand_ins(self) -> "System":
        """With a leaf of two states for each submodel, which is an approximation; itself if it has none."""
        if not any(isinstance(leaf, Submodel) for leaf in self.leaves):
            return self
        leaves = (two_state(each.long_run) if isinstance(each, Submodel) else each for each in self.leaves)
        return self._replace(leaves=tuple(leaves))


def is_markov(leaf: Leaf) -> bool:
    if not isinstance(leaf, Component):
        return isinstance(leaf, Constant | ChainLeaf)
    is_planned = leaf.proof_test or leaf.replacement
    return not is_planned and all(law.is_exponential for law in (leaf.lifetime, leaf.repair) if law)


def is_uncertain(leaf: Leaf | None) -> bool:
    """Whether it is a constant that may be either up or down."""
    return isinstance(leaf, Constant) and 0 < leaf.unavailability < 1


def two_state(long_run: LongRun) -> Component | Constant:
    """The simplest leaf with these long-run figures: constant rates, or a constant if it never changes."""
    up, down, failures = map(float, long_run)
    if not (abs(up - failures) < _LOG_LONGEST and abs(down - failures) < _LOG_LONGEST):
        return Constant(math.exp(down))
    return Component(Gamma(1, math.exp(up - failures)), Gamma(1, math.exp(down - failures)))
