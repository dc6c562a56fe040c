"""The choice of method. A question goes down a list, until a method meets the tolerance."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from ninefold import progress
from ninefold.arrays import Booleans, Floats
from ninefold.over_time.sla import Sla, SlaAnswer
from ninefold.pools.embedded import EmbeddedChain
from ninefold.pools.estimates import NEGLIGIBLE, LongRunEstimate, MissionEstimates, MttfEstimate
from ninefold.pools.exponential.method import ExactMttf, ExponentialChain
from ninefold.pools.method import Findings, Method, Question, Terms
from ninefold.pools.phases.method import PhaseExpansion
from ninefold.pools.phases.moments import Moments
from ninefold.pools.problem import Budget, Problem
from ninefold.pools.rare_event.method import RareEvent
from ninefold.pools.simulation.method import Simulation
from ninefold.pools.unrepaired import Unrepaired

AUTO: Sequence[type[Method]] = (
    ExactMttf,
    ExponentialChain,
    EmbeddedChain,
    Unrepaired,
    PhaseExpansion,
    RareEvent,
    Simulation,
)
METHODS: dict[str, Sequence[type[Method]]] = {
    "auto": AUTO,
    "moments": (ExactMttf, Moments),
    "rare_event": (RareEvent,),
    "simulation": (ExactMttf, Simulation),
}
"""By a request's `method`. A question that none of its list can answer goes to `AUTO`."""

_ROUGHEST = 0.3
"""A figure with a larger relative error is not worth a method's work."""
_USABLE = 0.05
"""A figure within this is worth keeping where the tolerance is out of reach."""


class Solver:
    """Puts the questions of one problem to its methods. Ask for the long run first."""

    def __init__(self, problem: Problem, method: str, findings: Findings) -> None:
        self.problem, self.findings = problem, findings
        made = {kind: kind(problem, findings) for kind in (*METHODS[method], *AUTO)}
        self._named, self._auto = ([made[kind] for kind in kinds] for kinds in (METHODS[method], AUTO))

    def methods(self, question: Question) -> list[Method]:
        """Those that apply, in order."""
        named = [method for method in self._named if method.applies(question)]
        methods = named or [method for method in self._auto if method.applies(question)]
        return sorted(methods, key=lambda method: not method.leads(question))

    def seconds(self, question: Question) -> float:
        """What the first method that foresees an answer expects to take."""
        for method in self.methods(question):
            if (seconds := method.cost(question, self.problem.tolerance, None).seconds) < math.inf:
                return method.loading_seconds + seconds
        return self.problem.budget.seconds

    def _is_outdone(self, method: Method, later: list[Method], question: Question) -> bool:
        """Of two simulations, the dearer is left out if it comes first. A service level's rarity is not known
        before it is sampled."""
        rivals = [each for each in (method, *later) if each.loading_seconds]
        if not method.loading_seconds or len(rivals) < 2 or question is Question.DOWN_TIME:
            return False
        known, error = self.findings.long_run, max(self.problem.tolerance, 1e-3)
        size = known.unavailability if known and known.error < 1 else self.problem.rough_unavailability
        return min(rivals, key=lambda each: each.cost(question, error, size).seconds) is not method

    def _turns(
        self, question: Question, budget: Budget
    ) -> Iterator[tuple[Method, Terms, tuple[float, float]]]:
        """Each method, its terms, and its span of the progress."""
        methods, done = self.methods(question), 0.0
        for place, method in enumerate(methods, 1):
            if self._is_outdone(method, methods[place:], question):
                continue

            def fallback(size: float, later: list[Method] = methods[place:]) -> float:
                costs = (each.cost(question, self.problem.tolerance, size).seconds for each in later)
                return min((seconds for seconds in costs if seconds < budget.seconds), default=math.inf)

            yield (
                method,
                Terms(budget, fallback),
                (done, done := 1.0 if place == len(methods) else 0.3 + 0.7 * done),
            )

    def long_run(self) -> LongRunEstimate | None:
        budget, best = self.problem.budget, None
        for method, terms, span in self._turns(Question.LONG_RUN, budget):
            if best and (best.error < 1 or best.unavailability < NEGLIGIBLE):
                cost = method.cost(Question.LONG_RUN, min(best.error, 1), best.unavailability)
                if cost.seconds >= budget.seconds:
                    continue
            with progress.span(*span):
                found = method.long_run(terms)
            best = self.findings.long_run = best.or_better(found) if best and found else best or found
            if best and best.error <= _enough(self.problem.tolerance, best.unavailability):
                break
        return best

    def mttf(self, budget: Budget, *, in_any_case: bool) -> MttfEstimate | None:
        """`in_any_case`: a figure that misses the tolerance is of use too, so a clear gain is worth
        having."""
        best, tolerance = None, self.problem.tolerance
        for method, terms, span in self._turns(Question.MTTF, budget):
            wanted = (
                max(min(best.error / 3 if best else 1, _ROUGHEST), tolerance) if in_any_case else tolerance
            )
            if method.loading_seconds and method.cost(Question.MTTF, wanted, None).seconds > budget.seconds:
                continue
            with progress.span(*span):
                found = method.mttf(terms)
            best = best.or_better(found) if best and found else best or found
            if best and best.error <= tolerance:
                break
        return best

    def missions(self, times: Floats) -> tuple[MissionEstimates, Booleans]:
        """For ascending times; and where the figures are only upper bounds, with an infinite error."""
        best, tolerance = MissionEstimates.unknown(len(times)), self.problem.tolerance
        before_any_failure = (times == 0) | (times < self.problem.lifetime.minimum)
        best.values[:, before_any_failure] = best.errors[:, before_any_failure] = 0
        bounds = _outage_bounds(self.problem, times)
        for method, terms, span in self._turns(Question.MISSIONS, self.problem.budget):
            is_open = best.largest_errors > _enough(tolerance, best.values[0])
            if len(open_at := np.flatnonzero(is_open)):
                self.findings.missions = best.at(open_at)
                with progress.span(*span):
                    found = method.missions(times[open_at], terms)
                if found:
                    best.improve(open_at, found)
            is_usable = (best.largest_errors < _USABLE) | (np.fmin(bounds, best.values[0]) < NEGLIGIBLE)
            if method.leads(Question.MISSIONS) and is_usable.all():
                break
        is_bound = np.isnan(best.values).any(axis=0) | ((best.largest_errors >= 1) & (bounds < NEGLIGIBLE))
        bounded = np.broadcast_arrays(bounds[is_bound], np.inf, np.nan)
        for part, bound in zip(map(np.asarray, best), bounded, strict=True):
            part[:, is_bound] = bound
        return best, is_bound

    def service_level(self, sla: Sla) -> SlaAnswer | None:
        for method, terms, span in self._turns(Question.DOWN_TIME, self.problem.budget):
            with progress.span(*span):
                if found := method.service_level(sla, terms):
                    return found
        return None


def _enough(tolerance: float, probability: Floats | float) -> Floats:
    """The error at which no further method is tried."""
    return np.where(probability < NEGLIGIBLE, max(tolerance, _USABLE), tolerance)


def _outage_bounds(problem: Problem, times: Floats) -> Floats:
    """An outage by t takes j lives that end by the age t, among the first n + m + j − 1 that begin."""
    rules = problem.rules
    needed = (
        1 if rules.start_failure or rules.has_switchover else rules.spares + 1 - bool(rules.rebuild_failure)
    )
    fleet = rules.units + rules.spares
    ways = special.gammaln(fleet + needed) - special.gammaln(fleet) - special.gammaln(needed + 1)
    return np.asarray(np.exp(np.clip(ways + needed * problem.lifetime.log_cdf(times), math.log(1e-300), 0)))
