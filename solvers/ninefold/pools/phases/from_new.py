"""The time to the first failure and the figures at mission times, by phases, from all units new.

The time x spent in each state, discounted at the rate s, solves x(sI − Q) = p₀. With s = 0 and outages
absorbing, its sum is the MTTF. With complex s it is the Laplace transform of the state probabilities, which
is inverted.
"""

import math

import numpy as np

from ninefold import progress
from ninefold.arrays import Complexes, Floats
from ninefold.chains.laplace_inversion import bands
from ninefold.chains.pade_inversion import TERMS, inversion_points, invert
from ninefold.pools.estimates import Levels, LongRunEstimate, MissionEstimates, MttfEstimate, log_sums
from ninefold.pools.method import Terms
from ninefold.pools.phases.levels import from_all_new, tail_share
from ninefold.pools.phases.long_run import ALWAYS_FOLLOWED, first_top
from ninefold.pools.phases.model import PhaseModel
from ninefold.pools.phases.refinement import Goal, Outcome, Plan
from ninefold.pools.problem import Problem

_DEPTH_CAUTION = 2.0
"""From all new the MTTF swings about its limit as the depth grows, so a small step may only be a turning
point. Set on 300 drawn pools with their own phases, against the full depth."""
_NOTABLE = 30
"""In tolerances: the share of the MTTF from which the first lifetimes need a fit of their own."""
_LOG_LEAST_SHARE = -200
"""A smaller share of first failures in a lifetime is scaled up to this."""
_MORE_LEVELS, _TAIL_SHARE = 50, 1e-3
"""A mission follows the levels with this share of the tolerance in the long run; if those are not known, so
many more than the long run starts with."""
_COMPLEX_WORK = 1.5
"""Of a solve with a complex shift, in real ones."""


def _log_mttf(model: PhaseModel, plan: Plan) -> Floats:
    levels = from_all_new(model.shop(plan, model.rules.spares), model.rules.spares, absorbed=True)
    logs, is_negative = log_sums(levels.times[None], levels.log_scales)
    return np.where(is_negative, np.nan, logs)


def mttf_by_phases(model: PhaseModel, long_run: LongRunEstimate, terms: Terms) -> MttfEstimate | None:
    problem, top = model.problem, model.rules.spares
    up, _, outages = long_run.totals.long_run
    log_rate = outages - up if math.isfinite(outages - up) else 0.0
    # Where the first lifetimes are a notable part of the answer, the fit must follow all of the law.
    if not problem.lifetime.is_exponential and (
        model.systematic_errors.log_surge[1] + log_rate > math.log(_NOTABLE * problem.tolerance)
    ):
        model = model.at_pace(0.0)
    # The value refined is the share of first failures in a lifetime, scaled up if it is near underflow.
    origin = max(math.log(problem.lifetime.mean), _LOG_LEAST_SHARE - log_rate)

    def evaluate(plan: Plan) -> Outcome:
        value = np.exp(origin - _log_mttf(model, plan))
        return Outcome(value, np.zeros(1), model.hidden_from_new(plan, -log_rate))

    goal = Goal(
        "the time to failure",
        evaluate,
        lambda plan: model.work(plan, top),
        np.array([problem.tolerance]),
        terms.budget.work,
        lambda _: terms.fallback_seconds(long_run.unavailability),
        depth_caution=_DEPTH_CAUTION,
    )
    if not (refined := model.refine(goal, model.first_plan(top))) or not 0 < refined.values[0] < math.inf:
        return None
    log_value = origin - math.log(refined.values[0])
    errors = refined.errors + model.disagreement(refined.plan, np.array([log_value]), _log_mttf)
    return MttfEstimate(log_value, float(errors[0]))


def missions_by_phases(
    model: PhaseModel, long_run: LongRunEstimate, times: Floats, terms: Terms
) -> MissionEstimates:
    """Times of one order of magnitude share their transforms."""
    values, errors = np.full((3, len(times)), np.nan), np.full(len(times), np.inf)
    groups = list(bands(times))
    each = terms._replace(budget=terms.budget._replace(work=2 * terms.budget.work / len(groups)))
    for index, band in enumerate(groups):
        at_pace = model.at_pace((model.rules.spares + 2) / times[band].max())
        with progress.span(index / len(groups), (index + 1) / len(groups)):
            if found := _one_band(at_pace, long_run, times[band], each):
                values[:, band], errors[band] = found
    return MissionEstimates(values, errors + model.systematic_errors.unseen_lumps(times))


def _transforms(model: PhaseModel, plan: Plan, top: int, points: Complexes) -> tuple[Complexes, float]:
    """Of the unreliability, the unavailability and the down time; and the share past the top level."""
    spares, columns, tail = model.rules.spares, [], 0.0
    for s in points.tolist():
        shop = model.shop(plan, top, s)
        failing, going = from_all_new(shop, spares, absorbed=True), from_all_new(shop, top, absorbed=False)
        down = going.times[spares + 1 :] @ np.exp(going.log_scales[spares + 1 :])
        columns.append([failing.failures[-1] * np.exp(failing.log_scales[-1]) / s, down, down / s])
        if not s.imag:
            tail = tail_share(Levels(going.times.real, *going[1:]), model.rules)
    return np.array(columns).T, tail


def _last_level_that_matters(problem: Problem, long_run: LongRunEstimate) -> int:
    """With a margin. If a mission goes higher than the long run does, that shows in its error."""
    down = abs(long_run.probabilities[problem.rules.spares + 1 :])
    # A simulation lists only the levels that it came by.
    if "events" in long_run.details or not down.any():
        return first_top(problem) + _MORE_LEVELS
    notable = down > down.sum() * problem.tolerance * _TAIL_SHARE
    return problem.rules.spares + 3 + int(np.count_nonzero(notable))


def _one_band(
    model: PhaseModel, long_run: LongRunEstimate, times: Floats, terms: Terms
) -> tuple[Floats, Floats] | None:
    problem, rules, longest = model.problem, model.rules, float(times.max())
    # The mission need not follow levels that even the long run, or that so few failures, cannot reach.
    failures = math.ceil(min(3 * problem.failure_rate * longest, rules.top))
    top = min(
        _last_level_that_matters(problem, long_run), rules.spares + ALWAYS_FOLLOWED + failures, rules.top
    )

    def evaluate(plan: Plan, fits: PhaseModel = model) -> Outcome:
        transforms, tail = _transforms(fits, plan, top, inversion_points(longest))
        values, errors = invert(transforms, times, longest)
        errors = errors / abs(values) + tail
        values[2] /= times
        return Outcome(values.ravel(), errors.ravel(), fits.hidden_from_new(plan, math.log(times.min())))

    def work(plan: Plan) -> float:
        return TERMS * _COMPLEX_WORK * (model.work(plan, top) + model.work(plan, rules.spares))

    goal = Goal(
        f"the mission of {longest:g}",
        evaluate,
        work,
        np.full(3 * len(times), problem.tolerance),
        terms.budget.work,
        lambda values: terms.fallback_seconds(float(values.min())),
        required=3 * len(times),
    )
    if not (refined := model.refine(goal, model.first_plan(top))):
        return None
    with np.errstate(all="ignore"):
        logs = np.log(refined.values)
    errors = refined.errors + model.disagreement(
        refined.plan, logs, lambda fits, plan: np.log(evaluate(plan, fits).values)
    )
    values = np.where(refined.values > 0, np.minimum(refined.values, 1), np.nan).reshape(3, -1)
    return values, np.where(np.isnan(errors + logs), np.inf, errors).reshape(3, -1).max(axis=0)
