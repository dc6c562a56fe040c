"""Importance sampling of busy periods as a method."""

import math
from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from ninefold import progress
from ninefold.arrays import Floats
from ninefold.indices import log_share
from ninefold.over_time.service_level import service_level
from ninefold.over_time.sla import Sla, SlaAnswer
from ninefold.pools.estimates import LongRunEstimate, MissionEstimates, MttfEstimate
from ninefold.pools.method import Cost, Method, Question, Terms
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event.fleet import Fleet, settling_time
from ninefold.pools.rare_event.from_new import MissionStudy, MttfStudy, groups_of
from ninefold.pools.rare_event.long_run import LongRunStudy
from ninefold.pools.rare_event.proposal import Proposal
from ninefold.pools.rare_event.sampling import (
    LEAST_EFFECTIVE_SIZE,
    LEAST_ERROR,
    USABLE,
    Result,
    Study,
    sample,
)
from ninefold.pools.simulation.method import sampled_tolerance

MOST_SPARES = 30
_MOST_UNITS, _MOST_LOAD, _MOST_OCCUPANCY = 2_000, 0.7, 2.0
"""Beyond these the shop is seldom idle, or each path has too many ages to read."""
_MOST_FAILURES_A_PERIOD, _MOST_FAILURES_A_RUN = 2_000, 20_000
"""Beyond these, a first batch of plain runs would take seconds."""
_LIGHT_OCCUPANCY = 0.35
"""Below it, phases seldom converge from new, and sampling does."""
_SHARES = {Question.LONG_RUN: 0.15, Question.MTTF: 0.75, Question.MISSIONS: 0.25, Question.DOWN_TIME: 0.2}
"""Of the budget's seconds. By default the MTTF has a small budget of its own."""


def occupancy(problem: Problem) -> float:
    """The repairs and switchovers that are on, on average."""
    rules = problem.rules
    repairs = problem.repair.mean / max(1 - rules.start_failure, 1 / (rules.spares + 1))
    return problem.failure_rate * (repairs + (problem.switchover.mean if problem.switchover else 0))


def rare_event_obstacle(problem: Problem) -> str | None:
    """Why the method does not suit this pool, as what it needs."""
    if not _obstacle(problem) and problem.rules.crew and not _settles(problem):
        return (
            f"needs a pool that forgets its start within {_MOST_FAILURES_A_RUN:,} failures, and this "
            "lifetime is too nearly fixed or too long in its tail"
        )
    return _obstacle(problem)


def _settles(problem: Problem) -> bool:
    """It takes milliseconds, so it is asked only when the method's turn has come."""
    return problem.failure_rate * settling_time(problem) <= _MOST_FAILURES_A_RUN


def _obstacle(problem: Problem) -> str | None:
    rules = problem.rules
    if problem.lifetime.has_atoms:
        return "forces failures by their hazard, so it takes no lifetime with fixed or observed values"
    if rules.spares > MOST_SPARES or rules.units + rules.spares > _MOST_UNITS:
        return f"takes at most {MOST_SPARES} spares, and {_MOST_UNITS:,} units and spares"
    if rules.crew and occupancy(problem) > (most := min(_MOST_OCCUPANCY, _MOST_LOAD * rules.crew)):
        return f"needs a shop that is often idle, with at most {most:g} repairs on at a time on average"
    return None


class BusyPeriodSampling(Method):
    """The methods that differ only in where the units' ages come from."""

    name: ClassVar[str]

    @abstractmethod
    def fleet(self, question: Question) -> Fleet: ...

    def leads(self, question: Question) -> bool:
        problem = self.problem
        is_light = self.rules.crew > 0 and occupancy(problem) <= _LIGHT_OCCUPANCY
        is_in_reach = problem.tolerance > 2 * LEAST_ERROR and not problem.is_exponential
        return question is Question.MISSIONS and is_light and is_in_reach

    def _sample(self, study: Study, question: Question, seconds: float, tolerance: float = 0.0) -> Result:
        random = np.random.default_rng([self.problem.seed, list(Question).index(question), study.columns])
        return sample(study, tolerance or self.problem.tolerance, _SHARES[question] * seconds, random)

    def long_run(self, terms: Terms) -> LongRunEstimate | None:
        study = LongRunStudy(Proposal(self.problem, math.inf), self.fleet(Question.LONG_RUN))
        study.has_usable_figures = bool((known := self.findings.long_run) and known.error < USABLE)
        result = self._sample(study, Question.LONG_RUN, terms.budget.seconds)
        if not (found := study.estimate(self.name, result)):
            return None
        is_trusted = result.effective_size >= LEAST_EFFECTIVE_SIZE
        return found._replace(
            details={"effective_sample_size": int(result.effective_size)},
            errors=np.where(is_trusted, found.errors, np.inf),
        )

    def known_frequency(self, fleet: Fleet) -> tuple[float, float]:
        """Of outages in the long run, and its error, if the MTTF should build on it; else zeros."""
        return 0.0, 0.0

    def mttf(self, terms: Terms) -> MttfEstimate | None:
        fleet, tolerance = self.fleet(Question.MTTF), self.problem.tolerance
        frequency, error = self.known_frequency(fleet)
        study = MttfStudy(self.problem, fleet, frequency)
        left = math.sqrt(tolerance**2 - error**2) if error < tolerance else error / 4
        result = self._sample(study, Question.MTTF, terms.budget.seconds, max(left, 2 * LEAST_ERROR))
        mttf = float(study.mttf(result.sums.sum(axis=0)))
        return (
            MttfEstimate(math.log(mttf), math.hypot(result.errors[0], error)) if 0 < mttf < math.inf else None
        )

    def missions(self, times: Floats, terms: Terms) -> MissionEstimates | None:
        fleet, seconds = self.fleet(Question.MISSIONS), terms.budget.seconds
        found = MissionEstimates.unknown(len(times))
        errors = (self.findings.missions or found).errors
        groups = groups_of(self.problem, times)
        # Each group has its own lessons, and the short ones get little from the control variates.
        claims = [math.sqrt(group.stop - group.start) for group in groups]
        for place, group in enumerate(groups):
            with progress.span(group.start / len(times), group.stop / len(times)):
                study = MissionStudy(
                    self.problem, fleet, times[group], errors[:, group] > self.problem.tolerance
                )
                study.has_usable_figures = bool(errors[:, group].max() < USABLE)
                share = claims[place] / sum(claims[place:])
                result = self._sample(study, Question.MISSIONS, max(share * seconds, 1e-3))
            found.improve(group, study.estimates(result))
            seconds -= result.seconds / _SHARES[Question.MISSIONS]
        return found


class RareEvent(BusyPeriodSampling):
    name = "rare_event"
    options = frozenset({"no_repair", "start_failure", "rebuild_failure", "switchover"})
    questions = frozenset(Question)
    loading_seconds = 2.0
    has_last_word = True

    def suits(self, question: Question) -> bool:
        problem = self.problem
        if question is Question.DOWN_TIME and problem.sla:
            failures = problem.failure_rate * problem.sla.period
            if failures > _MOST_FAILURES_A_PERIOD or occupancy(problem) > _LIGHT_OCCUPANCY:
                return False
        return not _obstacle(problem) and (self.rules.crew > 0 or question is Question.MISSIONS)

    def leads(self, question: Question) -> bool:
        """Not where a few exact phases serve."""
        phases, rules = self.problem.lifetime.phase_count, self.rules
        has_few_states = (
            phases and math.comb(phases - 1 + rules.units + rules.spares, rules.units + rules.spares) <= 50
        )
        return super().leads(question) and not has_few_states

    @cached_property
    def _branching(self) -> float:
        """The failures that one repair meets: of old units, and of new ones that fail early."""
        early = self.problem.lifetime.transform(np.array([1 / self.problem.repair.mean]))[0]
        return occupancy(self.problem) + min(self.rules.spares, self.rules.units) * float(early)

    def cost(self, question: Question, error: float, size: float | None) -> Cost:
        """Fitted to everyday pools, and to busier ones, whose long paths have widely spread weights."""
        load = self._branching if self.rules.crew else 0.2
        spread = (1 + 10 * load + 4_000 * load**4) * (1 + len(self.rules.options))
        return Cost(0.1 + 1e-6 * spread / error**2 if error > LEAST_ERROR else math.inf, 200e6)

    def long_run(self, terms: Terms) -> LongRunEstimate | None:
        return super().long_run(terms) if _settles(self.problem) else None

    def mttf(self, terms: Terms) -> MttfEstimate | None:
        return super().mttf(terms) if _settles(self.problem) else None

    def missions(self, times: Floats, terms: Terms) -> MissionEstimates | None:
        found = MissionEstimates.unknown(len(times))
        within = slice(int(times.searchsorted(_MOST_FAILURES_A_RUN / self.problem.failure_rate)))
        if within.stop and (first := super().missions(times[within], terms)):
            found.improve(within, first)
        return found

    def fleet(self, question: Question) -> Fleet:
        progress.announce_long_work()
        from ninefold.pools.rare_event.simulated_fleet import SimulatedFleet

        return SimulatedFleet(self.problem, list(Question).index(question))

    def known_frequency(self, fleet: Fleet) -> tuple[float, float]:
        """Where few runs meet an outage before they end, and it is as good as a new estimate would be."""
        if (found := self.findings.long_run) and (
            found.errors[2] < self.problem.tolerance or found.method == self.name
        ):
            up, down, outages = found.totals.long_run
            frequency = math.exp(outages - up + log_share(up, down))
            if frequency * fleet.settled_span * fleet.settling_time < 0.3 and found.errors[2] < 1:
                return frequency, float(found.errors[2])
        return 0.0, 0.0

    def service_level(self, sla: Sla, terms: Terms) -> SlaAnswer | None:
        if not _settles(self.problem):
            return None
        progress.announce_long_work()
        from ninefold.pools.rare_event.down_time import exceeding_of

        seconds = _SHARES[Question.DOWN_TIME] * terms.budget.seconds
        problem = replace(self.problem, tolerance=sampled_tolerance(self.problem.tolerance))
        exceeding = exceeding_of(problem, sla, seconds, list(Question).index(Question.DOWN_TIME))
        return service_level(sla, exceeding, problem.tolerance, self.findings.figures)
