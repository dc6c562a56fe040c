"""The exponential chain as a method: for exponential laws, and wherever only their means matter."""

import math
from functools import cached_property

import numpy as np

from ninefold.arrays import Floats
from ninefold.over_time.sla import Sla, SlaAnswer
from ninefold.pools.estimates import WATCHED, LongRunEstimate, MissionEstimates, MttfEstimate
from ninefold.pools.exponential.birth_death import SHORT_CHAIN, solve_birth_death
from ninefold.pools.exponential.over_time import (
    mission_curves,
    mission_seconds,
    pool_service_level,
    pool_service_level_seconds,
)
from ninefold.pools.exponential.pool import ChainSolution, ExponentialPool
from ninefold.pools.exponential.skip_free import solve_skip_free
from ninefold.pools.method import Cost, Method, Question, Terms


def solve_chain(pool: ExponentialPool, *, listed: bool) -> ChainSolution:
    return (solve_skip_free if pool.rules.options else solve_birth_death)(pool, listed=listed)


def chain_seconds(pool: ExponentialPool, *, listed: bool) -> float:
    levels = pool.rules.units + pool.rules.spares
    if pool.rules.options:
        return 5e-4 + 6e-7 * pool.rules.spares + levels * (1e-6 if listed else 1.5e-8)
    if levels <= SHORT_CHAIN:
        return 5e-5 + 1.5e-6 * levels
    return 1e-3 + levels * (1e-6 if listed else 1.5e-8)


class ExponentialChain(Method):
    options = frozenset({"no_repair", "start_failure", "rebuild_failure", "switchover"})
    questions = frozenset(Question)

    @cached_property
    def _pool(self) -> ExponentialPool:
        lifetime, repair, switchover = self.problem.lifetime, self.problem.repair, self.problem.switchover
        return ExponentialPool(
            self.rules, 1 / lifetime.mean, 1 / repair.mean, 1 / switchover.mean if switchover else 0.0
        )

    @cached_property
    def _solution(self) -> ChainSolution:
        return solve_chain(self._pool, listed=self.problem.lists_states)

    def suits(self, question: Question) -> bool:
        if self.problem.is_exponential:
            return True
        if not self.rules.crew:
            # Whatever the laws, the pool ends down for good.
            return question in (Question.LONG_RUN, Question.DOWN_TIME)
        return question is Question.LONG_RUN and self._is_insensitive()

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
        if question is Question.DOWN_TIME:
            return Cost(pool_service_level_seconds(self._pool))
        return Cost(chain_seconds(self._pool, listed=self.problem.lists_states))

    def long_run(self, terms: Terms) -> LongRunEstimate:
        chain = self._solution
        errors = np.full(len(WATCHED), chain.error_estimate)
        return LongRunEstimate("birth_death", chain.totals, np.array(chain.probabilities), errors)

    def mttf(self, terms: Terms) -> MttfEstimate:
        return MttfEstimate(self._solution.log_mttf, self._solution.error_estimate)

    def missions(self, times: Floats, terms: Terms) -> MissionEstimates:
        return MissionEstimates.of_curves(mission_curves(self._pool, times.tolist(), self.findings.figures))

    def service_level(self, sla: Sla, terms: Terms) -> SlaAnswer:
        return pool_service_level(self._pool, sla, self.findings.figures)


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
