"""The exponential chain as a method: for exponential laws, and wherever only their means matter."""

import math
from functools import cached_property

import numpy as np

from ninefold.arrays import Floats
from ninefold.pools.estimates import WATCHED, LongRunEstimate, MissionEstimates, MttfEstimate
from ninefold.pools.exponential.birth_death import solve_birth_death
from ninefold.pools.exponential.missions import mission_curves, mission_seconds
from ninefold.pools.exponential.pool import ChainSolution, ExponentialPool
from ninefold.pools.method import Cost, Method, Question, Terms


class ExponentialChain(Method):
    questions = frozenset({Question.LONG_RUN, Question.MTTF, Question.MISSIONS})

    @cached_property
    def _pool(self) -> ExponentialPool:
        return ExponentialPool(self.rules, 1 / self.problem.lifetime.mean, 1 / self.problem.repair.mean)

    @cached_property
    def _solution(self) -> ChainSolution:
        return solve_birth_death(self._pool, listed=self.problem.lists_states)

    def suits(self, question: Question) -> bool:
        return self.problem.is_exponential or (question is Question.LONG_RUN and self._is_insensitive())

    def _is_insensitive(self) -> bool:
        """Whether the long run depends on the laws' means alone (Baskett, Chandy, Muntz and Palacios, "Open,
        closed, and mixed networks of queues with different classes of customers", JACM 22, 1975)."""
        rules, lifetime, repair = self.rules, self.problem.lifetime, self.problem.repair
        nobody_waits = rules.crew == rules.top
        if rules.options:
            return False
        if lifetime.is_exponential:
            return nobody_waits
        if rules.spares:
            return False
        # Fixed times can lock units in step for ever.
        is_independent = nobody_waits and not (lifetime.has_atoms and repair.has_atoms)
        return not rules.fail_while_down or repair.is_exponential or is_independent

    def cost(self, question: Question, error: float, size: float | None) -> Cost:
        if question is Question.MISSIONS:
            return Cost(mission_seconds(self._pool, self.problem.times))
        return Cost(1e-3 + self.rules.top * (1e-6 if self.problem.lists_states else 1.5e-8))

    def long_run(self, terms: Terms) -> LongRunEstimate:
        chain = self._solution
        errors = np.full(len(WATCHED), chain.error_estimate)
        return LongRunEstimate("birth_death", chain.totals, np.array(chain.probabilities), errors)

    def mttf(self, terms: Terms) -> MttfEstimate:
        return MttfEstimate(self._solution.log_mttf, self._solution.error_estimate)

    def missions(self, times: Floats, terms: Terms) -> MissionEstimates:
        return MissionEstimates.of_curves(mission_curves(self._pool, times.tolist(), self.findings.figures))


class ExactMttf(ExponentialChain):
    """The time to failure where it is known outright, so that no approximation need be asked."""

    questions = frozenset({Question.MTTF})

    def suits(self, question: Question) -> bool:
        lifetime = self.problem.lifetime
        is_first_life = lifetime.is_exponential or self.rules.units == 1 or lifetime.variance == 0
        return self.problem.is_exponential or (not self.rules.spares and is_first_life)

    def mttf(self, terms: Terms) -> MttfEstimate:
        if self.problem.is_exponential:
            return super().mttf(terms)
        lifetime = self.problem.lifetime
        return MttfEstimate(math.log(lifetime.mean / (self.rules.units if lifetime.variance else 1)), 1e-15)
