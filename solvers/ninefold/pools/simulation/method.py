"""Plain event simulation as a method."""

import math

import numpy as np

from ninefold import progress
from ninefold.arrays import Floats
from ninefold.errors import UnsolvableError
from ninefold.over_time.service_level import service_level
from ninefold.over_time.sla import Sla, SlaAnswer
from ninefold.pools.estimates import LongRunEstimate, MissionEstimates, MttfEstimate
from ninefold.pools.method import Cost, Method, Question, Terms
from ninefold.pools.problem import EVENTS_PER_SECOND

MAX_SIMULATED_UNITS = 100_000


def sampled_tolerance(tolerance: float) -> float:
    """A service level that is simulated aims at ten times the tolerance, but at 1% or the tolerance at
    most."""
    return min(10 * tolerance, max(tolerance, 0.01))


class Simulation(Method):
    options = frozenset({"no_repair", "start_failure", "rebuild_failure", "switchover"})
    questions = frozenset(Question)
    loading_seconds = 2.0

    @property
    def _fleet(self) -> int:
        return self.rules.units + self.rules.spares

    def suits(self, question: Question) -> bool:
        has_long_run = self.rules.crew > 0 or question in (Question.MTTF, Question.MISSIONS)
        return has_long_run and self._fleet <= MAX_SIMULATED_UNITS

    def cost(self, question: Question, error: float, size: float | None) -> Cost:
        if question is Question.MTTF and self.findings.long_run:
            events = self._events_to_failure(self.findings.long_run, error)
        elif size is None:
            events = self.problem.budget.events / 4
        elif not size > 0:
            events = math.inf
        elif question is Question.MISSIONS:
            events = self._events_a_run(max(self.problem.times)) * 4 / size / error**2
        else:
            scatter = 16 * (1 + self.problem.repair.cv**2) / (size * (1 - size / 2))
            events = max(scatter / error**2, 3_000.0 * self._fleet)
        return Cost(events / EVENTS_PER_SECOND)

    def _events_a_run(self, time: float) -> float:
        later = 2 * self.problem.failure_rate * time
        return self._fleet + (later if self.rules.crew else min(later, self._fleet))

    def _events_to_failure(self, long_run: LongRunEstimate, error: float) -> float:
        totals, units, lifetime = long_run.totals, self._fleet, self.problem.lifetime
        if not self.rules.crew:
            return (units + self.rules.spares) * max(2 * (1 + lifetime.cv**2) / error**2, 500)
        log_per_outage = np.logaddexp(totals.served, totals.delayed) - totals.long_run.log_failures
        failures = math.exp(min(log_per_outage, 100)) if log_per_outage < math.inf else math.inf
        if lifetime.sharpness * lifetime.mean > 10 or totals.long_run.log_down > totals.long_run.log_up:
            # Units that fail together, or an overloaded shop, end a run within about a lifetime.
            failures = min(failures, units)
        # A run that ends within the first lifetimes varies less than an exponential time.
        spread = min(max(failures / units, lifetime.cv**2 / 4, 0.05), 1)
        return (2 * failures + units) * max(4 * spread / error**2, 500)

    def long_run(self, terms: Terms) -> LongRunEstimate:
        progress.announce_long_work()
        from ninefold.pools.simulation.long_run import simulate_long_run

        if not (found := simulate_long_run(self.problem, terms.budget.events)):
            raise UnsolvableError.at(
                "/lifetime", "Nearly all of these times are 0, so no time passes; give longer ones."
            )
        return found

    def mttf(self, terms: Terms) -> MttfEstimate | None:
        progress.announce_long_work()
        from ninefold.pools.simulation.from_new import simulate_mttf

        return simulate_mttf(self.problem, terms.budget.events)

    def missions(self, times: Floats, terms: Terms) -> MissionEstimates | None:
        """Only at the times where it may do better than what is known."""
        events, found = terms.budget.events // 2, MissionEstimates.unknown(len(times))
        known = self.findings.missions or found
        runs, errors = events / np.array([self._events_a_run(time) for time in times]), known.largest_errors
        hits = runs * np.where(errors < 1, known.values.min(axis=0), 1)
        if not (worth := hits * np.minimum(errors, 1) ** 2 > 16).any():
            return None
        progress.announce_long_work()
        from ninefold.pools.simulation.from_new import simulate_missions

        found.values[:, worth], found.errors[:, worth], _ = simulate_missions(
            self.problem, times[worth], events
        )
        return found

    def service_level(self, sla: Sla, terms: Terms) -> SlaAnswer:
        progress.announce_long_work()
        from ninefold.pools.simulation.periods import simulate_periods

        tolerance = sampled_tolerance(self.problem.tolerance)
        exceeding = simulate_periods(self.problem, sla, tolerance, terms.budget.events)
        return service_level(sla, exceeding, tolerance, self.findings.figures)
