"""The mean time to the first system failure, from all units new."""

import math
from typing import NamedTuple

import numpy as np

from ninefold import progress
from ninefold.arrays import Floats
from ninefold.models.hyperexp.estimates import Estimate, log_sums
from ninefold.models.hyperexp.long_run import MOST_TICKS
from ninefold.models.hyperexp.moments import MomentModel, compared
from ninefold.models.hyperexp.phase_model import PhaseModel
from ninefold.models.hyperexp.problem import EVENTS_PER_SECOND, Problem
from ninefold.models.hyperexp.refinement import Goal, Outcome, Plan
from ninefold.pools.embedded import embedded_log_mttf
from ninefold.pools.phases.levels import from_all_new

SMALL_FLEET = 20
_INSISTING = 10
"""`include_mttf` multiplies the budget by this."""


class Mttf(NamedTuple):
    log_value: float
    error: float


def is_given_by_default(problem: Problem) -> bool:
    return problem.lifetime.is_exponential or problem.layout.units + problem.layout.spares <= SMALL_FLEET


def first_failure(model: PhaseModel, long_run: Estimate) -> Mttf | None:
    """The best estimate within the work that `include_mttf` allows."""
    problem, request = model.problem, model.problem.request
    if problem.is_exponential:
        chain = problem.exponential_pool.solve()
        return Mttf(chain.log_mttf, chain.error_estimate)
    if request.method != "moments" and (exact := _exactly(problem)):
        return exact
    share = _INSISTING if request.include_mttf else 0.15 if is_given_by_default(problem) else 0.0
    work = share * problem.budget.work or min(max(long_run.work, 0.05), 0.3)
    best = None
    if request.method != "simulation":
        with progress.span(0.0, 0.3):
            best = _by_phases(model, long_run, work)
    events = int(share * problem.budget.events) or long_run.details.get("events", 0)
    if request.method == "moments" or (best and best.error <= problem.tolerance):
        return best
    # Where the figure will be given in any case, a clear gain will do.
    wanted = max(min(best.error / 3 if best else 0.3, 0.3), problem.tolerance) if share else problem.tolerance
    if _events_to_simulate(problem, long_run, wanted) <= events:
        progress.announce_long_work()  # The compiler is slow to load.
        from ninefold.pools.simulation.from_new import simulate_mttf

        with progress.span(0.3, 1.0):
            mttf, error = simulate_mttf(problem.experiment, problem.tolerance, events)
        if mttf > 0 and error < (best.error if best else math.inf):
            return Mttf(math.log(mttf), error)
    return best


def _exactly(problem: Problem) -> Mttf | None:
    layout, rate = problem.layout, problem.failure_rate
    if layout.spares == 0 and (problem.lifetime.is_exponential or layout.units == 1):
        return Mttf(-math.log(rate), 1e-15)
    if layout.spares == 0 and problem.lifetime.variance == 0:
        return Mttf(math.log(problem.lifetime.mean), 1e-15)
    if problem.request.method == "simulation" or not problem.lifetime.is_exponential or layout.crew > 1:
        return None
    # So many ticks bring an outage for sure, even if each is a failure as seldom as it can be.
    size = math.ceil((2 * layout.spares + 60) * rate * problem.lifetime.mean / layout.units)
    if size > MOST_TICKS:
        return None
    ticks = problem.repair.arrivals(rate, size)
    if ticks.at_least()[layout.spares] < 1e-250:
        return None
    log_ticks = embedded_log_mttf(layout, ticks)
    return Mttf(log_ticks - math.log(rate), 1e-14 * (10 + size)) if math.isfinite(log_ticks) else None


def _events_to_simulate(problem: Problem, long_run: Estimate, error: float) -> float:
    if not problem.can_be_simulated:
        return math.inf
    totals, units = long_run.totals, problem.layout.units + problem.layout.spares
    log_failures_per_outage = np.logaddexp(totals.served, totals.delayed) - totals.long_run.log_failures
    failures = math.exp(min(log_failures_per_outage, 100)) if log_failures_per_outage < math.inf else math.inf
    if (
        problem.lifetime.sharpness * problem.lifetime.mean > 10
        or totals.long_run.log_down > totals.long_run.log_up
    ):
        # Units that fail together, or an overloaded shop, end a run within about a lifetime.
        failures = min(failures, units)
    # A run that ends within the first lifetimes varies less than an exponential time.
    spread = min(max(failures / units, problem.lifetime.cv**2 / 4, 0.05), 1)
    return (2 * failures + units) * max(4 * spread / error**2, 500)


def _log_mttf(model: PhaseModel, plan: Plan) -> Floats:
    levels = from_all_new(model.shop(plan), model.layout.spares, absorbed=True)
    logs, is_negative = log_sums(levels.times[None], levels.log_scales)
    return np.where(is_negative, np.nan, logs)


def _by_phases(model: PhaseModel, long_run: Estimate, budget: float) -> Mttf | None:
    problem, top = model.problem, model.layout.spares
    log_rate = _log_outage_rate(long_run)
    is_fitted = not problem.lifetime.is_exponential and not isinstance(model, MomentModel)
    # Where the first lifetimes are a notable part of the answer, the fit must follow all of the law.
    if is_fitted and model.blind_spots.log_surge[1] + log_rate > math.log(30 * problem.tolerance):
        model = PhaseModel(problem, pace=0.0)
    # The value refined is the share of first failures in a lifetime, scaled up if it is near underflow.
    origin = max(math.log(problem.lifetime.mean), -log_rate - 200)

    def evaluate(plan: Plan) -> Outcome:
        value = np.exp(origin - _log_mttf(model, plan))
        return Outcome(value, np.zeros(1), model.hidden_from_new(plan, -log_rate))

    def rival_work(_: Floats) -> float:
        return _events_to_simulate(problem, long_run, problem.tolerance) / EVENTS_PER_SECOND

    tolerance = np.array([problem.tolerance])
    goal = Goal(
        "the time to failure", evaluate, lambda plan: model.work(plan, top), tolerance, budget, rival_work
    )
    if not (refined := model.refine(goal, model.first_plan(top))) or not 0 < refined.values[0] < math.inf:
        return None
    log_value, error = origin - math.log(refined.values[0]), float(refined.errors[0])
    if isinstance(model, MomentModel):
        error += float(compared(np.array([log_value]), model.variations(refined.plan), _log_mttf)[0])
    return Mttf(log_value, error)


def _log_outage_rate(long_run: Estimate) -> float:
    up, _, outages = long_run.totals.long_run
    return outages - up if math.isfinite(outages - up) else 0.0
