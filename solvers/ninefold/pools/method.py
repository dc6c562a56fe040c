"""The one interface of a method for pools: whether it applies, what it would cost, and its figures."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, ClassVar, NamedTuple

from ninefold.arrays import Floats
from ninefold.indices import Figures
from ninefold.over_time.sla import Sla, SlaAnswer
from ninefold.pools.estimates import LongRunEstimate, MissionEstimates, MttfEstimate
from ninefold.pools.problem import Budget, Problem
from ninefold.pools.rules import Option


class Question(Enum):
    LONG_RUN = "the long run"
    MTTF = "the time to failure"
    MISSIONS = "the missions"
    DOWN_TIME = "the down time in a period"


class Cost(NamedTuple):
    seconds: float
    """Nominal, on one core; infinite if the method foresees that it cannot reach the error."""
    bytes: float = 0.0


@dataclass
class Findings:
    """What the methods of one solve share."""

    long_run: LongRunEstimate | None = None
    """The best so far. It is settled before any other question is put."""
    missions: MissionEstimates | None = None
    """The best so far, at the times that are being put."""
    figures: Figures = field(default_factory=Figures)
    """Takes the warnings."""
    precedents: dict[str, Any] = field(default_factory=dict)
    """The choices made for a nearby request, to be repeated so that the two answers differ smoothly."""


class Terms(NamedTuple):
    """On what terms a question is put to a method. It aims at the problem's tolerance."""

    budget: Budget
    fallback_seconds: Callable[[float], float] = lambda _: math.inf
    """What the cheapest of the later methods would spend on a figure of this size (see `Method.cost`)."""


class Method(ABC):
    """One object serves all the questions of one solve, so it may keep what they share.

    A figure is None where the method found none within its terms. Numba is imported only once a figure is
    asked for, after `progress.announce_long_work()`.
    """

    options: ClassVar[frozenset[Option]] = frozenset()
    """Those that it knows. It never applies to a pool with another."""
    questions: ClassVar[frozenset[Question]]
    loading_seconds: ClassVar[float] = 0.0
    """What a new process pays before the first figure, for a compiled method."""

    def __init__(self, problem: Problem, findings: Findings) -> None:
        self.problem, self.rules, self.findings = problem, problem.rules, findings

    def applies(self, question: Question) -> bool:
        return (
            question in self.questions
            and self.rules.options <= self.options
            and self.suits(question)
            and self.cost(question, self.problem.tolerance, None).bytes <= self.problem.budget.bytes
        )

    def leads(self, question: Question) -> bool:
        """Whether it should be tried before the methods that are listed ahead of it. They are then unlikely
        to better a usable figure of its own."""
        return False

    @abstractmethod
    def suits(self, question: Question) -> bool:
        """Whether its assumptions hold for these laws and this size of pool."""

    @abstractmethod
    def cost(self, question: Question, error: float, size: float | None) -> Cost:
        """Of reaching a relative error. It takes next to no time itself.

        `size` is a guess at the smallest probability in question, if an earlier method gave one.
        """

    def long_run(self, terms: Terms) -> LongRunEstimate | None:
        raise NotImplementedError

    def mttf(self, terms: Terms) -> MttfEstimate | None:
        raise NotImplementedError

    def missions(self, times: Floats, terms: Terms) -> MissionEstimates | None:
        """For positive, ascending times: those of the problem that earlier methods left open."""
        raise NotImplementedError

    def service_level(self, sla: Sla, terms: Terms) -> SlaAnswer | None:
        """Its warnings and unconverged paths go to the findings' `figures`."""
        raise NotImplementedError
