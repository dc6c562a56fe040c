"""What every way of solving a system takes and gives. Errors are relative, and infinite if unknown."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, Literal, NamedTuple, TypeVar

import numpy as np

from ninefold.arrays import Floats
from ninefold.indices import LongRun
from ninefold.systems.description import Missions as Missions
from ninefold.systems.description import System

FiguresT = TypeVar("FiguresT")
FiguresT_co = TypeVar("FiguresT_co", covariant=True)


class Question(NamedTuple):
    tolerance: float = 1e-3
    effort: Literal["quick", "standard", "thorough"] = "standard"
    seed: int = 0
    times: tuple[float, ...] = ()
    """For missions: positive and rising."""
    survival_only: bool = False
    """For missions: only `Curves.survival` will be read, and `Curves.error` should speak of it alone."""
    period: float = 0.0
    """For the down time in a period that is taken at random from the long run."""
    allowed: tuple[float, ...] = ()
    """The down times in that period whose chance of being exceeded must meet the tolerance."""


@dataclass(frozen=True)
class Method(Generic[FiguresT_co]):
    name: str
    seconds: Callable[[System, Question], float]
    """The expected cost, found in next to no time. Infinite for a system that the method does not know."""
    solve: Callable[[System, Question], FiguresT_co]


class Importances(NamedTuple):
    """Logarithms, with an entry for each leaf. A leaf is critical while its state decides the system's."""

    critical: Floats
    """The share of time that the leaf is critical: Birnbaum's importance."""
    down: Floats
    """The share of time that it is critical and down."""
    failures: Floats
    """The rate of system failures that it sets off."""


class SteadyState(NamedTuple):
    """Averages over all time. Each `LongRun` is for one unit of time: ln A, ln U and ln ν."""

    system: LongRun
    leaves: list[LongRun]
    importances: Importances
    error: float
    """Of the system's unavailability."""
    frequency_error: float
    leaf_errors: Floats | None = None
    """A row for each leaf: of its unavailability, of its frequency, and the largest of its `Importances`.
    None if they are those of the system."""


class FirstFailure(NamedTuple):
    log_mttf: float
    error: float


def relative(errors: Floats, values: Floats) -> Floats:
    """Infinite where a value of 0 has an error."""
    with np.errstate(over="ignore"):
        return np.divide(errors, values, out=np.where(errors > 0, np.inf, 0.0), where=values > 0)


def solve_by_first(
    methods: Sequence[Method[FiguresT]],
    system: System,
    question: Question,
    error_of: Callable[[FiguresT], float],
) -> tuple[FiguresT, str] | None:
    """With its name: the first method that meets the tolerance, or else the nearest. None if none applies."""
    best: tuple[FiguresT, str] | None = None
    for method in methods:
        if method.seconds(system, question) < math.inf:
            found = method.solve(system, question)
            if best is None or error_of(found) < error_of(best[0]):
                best = found, method.name
            if error_of(found) <= question.tolerance:
                break
    return best
