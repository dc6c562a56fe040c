"""Importance sampling of busy periods as a method."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ninefold import progress
from ninefold.arrays import Booleans, Floats
from ninefold.over_time.service_level import service_level
from ninefold.over_time.sla import Sla, SlaAnswer
from ninefold.pools.estimates import (
    LEAST_SAMPLED_ERROR,
    WATCHED,
    LongRunEstimate,
    MissionEstimates,
    MttfEstimate,
    watched_logs,
)
from ninefold.pools.method import Cost, Method, Question, Terms
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event.settling import FORGOTTEN, settling_time
from ninefold.pools.simulation.method import sampled_tolerance

if TYPE_CHECKING:
    from ninefold.pools.rare_event.sampling import Result
    from ninefold.pools.rare_event.study import Study

_MOST_SPARES = 30
_MOST_UNITS, _MOST_LOAD, _MOST_OCCUPANCY = 2_000, 0.7, 2.0
"""Beyond these the shop is seldom idle, or each path has too many ages to read."""
_MOST_FAILURES_A_PERIOD, _MOST_FAILURES_A_RUN = 2_000, 20_000
"""Beyond these, a first batch of plain runs would take seconds."""
_LIGHT_OCCUPANCY = 0.35
"""Below it, phases seldom converge from new, and sampling does."""
_NEARLY_SURE = 4
"""In a mission with so many outages, few histories last without one, and plain runs find the unreliability
sooner."""
_SHARES = {Question.LONG_RUN: 0.5, Question.MTTF: 0.8, Question.MISSIONS: 0.5, Question.DOWN_TIME: 0.2}
"""Of the budget's seconds. By default the MTTF has a smaller budget of its own."""
_LESSER = 10
"""The lesser figures of the long run get so many times the tolerance, and so many times less work."""


def occupancy(problem: Problem) -> float:
    """The repairs and switchovers that are on, on average."""
    rules = problem.rules
    repairs = problem.repair.mean / max(1 - rules.start_failure, 1 / (rules.spares + 1))
    return problem.failure_rate * (repairs + (problem.switchover.mean if problem.switchover else 0))


def rare_event_obstacle(problem: Problem) -> str | None:
    """Why the method does not suit this pool, as what it needs."""
    if not (obstacle := _obstacle(problem)) and problem.rules.crew and not _settles(problem):
        return (
            f"needs a pool that forgets its start within {_MOST_FAILURES_A_RUN:,} failures, and this "
            "lifetime is too nearly fixed or too long in its tail"
        )
    return obstacle


def _settles(problem: Problem) -> bool:
    """It takes milliseconds, so it is asked only when the method's turn has come."""
    return problem.failure_rate * settling_time(problem) <= _MOST_FAILURES_A_RUN


def _obstacle(problem: Problem) -> str | None:
    rules = problem.rules
    if problem.lifetime.has_atoms:
        return "forces failures by their hazard, so it takes no lifetime with fixed or observed values"
    if rules.spares > _MOST_SPARES or rules.units + rules.spares > _MOST_UNITS:
        return f"takes at most {_MOST_SPARES} spares, and {_MOST_UNITS:,} units and spares"
    if rules.crew and occupancy(problem) > (most := min(_MOST_OCCUPANCY, _MOST_LOAD * rules.crew)):
        return f"needs a shop that is often idle, with at most {most:g} repairs on at a time on average"
    return None


class RareEvent(Method):
    options = frozenset({"no_repair", "start_failure", "rebuild_failure", "switchover"})
    questions = frozenset(Question)
    loading_seconds = 2.0

    def suits(self, question: Question) -> bool:
        problem = self.problem
        if question is Question.DOWN_TIME and problem.sla:
            failures = problem.failure_rate * problem.sla.period
            if failures > _MOST_FAILURES_A_PERIOD or occupancy(problem) > _LIGHT_OCCUPANCY:
                return False
        return not _obstacle(problem) and (self.rules.crew > 0 or question is Question.MISSIONS)

    def leads(self, question: Question) -> bool:
        """For the missions of a light pool, unless a few exact phases serve."""
        problem, size = self.problem, self.rules.units + self.rules.spares
        phases = problem.lifetime.phase_count
        has_few_states = phases and math.comb(phases - 1 + size, size) <= 50
        is_light = self.rules.crew > 0 and occupancy(problem) <= _LIGHT_OCCUPANCY
        is_in_reach = problem.tolerance > 2 * LEAST_SAMPLED_ERROR and not problem.is_exponential
        return question is Question.MISSIONS and is_light and is_in_reach and not has_few_states

    @cached_property
    def _early_chance(self) -> float:
        """That a new unit fails within about a repair."""
        return float(self.problem.lifetime.transform(np.array([1 / self.problem.repair.mean]))[0])

    def cost(self, question: Question, error: float, size: float | None) -> Cost:
        """Fitted to everyday pools, and to busier ones, whose long paths have widely spread weights."""
        early = min(self.rules.spares, self.rules.units) * self._early_chance
        load = occupancy(self.problem) + early if self.rules.crew else 0.2
        spread = (0.3 + 30 * load + 2_000 * load**4) * (1 + len(self.rules.options))
        return Cost(0.1 + 1e-6 * spread / error**2 if error > LEAST_SAMPLED_ERROR else math.inf, 100e6)

    def _sample(self, study: "Study", question: Question, seconds: float, slack: float = 1.0) -> "Result":
        from ninefold.pools.rare_event.sampling import sample

        random = np.random.default_rng([self.problem.seed, list(Question).index(question), study.columns])
        return sample(study, slack * self.problem.tolerance, _SHARES[question] * seconds, random)

    def long_run(self, terms: Terms) -> LongRunEstimate | None:
        if not _settles(self.problem):
            return None
        progress.announce_long_work()
        from ninefold.pools.rare_event.fleet import Fleet
        from ninefold.pools.rare_event.long_run import LevelStudy, OutageStudy, long_run_of

        fleet, seconds = Fleet(self.problem, math.inf), terms.budget.seconds
        study = OutageStudy(fleet)
        study.known_error = known.error if (known := self.findings.long_run) else math.inf
        with progress.span(0.0, 0.9):
            outages = self._sample(study, Question.LONG_RUN, seconds)
        with progress.span(0.9, 1.0):
            levels = self._sample(LevelStudy(fleet), Question.LONG_RUN, seconds / _LESSER, _LESSER)
        return long_run_of(fleet.model.rules, outages, levels)

    def mttf(self, terms: Terms) -> MttfEstimate | None:
        if not _settles(self.problem):
            return None
        progress.announce_long_work()
        from ninefold.pools.rare_event.from_new import MttfStudy

        study = MttfStudy(self.problem, settling_time(self.problem))
        return study.estimate(self._sample(study, Question.MTTF, terms.budget.seconds))

    def missions(self, times: Floats, terms: Terms) -> MissionEstimates | None:
        problem, found = self.problem, self._settled(times)
        if not (count := int(times.searchsorted(_MOST_FAILURES_A_RUN / problem.failure_rate))):
            return found
        progress.announce_long_work()
        from ninefold.pools.simulation.from_new import simulate_missions

        if len(late := np.flatnonzero(times[:count] * self._outage_rate > _NEARLY_SURE)):
            with progress.span(0.0, 0.0):
                found.improve(late, simulate_missions(problem, times[late], terms.budget.events // 8, rows=1))
        errors = np.minimum((self.findings.missions or found).errors, found.errors)
        # Being down is then the same as having failed, which is sampled far better.
        if stays_down := not (self.rules.crew or self.rules.has_switchover):
            errors[1] = 0
        self._sample_missions(times[:count], errors, found, terms.budget.seconds)
        if stays_down:
            for part in map(np.asarray, found):
                part[1] = part[0]
        return found

    def _sample_missions(
        self, times: Floats, errors: Floats, found: MissionEstimates, seconds: float
    ) -> None:
        """Improves the figures whose `errors` miss the tolerance, in parts that share the seconds."""
        from ninefold.pools.rare_event.from_new import MissionStudy, groups_of

        problem = self.problem
        parts = [
            (group, is_open)
            for group in groups_of(problem, times)
            for kind in self._kinds(times[group][-1])
            if (is_open := kind & (errors[:, group] > problem.tolerance)).any()
        ]
        claims = [math.sqrt(is_open.sum()) for _, is_open in parts]
        for place, (group, is_open) in enumerate(parts):
            with progress.span(place / len(parts), (place + 1) / len(parts)):
                study = MissionStudy(problem, times[group], is_open)
                study.known_error = float(errors[:, group][is_open].max())
                share = claims[place] / sum(claims[place:])
                result = self._sample(study, Question.MISSIONS, share * seconds)
            found.improve(group, study.estimates(result))
            seconds -= min(result.seconds / _SHARES[Question.MISSIONS], share * seconds)

    @property
    def _outage_rate(self) -> float:
        """In the long run; 0 if that is not known."""
        if not (self.rules.crew and (known := self.findings.long_run)):
            return 0.0
        return math.exp(watched_logs(known.totals)[WATCHED.index("failure_frequency")])

    def _kinds(self, time: float) -> Booleans:
        """The figures that can share their paths. A burst of early failures may make much of the totals, by
        other paths than those of a late instant."""
        life, repair = self.problem.lifetime.mean, self.problem.repair.mean
        burst = (self.rules.spares + 1) * math.log(max(self._early_chance * life / repair, 1))
        is_apart = burst > max(math.log(0.1 * time / repair), 1)
        return np.array([[0, 1, 0], [1, 0, 1]] if is_apart else [[1, 1, 1]], dtype=bool)[:, :, None]

    def _settled(self, times: Floats) -> MissionEstimates:
        """Once the pool has settled, the chance of being down is that of the long run."""
        found = MissionEstimates.unknown(len(times))
        if self.rules.crew and (known := self.findings.long_run):
            is_late = times > settling_time(self.problem)
            found.values[1, is_late], found.errors[1, is_late] = known.unavailability, known.error + FORGOTTEN
        return found

    def service_level(self, sla: Sla, terms: Terms) -> SlaAnswer | None:
        if not _settles(self.problem):
            return None
        progress.announce_long_work()
        from ninefold.pools.rare_event.down_time import exceeding_of

        seconds = _SHARES[Question.DOWN_TIME] * terms.budget.seconds
        problem = replace(self.problem, tolerance=sampled_tolerance(self.problem.tolerance))
        exceeding = exceeding_of(problem, sla, seconds, np.random.default_rng(problem.seed))
        return service_level(sla, exceeding, problem.tolerance, self.findings.figures)
