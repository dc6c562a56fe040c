"""The choice of a method for the long run."""

import math

import numpy as np

from ninefold import progress
from ninefold.errors import UnsolvableError
from ninefold.indices import log_share
from ninefold.models.hyperexp.by_phases import first_top, long_run_by_phases
from ninefold.models.hyperexp.estimates import WATCHED, Estimate, probabilities_of, totals_of
from ninefold.models.hyperexp.phase_model import PhaseModel
from ninefold.models.hyperexp.problem import Problem
from ninefold.pools.embedded import embedded_long_run
from ninefold.pools.simulation.experiment import MAX_SIMULATED_UNITS

MOST_TICKS = 16_384
_SECONDS_PER_TICK = 2e-8


def best_long_run(model: PhaseModel) -> Estimate:
    """`auto`: the first method that meets the tolerance, or else the one that came nearest."""
    problem = model.problem
    if problem.only_means_matter:
        return by_birth_death(problem)
    found: list[Estimate] = []

    def is_settled(estimate: Estimate | None) -> bool:
        found.extend([estimate] if estimate else [])
        return estimate is not None and estimate.error <= problem.tolerance

    if (
        problem.lifetime.is_exponential
        and problem.layout.crew == 1
        and is_settled(by_embedded_chain(problem))
    ):
        return found[-1]
    with progress.span(0.0, 0.3):
        if is_settled(long_run_by_phases(model, has_rival=True)):
            return found[-1]
    if _simulation_may_do_better(problem, min(found, key=lambda each: each.error, default=None)):
        with progress.span(0.3, 1.0):
            is_settled(by_simulation(problem))
    if not found:
        raise UnsolvableError.at(
            "/effort",
            "This pool has too many levels of failed units for phases at this effort, and a simulation takes "
            f"at most {MAX_SIMULATED_UNITS:,} units and spares. Raise `effort`, or send the means "
            "to /series.",
        )
    # Where no method can tell its error, a bound from a simulation is the safer answer.
    return min(found[::-1], key=lambda each: min(each.error, 1.0))


def by_birth_death(problem: Problem) -> Estimate:
    chain = problem.exponential_pool.solve()
    return Estimate(
        "birth_death",
        chain.totals,
        np.array(chain.probabilities),
        np.full(len(WATCHED), chain.error_estimate),
        {},
    )


def by_embedded_chain(problem: Problem) -> Estimate | None:
    layout, rate, best = problem.layout, problem.failure_rate, None
    size = 32 + 2 * layout.spares + math.ceil(4 * rate * problem.repair.mean)
    work = 0.0
    while size <= MOST_TICKS:
        per_level = 3e-5 + size * _SECONDS_PER_TICK
        most_levels = int((problem.budget.work - work) / per_level)
        if most_levels < first_top(problem):
            break
        levels, missing = embedded_long_run(layout, problem.repair.arrivals(rate, size), most_levels)
        work += per_level * len(levels.times)
        # A long repair that is cut short also loses the time that its backlog takes to clear.
        error = (10 + len(levels.times)) * (missing + 1e-14)
        if error < 1:
            totals = totals_of(levels, layout, time_scale=1 / rate)
            best = Estimate(
                "embedded_chain",
                totals,
                probabilities_of(levels),
                np.full(len(WATCHED), error),
                {},
                work,
            )
        if missing < 1e-14:
            break
        size *= 4
    return best


def by_simulation(problem: Problem) -> Estimate:
    progress.announce_long_work()  # The compiler is slow to load.
    from ninefold.pools.simulation.long_run import simulate_long_run

    result = simulate_long_run(problem.experiment, problem.tolerance, problem.budget.events)
    if not result.levels.times.sum() > 0:
        raise UnsolvableError.at(
            "/lifetime", "Nearly all of these times are 0, so no time passes; give longer ones."
        )
    totals, error = totals_of(result.levels, problem.layout), result.error
    probabilities = probabilities_of(result.levels)
    if bound := result.upper_bound:
        up, down, _ = totals.long_run
        if down == -math.inf:
            # No outage was seen. The bound stands in for the unavailability, which is not known to be 0.
            down = up + math.log(bound) - math.log1p(-min(bound, 1 - 1e-16))
            totals = totals._replace(long_run=totals.long_run._replace(log_down=down, log_failures=math.nan))
        error = max(bound / math.exp(log_share(down, up)) - 1, 1.0)
    details = {"events": result.events, "unavailability_upper_bound": bound}
    return Estimate("simulation", totals, probabilities, np.append(error, result.lesser_errors), details)


def _simulation_may_do_better(problem: Problem, best: Estimate | None) -> bool:
    if best is None or best.error >= 1:
        return problem.can_be_simulated
    unavailability = math.exp(log_share(best.totals.long_run.log_down, best.totals.long_run.log_up))
    return problem.events_to_simulate(unavailability, best.error) < problem.budget.events
