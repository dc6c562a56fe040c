"""Figures at mission times, from all units new: by phases where they converge, otherwise by simulation."""

import math
from collections.abc import Sequence

import numpy as np

from ninefold import progress
from ninefold.arrays import Booleans, Complexes, Floats
from ninefold.chains.laplace_inversion import bands
from ninefold.chains.pade_inversion import TERMS, inversion_points, invert
from ninefold.indices import Figures, TransientPoint
from ninefold.models.hyperexp.by_phases import first_top
from ninefold.models.hyperexp.estimates import Estimate, tail_share
from ninefold.models.hyperexp.moments import MomentModel, compared
from ninefold.models.hyperexp.phase_model import PhaseModel
from ninefold.models.hyperexp.problem import EVENTS_PER_SECOND, Problem
from ninefold.models.hyperexp.refinement import Goal, Outcome, Plan
from ninefold.pools.phases.levels import Levels, from_all_new


def mission_points(
    problem: Problem, long_run: Estimate, times: Sequence[float], figures: Figures
) -> list[TransientPoint]:
    if problem.is_exponential and problem.request.method != "simulation":
        return problem.exponential_pool.transient(times, figures)
    distinct = np.unique(times)
    # Rows: unreliability, unavailability, and the share of (0, t) that is down.
    values, errors = np.zeros((3, len(distinct))), np.full(len(distinct), np.inf)
    errors[(distinct == 0) | (distinct < problem.lifetime.minimum)] = 0
    open_times = np.where(errors > 0, distinct, 0)
    if problem.request.method != "simulation":
        groups = list(bands(open_times))
        for index, band in enumerate(groups):
            with progress.span(index / len(groups) / 2, (index + 1) / len(groups) / 2):
                found = _by_phases(problem, long_run, distinct[band], 2 * problem.budget.work / len(groups))
            if found:
                values[:, band], errors[band] = found
    if problem.request.method != "moments" and problem.can_be_simulated:
        with progress.span(0.5, 1.0):
            _improve_by_simulation(problem, distinct, values, errors)
    _warn(problem, distinct, values, errors, figures)
    return [
        _point(time, values[:, at], errors[at])
        for time, at in zip(times, distinct.searchsorted(times), strict=True)
    ]


def _point(time: float, values: Floats, error: float) -> TransientPoint:
    unreliability, unavailability, share = values.tolist()
    return TransientPoint(
        time=time,
        reliability=1 - unreliability,
        unreliability=unreliability,
        availability=1 - unavailability,
        unavailability=unavailability,
        up_time=time * (1 - share),
        down_time=time * share,
        error_estimate=error if math.isfinite(error) else None,
    )


def _transforms(model: PhaseModel, plan: Plan, top: int, points: Complexes) -> tuple[Complexes, float]:
    """Of the unreliability, the unavailability and the down time; and the share past the top level."""
    spares, columns, tail = model.layout.spares, [], 0.0
    for s in points.tolist():
        shop = model.shop(plan, s)
        failing, going = from_all_new(shop, spares, absorbed=True), from_all_new(shop, top, absorbed=False)
        down = going.times[spares + 1 :] @ np.exp(going.log_scales[spares + 1 :])
        columns.append([failing.failures[-1] * np.exp(failing.log_scales[-1]) / s, down, down / s])
        if not s.imag:
            tail = tail_share(Levels(going.times.real, *going[1:]), model.layout)
    return np.array(columns).T, tail


def _last_level_that_matters(problem: Problem, long_run: Estimate) -> int:
    """With a margin. If a mission goes higher than the long run does, that shows in its error."""
    down = abs(long_run.probabilities[problem.layout.spares + 1 :])
    if long_run.method == "simulation" or not down.any():
        return first_top(problem) + 50
    return problem.layout.spares + 3 + int(np.count_nonzero(down > down.sum() * problem.tolerance / 1000))


def _by_phases(
    problem: Problem, long_run: Estimate, times: Floats, budget: float
) -> tuple[Floats, Floats] | None:
    longest, layout = float(times.max()), problem.layout
    is_moments = problem.request.method == "moments"
    model = MomentModel(problem) if is_moments else PhaseModel(problem, pace=(layout.spares + 2) / longest)
    # The mission need not follow levels that even the long run, or that so few failures, cannot reach.
    failures = 3 * problem.failure_rate * longest
    settled = _last_level_that_matters(problem, long_run)
    top = min(settled, layout.spares + 12 + math.ceil(min(failures, layout.top)), layout.top)

    def evaluate(plan: Plan, fits: PhaseModel = model) -> Outcome:
        transforms, tail = _transforms(fits, plan, top, inversion_points(longest))
        values, errors = invert(transforms, times, longest)
        errors = errors / abs(values) + tail
        values[2] /= times
        return Outcome(values.ravel(), errors.ravel(), fits.hidden_from_new(plan, math.log(times.min())))

    def work(plan: Plan) -> float:
        # Complex shifts take more work.
        return TERMS * 1.5 * (model.work(plan, top) + model.work(plan, layout.spares))

    def rival_work(values: Floats) -> float:
        least = float(values.min())
        events = _events_a_run(problem, longest) * 4 / max(least, 1e-300) / problem.tolerance**2
        return events / EVENTS_PER_SECOND if least > 0 and not is_moments else math.inf

    tolerances = np.full(3 * len(times), problem.tolerance)
    goal = Goal(
        f"the mission of {longest:g}",
        evaluate,
        work,
        tolerances,
        budget,
        rival_work,
        required=len(tolerances),
    )
    if not (refined := model.refine(goal, model.first_plan(top))):
        return None
    errors = refined.errors
    if isinstance(model, MomentModel):
        with np.errstate(all="ignore"):
            logs = np.log(refined.values)
        others = model.variations(refined.plan)
        errors = errors + compared(logs, others, lambda fits, plan: np.log(evaluate(plan, fits).values))
    values = np.clip(np.nan_to_num(refined.values), 0, 1).reshape(3, -1)
    return values, np.nan_to_num(errors, nan=np.inf, posinf=np.inf).reshape(3, -1).max(axis=0)


def _events_a_run(problem: Problem, time: float) -> float:
    return problem.layout.units + problem.layout.spares + 2 * problem.failure_rate * time


def _improve_by_simulation(problem: Problem, times: Floats, values: Floats, errors: Floats) -> None:
    events = problem.budget.events // 2
    runs = events / np.array([_events_a_run(problem, time) for time in times])
    hits = runs * np.where(errors < 1, values.min(axis=0), 1)
    (open_at,) = np.nonzero((errors > problem.tolerance) & (hits * np.minimum(errors, 1) ** 2 > 16))
    if not len(open_at):
        return
    progress.announce_long_work()  # The compiler is slow to load.
    from ninefold.pools.simulation.from_new import simulate_missions

    result = simulate_missions(problem.experiment, times[open_at], problem.tolerance, events)
    found = result.errors.max(axis=0)
    # Where neither can tell its error, runs that saw something are the better guess.
    better = (found < errors[open_at]) | ((errors[open_at] >= 1) & (result.values[0] * result.runs >= 1))
    values[:, open_at[better]], errors[open_at[better]] = result.values[:, better], found[better]


def _warn(problem: Problem, times: Floats, values: Floats, errors: Floats, figures: Figures) -> None:
    def listed(which: Booleans) -> str:
        return ", ".join(f"{time:g}" for time in times[which][:5]) + (", …" if which.sum() > 5 else "")

    unknown = ~(errors < 1)
    if unknown.any():
        figures.warn(
            "transient_unreliable",
            f"Do not rely on `transient` at t = {listed(unknown)}: phases did not converge, and outages by "
            "then are too rare, or the mission too long, to simulate. A figure of 0 there means unknown. "
            "Raise `effort`, or use /series if the rates are near enough constant.",
        )
    if (rough := (errors > problem.tolerance) & ~unknown).any():
        figures.warn(
            "transient_not_converged",
            f"`transient` is not within the tolerance at t = {listed(rough)}; see each entry's "
            "`error_estimate`. Raise `effort`.",
        )
    most = values.max(axis=0)
    if (lost := ~unknown & (np.minimum(errors, 1) * most > 0.1 * (1 - most)) & (most > 0.5)).any():
        figures.warn(
            "transient_complement",
            f"At t = {listed(lost)}, `reliability` or `availability` is too near 0 to have the entry's "
            "relative error; it has the same absolute error as its complement.",
        )
