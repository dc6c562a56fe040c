"""Importance sampling of busy periods as a method."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from ninefold import progress
from ninefold.arrays import Floats
from ninefold.pools.estimates import LongRunEstimate, MissionEstimates, MttfEstimate
from ninefold.pools.method import Cost, Method, Question, Terms
from ninefold.pools.rare_event.fleet import Fleet, settling_time
from ninefold.pools.rare_event.from_new import MissionStudy, MttfStudy, groups_of
from ninefold.pools.rare_event.long_run import LongRunStudy
from ninefold.pools.rare_event.proposal import Proposal
from ninefold.pools.rare_event.sampling import sample

MOST_SPARES, MOST_UNITS, MOST_LOAD, MOST_OCCUPANCY = 30, 2_000, 0.7, 2.0


class BusyPeriodSampling(Method):
    """The methods that differ only in where the units' ages come from."""

    name: ClassVar[str]
    shares: ClassVar[Mapping[Question, float]]
    """Of the budget's work."""

    @abstractmethod
    def fleet(self, question: Question) -> Fleet: ...

    @property
    def occupancy(self) -> float:
        """The repairs and switchovers that are on, on average."""
        problem = self.problem
        repairs = problem.repair.mean / max(1 - self.rules.start_failure, 1 / (self.rules.spares + 1))
        return problem.failure_rate * (repairs + (problem.switchover.mean if problem.switchover else 0))

    def suits(self, question: Question) -> bool:
        """A failure can be forced only where the lifetime has a density."""
        return self.rules.spares <= MOST_SPARES and not self.problem.lifetime.has_atoms

    def _start(self, question: Question, terms: Terms) -> tuple[Fleet, float, np.random.Generator]:
        random = np.random.default_rng([self.problem.seed, list(Question).index(question)])
        return self.fleet(question), self.shares[question] * terms.budget.work, random

    def long_run(self, terms: Terms) -> LongRunEstimate | None:
        fleet, seconds, random = self._start(Question.LONG_RUN, terms)
        study = LongRunStudy(Proposal(self.problem, math.inf), fleet)
        return study.estimate(self.name, sample(study, self.problem.tolerance, seconds, random))

    def mttf(self, terms: Terms) -> MttfEstimate | None:
        fleet, seconds, random = self._start(Question.MTTF, terms)
        study = MttfStudy(self.problem, fleet)
        result = sample(study, self.problem.tolerance, seconds, random)
        mttf = float(study.mttf(result.sums.sum(axis=0)))
        return MttfEstimate(math.log(mttf), float(result.errors[0])) if 0 < mttf < math.inf else None

    def missions(self, times: Floats, terms: Terms) -> MissionEstimates | None:
        fleet, seconds, random = self._start(Question.MISSIONS, terms)
        found, groups = MissionEstimates.unknown(len(times)), groups_of(self.problem, times)
        for group in groups:
            with progress.span(group.start / len(times), group.stop / len(times)):
                study = MissionStudy(self.problem, fleet, times[group])
                share = (group.stop - group.start) / (len(times) - group.start)
                result = sample(study, self.problem.tolerance, max(share * seconds, 1e-3), random)
            found.improve(np.arange(len(times))[group], study.estimates(result))
            seconds -= result.seconds
        return found


class RareEvent(BusyPeriodSampling):
    name = "rare_event"
    options = frozenset({"no_repair", "start_failure", "rebuild_failure", "switchover"})
    questions = frozenset({Question.LONG_RUN, Question.MTTF, Question.MISSIONS})
    loading_seconds = 2.0
    shares = {Question.LONG_RUN: 0.3, Question.MTTF: 0.3, Question.MISSIONS: 0.5}  # noqa: RUF012

    def suits(self, question: Question) -> bool:
        """It needs a shop that is often idle."""
        problem, rules = self.problem, self.rules
        if not super().suits(question) or rules.units + rules.spares > MOST_UNITS:
            return False
        if not rules.crew:
            return question is Question.MISSIONS
        return self.occupancy <= min(MOST_OCCUPANCY, MOST_LOAD * rules.crew)

    def cost(self, question: Question, error: float, size: float | None) -> Cost:
        return Cost(0.1 + 3e-6 / error**2, 200e6)

    def fleet(self, question: Question) -> Fleet:
        progress.announce_long_work()
        from ninefold.pools.rare_event.simulated_fleet import SimulatedFleet

        return SimulatedFleet(self.problem, list(Question).index(question))
