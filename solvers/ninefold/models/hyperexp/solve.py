"""From a `/hyperexp` request to its answer."""

import math
import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from ninefold import progress
from ninefold.errors import UnsolvableError
from ninefold.indices import Figures, TransientPoint
from ninefold.models.hyperexp import notices
from ninefold.models.hyperexp.contract import HyperexpAnswer, HyperexpRequest, HyperexpSolution
from ninefold.models.pool import pool_indices
from ninefold.pools.auto import Solver
from ninefold.pools.estimates import WATCHED, LongRunEstimate, MttfEstimate
from ninefold.pools.method import Findings, Question
from ninefold.pools.problem import Budget
from ninefold.pools.simulation.method import MAX_SIMULATED_UNITS

_SMALL_FLEET = 50
_MTTF_SHARES = {True: 10.0, None: 0.6}
"""Of the budget, by `include_mttf`."""


def solve_hyperexp(request: HyperexpRequest) -> HyperexpAnswer:
    return _solve(request, {})


def solver_near(request: HyperexpRequest) -> Callable[[HyperexpRequest], HyperexpAnswer]:
    """The first request that it solves settles the orders for the others; give it `request` first."""
    precedents: dict[str, Any] = {}
    return lambda nearby: _solve(nearby, precedents if nearby.rules[:3] == request.rules[:3] else {})


def expected_seconds(request: HyperexpRequest) -> float:
    """A solve that takes longer becomes a job all the same."""
    solver = Solver(request.problem(), request.method, Findings())
    listing = 1e-6 * (request.units + request.spares) * request.lists_states
    missions = solver.seconds(Question.MISSIONS) if request.times else 0.0
    missions += solver.seconds(Question.DOWN_TIME) if request.sla else 0.0
    return (
        1e-3 + listing + solver.seconds(Question.LONG_RUN) * (4 if request.include_mttf else 1.5) + missions
    )


def _solve(request: HyperexpRequest, precedents: dict[str, Any]) -> HyperexpAnswer:
    started, figures = perf_counter(), Figures()
    solver = Solver(request.problem(), request.method, Findings(figures=figures, precedents=precedents))
    long_run_done, mttf_done = (0.4, 0.5) if request.times or request.sla else (0.7, 1.0)
    with progress.span(0.0, long_run_done):
        if not (estimate := solver.long_run()):
            raise _without_long_run(request)
    notices.of_long_run(request, estimate, figures)
    with progress.span(long_run_done, mttf_done):
        mttf = None if request.include_mttf is False else _mttf(request, solver, estimate)
    missions_done = 0.75 if request.sla else 1.0
    with progress.span(mttf_done, missions_done):
        transient = None if request.times is None else _transient(request.times, solver)
    with progress.span(missions_done, 1.0):
        sla = request.sla and solver.service_level(request.sla)
    if request.sla and not sla:
        raise UnsolvableError.at(
            "/sla",
            f"With these laws a service level is simulated, which takes at most {MAX_SIMULATED_UNITS:,} "
            "units and spares. Send the means to /series, or remove `sla`.",
        )
    return HyperexpAnswer(
        time_unit=request.unit,
        **pool_indices(request, estimate.totals, figures),
        **(figures.first_failure(mttf.log_value) if mttf else {"mttf": None, "log10_mttf": None}),
        state_probabilities=_listed(request, estimate, figures) if request.lists_states else None,
        transient=transient,
        sla=sla,
        solution=HyperexpSolution(
            method=estimate.method,
            error_estimate=_finite(estimate.error),
            converged=estimate.error <= request.tolerance,
            unconverged=figures.unconverged,
            index_error_estimates=dict(zip(WATCHED, map(_finite, estimate.errors.tolist()), strict=True)),
            mttf_error_estimate=_finite(mttf.error) if mttf else None,
            seconds=perf_counter() - started,
            **estimate.details,
        ),
        warnings=figures.warnings(),
    )


def _without_long_run(request: HyperexpRequest) -> UnsolvableError:
    if request.method == "rare_event":
        return UnsolvableError.at("/method", "Importance sampling found no way to an outage; use `auto`.")
    return UnsolvableError.at(
        "/effort",
        "This pool has too many levels of failed units for phases at this effort, and a simulation takes at "
        f"most {MAX_SIMULATED_UNITS:,} units and spares. Raise `effort`, or send the means to /series.",
    )


def _finite(error: float) -> float | None:
    return error if math.isfinite(error) else None


def _mttf(request: HyperexpRequest, solver: Solver, long_run: LongRunEstimate) -> MttfEstimate | None:
    whole, figures = solver.problem.budget, solver.findings.figures
    is_small = solver.problem.lifetime.is_exponential or request.units + request.spares <= _SMALL_FLEET
    if is_wanted := bool(request.include_mttf or is_small):
        share = _MTTF_SHARES[request.include_mttf or None]
        budget = Budget(share * whole.work, int(share * whole.events))
    else:
        budget = Budget(min(max(long_run.work, 0.05), 0.3), long_run.details.get("events", 0))
    mttf = solver.mttf(budget, in_any_case=is_wanted)
    if mttf and mttf.error <= request.tolerance:
        return mttf
    if is_wanted:
        figures.check("mttf", mttf.error if mttf else None, request.tolerance)
    # The published method gives its figure, right or not.
    given = mttf if mttf and is_wanted and (mttf.error < 1 or request.method == "moments") else None
    notices.of_mttf(request, given, figures)
    return given


def _transient(times: list[float], solver: Solver) -> list[TransientPoint]:
    if not times:
        return []
    distinct, figures = np.unique(times), solver.findings.figures
    found, is_bound = solver.missions(distinct)
    notices.of_missions(distinct, found, is_bound, solver.problem.tolerance, figures)
    found = found.at(places := distinct.searchsorted(times))
    for place, errors in enumerate(found.errors.T.tolist()):
        for name, error in zip(("unreliability", "unavailability", "down_time"), errors, strict=True):
            figures.check(f"transient.{place}.{name}", error, solver.problem.tolerance)
    points = zip(found.curves().points(times), is_bound[places], strict=True)
    return [point.model_copy(update={"is_upper_bound": True}) if bound else point for point, bound in points]


def _listed(request: HyperexpRequest, estimate: LongRunEstimate, figures: Figures) -> list[float]:
    probabilities = np.zeros(request.units + request.spares + 1)
    probabilities[: len(estimate.probabilities)] = estimate.probabilities
    notices.of_states(request, probabilities, figures)
    probabilities[probabilities < sys.float_info.min] = 0
    listed: list[float] = np.minimum(probabilities, 1).tolist()
    return listed
