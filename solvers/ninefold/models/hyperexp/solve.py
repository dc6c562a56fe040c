"""From a `/hyperexp` request to its answer."""

import math
import sys
from collections.abc import Callable
from time import perf_counter

import numpy as np

from ninefold import progress
from ninefold.indices import Figures
from ninefold.models.hyperexp.contract import HyperexpAnswer, HyperexpRequest, HyperexpSolution
from ninefold.models.hyperexp.estimates import WATCHED, Estimate
from ninefold.models.hyperexp.first_failure import Mttf, first_failure, is_given_by_default
from ninefold.models.hyperexp.long_run import best_long_run, by_simulation
from ninefold.models.hyperexp.missions import mission_points
from ninefold.models.hyperexp.moments import MomentModel, by_moments
from ninefold.models.hyperexp.phase_model import PhaseModel
from ninefold.models.hyperexp.problem import Precedents, Problem
from ninefold.models.pool import pool_indices

_NOTABLE = 10
"""A lesser figure gets a warning when its error is this many times the tolerance."""


def solve_hyperexp(request: HyperexpRequest) -> HyperexpAnswer:
    return _solve(Problem(request))


def solver_near(request: HyperexpRequest) -> Callable[[HyperexpRequest], HyperexpAnswer]:
    """The first request that it solves settles the orders for the others; give it `request` first."""
    precedents: Precedents = {}

    def solve(nearby: HyperexpRequest) -> HyperexpAnswer:
        is_near = Problem(nearby).layout[:3] == Problem(request).layout[:3]
        return _solve(Problem(nearby, precedents if is_near else None))

    return solve


def _solve(problem: Problem) -> HyperexpAnswer:
    started, request, figures = perf_counter(), problem.request, Figures()
    model = MomentModel(problem) if request.method == "moments" else PhaseModel(problem)
    long_run_done, mttf_done = (0.4, 0.5) if request.times else (0.7, 1.0)
    with progress.span(0.0, long_run_done):
        if isinstance(model, MomentModel):
            estimate = by_moments(model)
        else:
            estimate = by_simulation(problem) if request.method == "simulation" else best_long_run(model)
    _warn_of_errors(problem, estimate, figures)
    with progress.span(long_run_done, mttf_done):
        mttf = None if request.include_mttf is False else _mttf(model, estimate, figures)
    with progress.span(mttf_done, 1.0):
        transient = (
            None if request.times is None else mission_points(problem, estimate, request.times, figures)
        )
    return HyperexpAnswer(
        time_unit=request.unit,
        **pool_indices(request, estimate.totals, figures),
        **(figures.first_failure(mttf.log_value) if mttf else {"mttf": None, "log10_mttf": None}),
        state_probabilities=_listed(request, estimate, figures),
        transient=transient,
        solution=HyperexpSolution(
            method=estimate.method,
            error_estimate=_finite(estimate.error),
            converged=estimate.error <= problem.tolerance,
            index_error_estimates=dict(zip(WATCHED, map(_finite, estimate.errors.tolist()), strict=True)),
            mttf_error_estimate=_finite(mttf.error) if mttf else None,
            seconds=perf_counter() - started,
            **estimate.details,
        ),
        warnings=figures.warnings(),
    )


def _finite(error: float) -> float | None:
    return error if math.isfinite(error) else None


def _size(error: float) -> str:
    return f"about {error:.2g}" if error < 1 else "unknown, and may exceed the figure itself"


def _warn_of_errors(problem: Problem, estimate: Estimate, figures: Figures) -> None:
    method, tolerance = problem.request.method, problem.tolerance
    if not estimate.error <= tolerance:
        remedy = "Raise `effort` or `tolerance`." if method == "auto" else "Set `method` to `auto`."
        figures.warn(
            "not_converged",
            f"The relative error of `unavailability` is {_size(estimate.error)}; the tolerance is "
            f"{tolerance:g}. {remedy}",
        )
    if bound := estimate.details.get("unavailability_upper_bound"):
        saw_none = math.isnan(estimate.totals.long_run.log_failures)
        stands_in = " None was seen, so `unavailability` is that bound, not an estimate." if saw_none else ""
        figures.warn(
            "few_outages",
            "The simulation saw too few outages for an interval. With about 95% confidence the "
            f"unavailability is below {bound:.3g}.{stands_in}",
        )
    elif estimate.error <= tolerance:
        lesser = zip(WATCHED[1:], estimate.errors[1:], strict=True)
        if rough := [f"`{name}`: {_size(error)}" for name, error in lesser if error > _NOTABLE * tolerance]:
            figures.warn(
                "less_accurate",
                "The tolerance holds for `unavailability`. These figures, and those that follow from them, "
                f"have a larger relative error. {'; '.join(rough)}.",
            )


def _mttf(model: PhaseModel, estimate: Estimate, figures: Figures) -> Mttf | None:
    request, mttf = model.problem.request, first_failure(model, estimate)
    if mttf and mttf.error <= request.tolerance:
        return mttf
    is_wanted = request.include_mttf or is_given_by_default(model.problem)
    # The published method gives its figure, right or not.
    if mttf and is_wanted and (mttf.error < 1 or request.method == "moments"):
        figures.warn(
            "mttf_not_converged",
            f"The relative error of `mttf` is {_size(mttf.error)}; the tolerance is {request.tolerance:g}.",
        )
        return mttf
    if request.include_mttf:
        figures.warn(
            "mttf_omitted",
            "`mttf` is null in spite of `include_mttf`: phases did not converge from an all-new fleet, "
            "and first failures are too rare to simulate. Raise `effort`; `mean_up_time` is its long-run "
            "counterpart.",
        )
    else:
        figures.warn(
            "mttf_omitted",
            "`mttf` is null, because an all-new fleet takes much more work than the long run. "
            "Set `include_mttf` to true to have it.",
        )
    return None


def _listed(request: HyperexpRequest, estimate: Estimate, figures: Figures) -> list[float] | None:
    if not request.lists_states:
        return None
    probabilities = np.zeros(request.units + request.spares + 1)
    probabilities[: len(estimate.probabilities)] = estimate.probabilities
    negligible = max(request.tolerance / 100 * probabilities[request.spares + 1 :].sum(), 1e-12)
    if (least := probabilities.min()) < -(1e-12 if request.method == "moments" else negligible):
        figures.warn(
            "clipped",
            f"Fitted phases gave a state probability of {least:.2g}, which is listed as 0. "
            "The indices were computed before that.",
        )
    probabilities[probabilities < sys.float_info.min] = 0
    listed: list[float] = np.minimum(probabilities, 1).tolist()
    return listed
