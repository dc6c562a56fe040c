"""A system as its solvers see it: a structure over leaves, with all times in one unit.

Names, references, networks and common causes are gone by now. A common cause is one more component, in
series with each of its members. A supplier's figure is an exponential component, or a `Constant`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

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


class Missions(NamedTuple):
    curves: Curves
    failures: Floats
    """The expected number of system failures in (0, t). `curves.error` covers it."""


class OverTime(NamedTuple):
    missions: Callable[[Floats], Missions]
    """At positive and rising times. A call may be costly, however few they are."""
    settling: float
    """About how long its start is felt."""
    counts_failures: bool = True
    """If not, `Missions.failures` is an approximation."""
    never_recovers: bool = False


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


def two_state(long_run: LongRun) -> Component | Constant:
    """The simplest leaf with these long-run figures: constant rates, or a constant if it never changes."""
    up, down, failures = long_run
    if not (
        math.isfinite(up + down + failures) and max(abs(up - failures), abs(down - failures)) < _LOG_LONGEST
    ):
        return Constant(math.exp(down))
    return Component(Gamma(1, math.exp(up - failures)), Gamma(1, math.exp(down - failures)))
