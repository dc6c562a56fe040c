"""Plain event simulation as a method."""

import math

import numpy as np

from ninefold import progress
from ninefold.arrays import Floats
from ninefold.errors import UnsolvableError
from ninefold.indices import log_share
from ninefold.pools.estimates import (
    LongRunEstimate,
    MissionEstimates,
    MttfEstimate,
    probabilities_of,
    totals_of,
)
from ninefold.pools.method import Cost, Method, Question, Terms
from ninefold.pools.problem import EVENTS_PER_SECOND
from ninefold.pools.simulation.experiment import MAX_SIMULATED_UNITS, Experiment


class Simulation(Method):
    questions = frozenset({Question.LONG_RUN, Question.MTTF, Question.MISSIONS})
    loading_seconds = 2.0

    @property
    def _fleet(self) -> int:
        return self.rules.units + self.rules.spares

    def _start(self) -> Experiment:
        progress.announce_long_work()  # The compiler is slow to load.
        return Experiment(self.rules, self.problem.lifetime, self.problem.repair, self.problem.seed)

    def suits(self, question: Question) -> bool:
        return self._fleet <= MAX_SIMULATED_UNITS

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
        return self._fleet + 2 * self.problem.failure_rate * time

    def _events_to_failure(self, long_run: LongRunEstimate, error: float) -> float:
        totals, units, lifetime = long_run.totals, self._fleet, self.problem.lifetime
        log_per_outage = np.logaddexp(totals.served, totals.delayed) - totals.long_run.log_failures
        failures = math.exp(min(log_per_outage, 100)) if log_per_outage < math.inf else math.inf
        if lifetime.sharpness * lifetime.mean > 10 or totals.long_run.log_down > totals.long_run.log_up:
            # Units that fail together, or an overloaded shop, end a run within about a lifetime.
            failures = min(failures, units)
        # A run that ends within the first lifetimes varies less than an exponential time.
        spread = min(max(failures / units, lifetime.cv**2 / 4, 0.05), 1)
        return (2 * failures + units) * max(4 * spread / error**2, 500)

    def long_run(self, terms: Terms) -> LongRunEstimate:
        experiment = self._start()
        from ninefold.pools.simulation.long_run import simulate_long_run

        result = simulate_long_run(experiment, self.problem.tolerance, terms.budget.events)
        if not result.levels.times.sum() > 0:
            raise UnsolvableError.at(
                "/lifetime", "Nearly all of these times are 0, so no time passes; give longer ones."
            )
        totals, error = totals_of(result.levels, self.rules), result.error
        if bound := result.upper_bound:
            up, down, _ = totals.long_run
            if down == -math.inf:
                # No outage was seen. The bound stands in for the unavailability, which is not known to be 0.
                down = up + math.log(bound) - math.log1p(-min(bound, 1 - 1e-16))
                totals = totals._replace(
                    long_run=totals.long_run._replace(log_down=down, log_failures=math.nan)
                )
            error = max(bound / math.exp(log_share(down, up)) - 1, 1.0)
        details = {"events": result.events, "unavailability_upper_bound": bound}
        errors = np.append(error, result.lesser_errors)
        return LongRunEstimate("simulation", totals, probabilities_of(result.levels), errors, details)

    def mttf(self, terms: Terms) -> MttfEstimate | None:
        experiment = self._start()
        from ninefold.pools.simulation.from_new import simulate_mttf

        mttf, error = simulate_mttf(experiment, self.problem.tolerance, terms.budget.events)
        return MttfEstimate(math.log(mttf), error) if mttf > 0 else None

    def missions(self, times: Floats, terms: Terms) -> MissionEstimates | None:
        """Only at the times where it may do better than what is known."""
        events, found = terms.budget.events // 2, MissionEstimates.unknown(len(times))
        known, errors = (known := self.findings.missions or found).values, known.largest_errors
        runs = events / np.array([self._events_a_run(time) for time in times])
        hits = runs * np.where(errors < 1, known.min(axis=0), 1)
        if not (worth := hits * np.minimum(errors, 1) ** 2 > 16).any():
            return None
        experiment = self._start()
        from ninefold.pools.simulation.from_new import simulate_missions

        result = simulate_missions(experiment, times[worth], self.problem.tolerance, events)
        # No outage in any run does not make the chance 0.
        found.values[:, worth] = np.where(result.values[0] > 0, result.values, np.nan)
        found.errors[:, worth] = result.errors
        return found
