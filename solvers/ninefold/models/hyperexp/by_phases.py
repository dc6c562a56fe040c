"""The long run by phases, refined to the tolerance."""

import math
from functools import cache

import numpy as np

from ninefold.arrays import Floats
from ninefold.models.hyperexp.estimates import (
    WATCHED,
    Estimate,
    probabilities_of,
    tail_share,
    totals_of,
    watched_logs,
)
from ninefold.models.hyperexp.phase_model import PhaseModel
from ninefold.models.hyperexp.problem import EVENTS_PER_SECOND, Problem
from ninefold.models.hyperexp.refinement import Goal, Outcome, Plan
from ninefold.pools.phases.levels import Levels, long_run

_ALWAYS_FOLLOWED = 12
"""So many levels past the spares are never cut off."""
_LESSER = 3
"""The other figures are refined to this many times the tolerance."""


def first_top(problem: Problem) -> int:
    """A little past the level at which the shop catches up with the failures."""
    layout = problem.layout
    balance = layout.units + layout.spares - layout.crew * problem.lifetime.mean / problem.repair.mean
    return min(int(max(balance, layout.spares)) + _ALWAYS_FOLLOWED, layout.top)


def levels_that_matter(model: PhaseModel, plan: Plan) -> int:
    """The level above which the chain may be cut off, found with a cheap plan."""
    problem, layout = model.problem, model.layout
    top, allowed = first_top(problem), problem.tolerance / 100
    start = top - _ALWAYS_FOLLOWED
    while top < layout.top and model.work(plan, top) < problem.budget.work / 10:
        try:
            with np.errstate(all="ignore"):
                levels = long_run(model.shop(plan), top)
                if tail_share(levels, layout) <= allowed:
                    return top
        except (np.linalg.LinAlgError, ArithmeticError):
            return top
        top = min(start + math.ceil(1.6 * (top - start)), layout.top)
    return top


def long_run_by_phases(model: PhaseModel, first: Plan | None = None, *, has_rival: bool) -> Estimate | None:
    problem, layout = model.problem, model.layout
    scout = model.steadied(first or model.first_plan(first_top(problem)))
    top = levels_that_matter(model, scout._replace(depth=min(scout.depth, 2)))
    # Values near the end of a double's range are scaled up, for every plan alike.
    origin: list[Floats] = []

    @cache
    def solve(plan: Plan) -> Levels:
        return long_run(model.shop(plan), top)

    def evaluate(plan: Plan) -> Outcome:
        logs = watched_logs(totals_of(solve(plan), layout))
        if not origin:
            origin.append(np.where(np.isfinite(logs) & (logs < -400), logs + 200, 0))
        tail = np.full(len(logs), tail_share(solve(plan), layout))
        return Outcome(np.exp(logs - origin[0]), tail, model.hidden_in_long_run(plan))

    def rival_work(values: Floats) -> float:
        if not has_rival or not origin or origin[0][0]:
            return math.inf
        events = problem.events_to_simulate(values[0] * (1 - values[0] / 2), problem.tolerance)
        return events / EVENTS_PER_SECOND if events < problem.budget.events else math.inf

    tolerances = problem.tolerance * np.array([1] + [_LESSER] * (len(WATCHED) - 1))
    goal = Goal(
        "the long run",
        evaluate,
        lambda plan: model.work(plan, top),
        tolerances,
        problem.budget.work,
        rival_work,
    )
    if not (refined := model.refine(goal, first or model.first_plan(top))):
        return None
    plan = refined.plan
    levels = solve(plan)
    is_own = model.is_exact(plan, "lifetime") and model.is_exact(plan, "repair")
    details = {
        "lifetime_phases": plan.lifetime,
        "repair_phases": plan.repair,
        "depth": min(plan.depth, model.full_depth(plan)),
    }
    method = "exact_phases" if is_own else "fitted_phases"
    return Estimate(
        method,
        totals_of(levels, layout),
        probabilities_of(levels),
        refined.errors,
        details,
        refined.work,
        plan,
    )
