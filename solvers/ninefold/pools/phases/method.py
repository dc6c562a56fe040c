"""Phase expansion as a method: the fits' orders and the truncation order rise until the figures settle."""

import math
from functools import cached_property
from typing import ClassVar

from ninefold.arrays import Floats
from ninefold.pools.estimates import LongRunEstimate, MissionEstimates, MttfEstimate
from ninefold.pools.method import Cost, Method, Question, Terms
from ninefold.pools.phases.from_new import missions_by_phases, mttf_by_phases
from ninefold.pools.phases.long_run import ALWAYS_FOLLOWED, first_top, long_run_by_phases
from ninefold.pools.phases.model import PhaseModel

_SOLVES, _TYPICAL_ERROR, _GROWTH = 8, 1e-3, 0.7
"""A typical refinement, in solves of its first plan (six judge it, and some go further), the error that it
reaches, and the power by which the work grows for a smaller one."""
_MANY_LEVELS = 50
"""A pool with more is taken to need twice the levels that are always followed."""
_PER_MISSION = 50
"""The transforms of one band of times, in refinements of the long run."""


class PhaseExpansion(Method):
    questions = frozenset({Question.LONG_RUN, Question.MTTF, Question.MISSIONS})
    model_class: ClassVar[type[PhaseModel]] = PhaseModel

    @cached_property
    def model(self) -> PhaseModel:
        return self.model_class(self.problem, self.findings.precedents)

    def suits(self, question: Question) -> bool:
        return True

    def cost(self, question: Question, error: float, size: float | None) -> Cost:
        """The refinement weighs the memory of each plan, so there is none to count here."""
        problem, model = self.problem, self.model
        top = min(first_top(problem) + ALWAYS_FOLLOWED * (self.rules.top > _MANY_LEVELS), self.rules.top)
        finer = (_TYPICAL_ERROR / min(error, _TYPICAL_ERROR)) ** _GROWTH
        seconds = _SOLVES * model.work(model.first_plan(top), top) * finer
        if question is Question.MISSIONS:
            times = [time for time in problem.times if time > 0] or [1.0]
            seconds *= _PER_MISSION * min(len(times), 1 + math.log(max(times) / min(times), 4))
        return Cost(min(seconds, problem.budget.work))

    def long_run(self, terms: Terms) -> LongRunEstimate | None:
        found = long_run_by_phases(self.model, terms)
        return found[0] if found else None

    def mttf(self, terms: Terms) -> MttfEstimate | None:
        long_run = self.findings.long_run
        return long_run and mttf_by_phases(self.model, long_run, terms)

    def missions(self, times: Floats, terms: Terms) -> MissionEstimates | None:
        long_run = self.findings.long_run
        return long_run and missions_by_phases(self.model, long_run, times, terms)
