"""What a `/hyperexp` request is expected to cost. A solve that takes longer becomes a job all the same."""

import math

from ninefold.models.hyperexp.blind_spots import BlindSpots
from ninefold.models.hyperexp.by_phases import first_top
from ninefold.models.hyperexp.contract import HyperexpRequest
from ninefold.models.hyperexp.moments import MomentModel
from ninefold.models.hyperexp.phase_model import PhaseModel
from ninefold.models.hyperexp.problem import EVENTS_PER_SECOND, Problem

_SOLVES = 8
"""A typical refinement, in solves of its first plan."""
_LOADING_THE_SIMULATOR = 2.0


def expected_seconds(request: HyperexpRequest) -> float:
    problem = Problem(request)
    budget, times = problem.budget, request.times or []
    listing = 1e-6 * (request.units + request.spares) * request.lists_states
    is_in_lockstep = (
        BlindSpots(problem).is_narrow and problem.lifetime.variance < (10 * problem.repair.mean) ** 2
    )
    if request.method == "simulation" or (request.method == "auto" and is_in_lockstep):
        return _LOADING_THE_SIMULATOR + budget.events / EVENTS_PER_SECOND / 4
    if problem.is_exponential and request.method == "auto":
        return (
            1e-3 + 1.5e-8 * problem.layout.top + listing + problem.exponential_pool.transient_seconds(times)
        )
    model = MomentModel(problem) if request.method == "moments" else PhaseModel(problem)
    top = first_top(problem) + 12 * (problem.layout.top > 50)
    one = model.work(model.first_plan(top), min(top, problem.layout.top))
    refining = min(_SOLVES * one * (1e-3 / min(request.tolerance, 1e-3)) ** 0.7, budget.work)
    positive = [time for time in times if time > 0]
    groups = min(len(positive), 1 + math.log(max(positive) / min(positive), 4)) if positive else 0
    return (
        2e-3
        + listing
        + refining * (4 if request.include_mttf else 1.5)
        + min(50 * groups * refining, 2 * budget.work)
    )
