"""The indices of a `/markov` request."""

from time import perf_counter
from typing import Any

import numpy as np

from ninefold.arrays import Booleans, Floats
from ninefold.chains.chain import Chain
from ninefold.chains.closed_classes import Settled, first_passage, settle
from ninefold.chains.log_arithmetic import log_sum
from ninefold.chains.stationary import TOLERANCE, log_rounding, stationary_seconds
from ninefold.errors import UnsolvableError
from ninefold.indices import LOG_SMALLEST, Figures, LongRun, LongRunAnswer, Solution
from ninefold.models.markov.columns import column
from ninefold.models.markov.contract import MarkovAnswer, MarkovRequest, MarkovSolution
from ninefold.over_time.chain_down_time import chain_service_level, service_level_seconds
from ninefold.over_time.missions import chain_curves, chain_seconds, judge_missions
from ninefold.progress import span

_LONG_ENOUGH = 1.0
"""A request that takes this many seconds without its `times` is not read again for their cost."""


def solve_markov(request: MarkovRequest) -> MarkovAnswer:
    started = perf_counter()
    (chain, start, up), times, figures = request.chain(), request.times, Figures()
    share = 0.15 if times or request.sla else 0.5
    try:
        with span(0, share):
            settled = settle(chain, start)
        with span(share, 2 * share):
            passage = first_passage(chain, start, up)
    except UnsolvableError as error:
        raise error.under("/transitions") from None
    indices, long_run_error = _long_run(request, chain, up, settled, figures)
    mttf_error = passage.error + log_rounding(passage.log_mean, chain.size)
    _judge("mttf", mttf_error, figures)
    probabilities, transient, sla = _probabilities(settled.log_probabilities, figures), [], None
    if times:
        with span(2 * share, 0.8):
            curves = chain_curves(chain, start, up, times, figures)
        judge_missions(curves, figures)
        transient = curves.points(times)
    if request.sla:
        with span(0.8, 1):
            sla = chain_service_level(request.sla, chain, probabilities, up, figures, settled.error)
    return MarkovAnswer(
        **indices,
        **figures.first_failure(passage.log_mean),
        state_probabilities=probabilities.tolist(),
        transient=None if times is None else transient,
        sla=sla,
        solution=MarkovSolution(
            **_solution(settled, long_run_error, figures, started), mttf_error_estimate=mttf_error
        ),
        warnings=figures.warnings(),
    )


def solve_long_run(request: MarkovRequest) -> LongRunAnswer:
    """All that a block of a system needs, for half the work."""
    started, (chain, start, up), figures = perf_counter(), request.chain(), Figures()
    indices, error = _long_run(request, chain, up, settled := settle(chain, start), figures)
    solution = Solution(**_solution(settled, error, figures, started))
    return LongRunAnswer(operation="markov", **indices, solution=solution, warnings=figures.warnings())


def _long_run(
    request: MarkovRequest, chain: Chain, up: Booleans, settled: Settled, figures: Figures
) -> tuple[dict[str, Any], float]:
    """The indices, and their relative error."""
    _warn_of_unreachable(column(request.states, "name"), settled.reached, up, figures)
    logs, failing = settled.log_probabilities, chain.leaves(up)
    failures = log_sum(logs[chain.sources[failing]] + np.log(chain.rates[failing]))
    totals = LongRun(log_sum(logs[up]), log_sum(logs[~up]), failures)
    indices = figures.long_run(totals)
    if (outcomes := int(settled.classes.max()) + 1) > 1:
        figures.warn(
            "several_outcomes",
            f"The system ends in one of {outcomes:,} sets of states that it never leaves. The long-run "
            "figures are averages over these outcomes, and any one system shows only one of them.",
        )
        if not np.isin(np.arange(outcomes), settled.classes[chain.sources[failing]]).all():
            for name in ("mean_up_time", "mean_down_time", "mean_cycle_time"):
                indices[name] = None
                figures.flag("undefined", name)
    error = settled.error + log_rounding(min(total for total in totals if total > -np.inf), chain.size)
    _judge("unavailability", error, figures)
    return {"time_unit": request.unit, **indices}, error


def _judge(path: str, error: float, figures: Figures) -> None:
    if not figures.check(path, error, TOLERANCE):
        figures.warn(
            "not_converged",
            f"`{path}` may be off by {error:.1g} relatively. The chain is too large to eliminate, and too "
            "slow to mix for iteration. Merge states that behave alike.",
        )


def _solution(settled: Settled, error: float, figures: Figures, started: float) -> dict[str, Any]:
    return {
        "method": settled.method,
        "error_estimate": error,
        "converged": error <= TOLERANCE,
        "unconverged": figures.unconverged,
        "seconds": perf_counter() - started,
    }


def _probabilities(logs: Floats, figures: Figures) -> Floats:
    in_range = logs > LOG_SMALLEST
    if (~in_range & (logs > -np.inf)).any():
        figures.flag("out_of_range", "state_probabilities")
    return np.asarray(np.exp(np.minimum(logs, 0)) * in_range)


def _warn_of_unreachable(states: list[str], reached: Booleans, up: Booleans, figures: Figures) -> None:
    if up[reached].all():
        cause = "No state has `up` false" if up.all() else "No down state can be reached from `start`"
        figures.warn("never_fails", f"{cause}, so the system never fails. Check `states` and `transitions`.")
    if not reached.all():
        # Down states come first: leaving one out makes the system look better than it is.
        missed = np.concatenate([np.flatnonzero(~reached & ~up), np.flatnonzero(~reached & up)])
        names = ", ".join(f"`{states[i]}`{'' if up[i] else ' (down)'}" for i in missed[:10])
        more = f" and {len(missed) - 10:,} more" if len(missed) > 10 else ""
        figures.warn(
            "unreachable",
            f"These states are unreachable from `start` and count for nothing: {names}{more}. "
            "Add a transition into each, or remove them.",
        )


def markov_seconds(request: MarkovRequest) -> float:
    size = (len(request.states), len(request.transitions))
    seconds = 5e-4 + 5e-7 * size[1] + 1.5 * stationary_seconds(*size)
    if request.times:
        seconds += chain_seconds(request.chain()[0], request.times) if seconds < _LONG_ENOUGH else seconds
    return seconds + (service_level_seconds(*size) if request.sla else 0)
