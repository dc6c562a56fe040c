"""The long run by phases, refined to the tolerance."""

import math
from functools import cache

import numpy as np

from ninefold.arrays import Floats
from ninefold.pools.estimates import (
    WATCHED,
    Levels,
    LongRunEstimate,
    probabilities_of,
    totals_of,
    watched_logs,
)
from ninefold.pools.method import Terms
from ninefold.pools.phases.levels import long_run, tail_share
from ninefold.pools.phases.model import PhaseModel
from ninefold.pools.phases.refinement import Goal, Outcome, Plan
from ninefold.pools.problem import Problem

ALWAYS_FOLLOWED = 12
"""So many levels past the spares are never cut off."""
_TAIL_SHARE, _GROWTH = 0.01, 1.6
"""The levels that are followed grow by this factor, until the rest is within this share of the tolerance."""
_SCOUT_DEPTH, _SCOUT_SHARE = 2, 0.1
"""The plan that finds those levels, and the share of the budget that one of its solves may take."""
_LOG_TINY = -400
"""Figures below this are scaled up by half of it, to stay within a double's range."""
_LESSER = 3
"""The other figures are refined to this many times the tolerance."""


def first_top(problem: Problem) -> int:
    return min(problem.backlog_level + ALWAYS_FOLLOWED, problem.rules.top)


def levels_that_matter(model: PhaseModel, plan: Plan) -> int:
    """The level above which the chain may be cut off, found with a cheap plan."""
    problem, rules = model.problem, model.rules
    top, allowed = first_top(problem), problem.tolerance * _TAIL_SHARE
    start = top - ALWAYS_FOLLOWED
    while top < rules.top and model.work(plan, top) < problem.budget.work * _SCOUT_SHARE:
        try:
            with np.errstate(all="ignore"):
                levels = long_run(model.shop(plan, top), top)
                if tail_share(levels, rules) <= allowed:
                    return top
        except (np.linalg.LinAlgError, ArithmeticError):
            return top
        top = min(start + math.ceil(_GROWTH * (top - start)), rules.top)
    return top


def long_run_by_phases(model: PhaseModel, terms: Terms) -> tuple[LongRunEstimate, Plan] | None:
    problem, rules = model.problem, model.rules
    scout = model.steadied(model.first_plan(first_top(problem)))
    top = levels_that_matter(model, scout._replace(depth=min(scout.depth, _SCOUT_DEPTH)))
    # The first plan settles the scales for all.
    origin: list[Floats] = []

    @cache
    def solve(plan: Plan) -> Levels:
        return long_run(model.shop(plan, top), top)

    def evaluate(plan: Plan) -> Outcome:
        logs = watched_logs(totals_of(solve(plan), rules))
        if not origin:
            origin.append(np.where(np.isfinite(logs) & (logs < _LOG_TINY), logs - _LOG_TINY / 2, 0))
        tail = np.full(len(logs), tail_share(solve(plan), rules))
        return Outcome(np.exp(logs - origin[0]), tail, model.hidden_in_long_run(plan))

    def fallback_work(values: Floats) -> float:
        return math.inf if not origin or origin[0][0] else terms.fallback_seconds(values[0])

    tolerances = problem.tolerance * np.array([1] + [_LESSER] * (len(WATCHED) - 1))
    goal = Goal(
        "the long run",
        evaluate,
        lambda plan: model.work(plan, top),
        tolerances,
        terms.budget.work,
        fallback_work,
    )
    if not (refined := model.refine(goal, model.first_plan(top))):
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
    totals, probabilities = totals_of(levels, rules), probabilities_of(levels)
    return LongRunEstimate(method, totals, probabilities, refined.errors, details, refined.work), plan
