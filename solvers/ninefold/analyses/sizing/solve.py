"""From a sizing request to its answer."""

import math
from typing import Any

from ninefold.analyses.sizing.contract import SizingAnswer, SizingOption, SizingRequest
from ninefold.analyses.sizing.frontier import Frontier, cost_frontier
from ninefold.analyses.sizing.spares import fewest_spares, first_true
from ninefold.analyses.sizing.trials import Trials
from ninefold.errors import NinefoldError, UnsolvableError
from ninefold.indices import Notice

_OVERHEAD_SECONDS = 6e-5


def expected_seconds(request: SizingRequest) -> float:
    trials = Trials(request)
    load = min(trials.load, request.max_spares) if request.base.repairers else 0
    spares = min(math.ceil(load + 4 * math.sqrt(load)) + 1, request.max_spares)
    crew = min(math.ceil(load) + 1, trials.crews[1]) if request.costs else request.base.repairers
    try:
        each = request.subject.cost(trials.variants.at([spares, crew]))
    except NinefoldError:
        # The search may never come to this guess; a job can find out.
        each = 1.0
    return trials.expected_solves * (each + _OVERHEAD_SECONDS) * max(math.log10(spares + 1), 1)


def _search(trials: Trials) -> Frontier:
    request = trials.request
    if request.costs:
        return cost_frontier(trials, request.costs)
    spares = fewest_spares(trials, request.base.repairers)
    return Frontier([] if spares is None else [(spares, request.base.repairers)], True)


def solve_sizing(request: SizingRequest) -> SizingAnswer:
    trials, result = Trials(request), None
    # A choice that its full answer does not bear out is struck, and the search goes round it.
    while not result and (frontier := _search(trials)).choices:
        best = min((trials.option(*choice) for choice in frontier.choices), key=_rank)
        result = trials.confirm(best.spares, best.repairers)
    fields = _chosen(trials, best, result) if result else _infeasible(trials)
    answer: SizingAnswer = request.answered_by(
        **fields,
        frontier=[trials.option(*choice) for choice in frontier.choices],
        frontier_complete=frontier.complete,
        trials=sorted(trials.options.values(), key=lambda option: (option.repairers, option.spares)),
    )
    return answer


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _in_words(option: SizingOption) -> str:
    return f"{_counted(option.spares, 'spare')} and {_counted(option.repairers, 'repairer')}"


def _rank(option: SizingOption) -> tuple[float, int]:
    return (option.spares if option.cost is None else option.cost), option.repairers


def _undecided(trials: Trials) -> list[SizingOption]:
    return sorted((each for each in trials.options.values() if each.verdict == "undecided"), key=_rank)


def _chosen(trials: Trials, best: SizingOption, result: Any) -> dict[str, Any]:
    warnings = trials.tally.notices(len(trials.options), "trials", result.warnings)
    if cheaper := [each for each in _undecided(trials) if _rank(each) < _rank(best)]:
        message = (
            f"{_in_words(cheaper[0])} may also meet the target, but the solver could not show it. "
            "Where the model has them, lower `tolerance` or raise `effort`."
        )
        warnings.append(Notice(code="undecided", message=message))
    claim = "is the cheapest choice that meets" if trials.request.costs else "meets"
    rest = "" if trials.request.costs or not best.spares else "; with fewer spares it is not assured"
    return {
        "feasible": True,
        "spares": best.spares,
        "repairers": best.repairers,
        "cost": best.cost,
        "explanation": f"A pool with {_in_words(best)} {claim} the target{rest}.",
        "remedy": None,
        "result": result,
        "warnings": warnings,
    }


def _infeasible(trials: Trials) -> dict[str, Any]:
    request = trials.request
    _insist_on_verdicts(trials)
    crew = trials.crews[1] if request.costs else request.base.repairers
    warnings = trials.tally.notices(len(trials.options), "trials")
    reason = _reason(trials, crew)
    remedy = _remedy(trials, crew)
    if remedy:
        advice = f"A pool with {_in_words(remedy)} would meet it, and so might faster repairs."
    elif not trials.pool.repair:
        advice = "Give a `repair` law and repairers, or ease the target."
    elif trials.pool_switches:
        advice = (
            "More repairers were not found to meet it either. Shorten `switchover_time` or ease the target."
        )
    else:
        advice = (
            "No number of repairers within `max_repairers` was found to meet it either. Raise `max_spares` "
            "or `max_repairers`, shorten the repairs or ease the target."
        )
    return {
        **dict.fromkeys(("spares", "repairers", "cost", "result")),
        "feasible": False,
        "explanation": f"{reason} {advice}",
        "remedy": remedy,
        "warnings": warnings,
    }


def _insist_on_verdicts(trials: Trials) -> None:
    """To call a target infeasible is a claim too, which a doubtful trial does not bear out."""
    if not (doubtful := _undecided(trials)):
        return
    first = doubtful[0]
    which = _in_words(first)
    if error := trials.failures.get((first.spares, first.repairers)):
        raise UnsolvableError(
            fault._replace(detail=f"The search came to {which}, and stopped there. {fault.detail}")
            for fault in error.under("/base").faults
        )
    raise UnsolvableError.at(
        "/target",
        f"With {which} the solver's error is too large to tell whether the target is met, and more spares "
        "did not settle it. Ease the target or, where the model has them, lower `tolerance` or raise "
        "`effort`.",
    )


def _reason(trials: Trials, crew: int) -> str:
    request, load = trials.request, trials.load
    if trials.choice(request.max_spares, crew) in trials.options:
        return f"No stock up to `max_spares`, {request.max_spares:,}, meets the target."
    if not crew and trials.is_long_run:
        return "No stock of spares meets the target, because without repairs the pool ends down for good."
    if not trials.start_probability:
        return "No stock of spares meets the target, because no spare ever starts."
    if trials.pool_switches and (not trials.is_long_run or trials.overload(0, crew) < 1):
        return "No stock of spares meets the target, because each takeover by a spare is an outage too."
    if load > crew:
        return (
            f"No stock of spares meets the target, because the shop is overloaded: the running units bring "
            f"work for {load:.4g} repairers, and there {'is' if crew == 1 else 'are'} {crew:,}. "
            f"Further spares only join the queue, and the availability cannot pass {crew / load:.4g}."
        )
    failing = "failed starts add work" if trials.overload(0, crew) > 1 else "waiting spares fail too"
    return (
        f"No stock of spares meets the target, because {failing}: beyond a point the spares "
        f"overload the shop of {_counted(crew, 'repairer')}, and only join its queue."
    )


def _remedy(trials: Trials, too_few: int) -> SizingOption | None:
    request = trials.request
    stocks: dict[int, int | None] = {}

    def suffices(crew: int) -> bool:
        stocks[crew] = fewest_spares(trials, crew)
        return stocks[crew] is not None

    most = min(trials.crews[1], trials.pool.units + request.max_spares)
    if too_few >= most or not suffices(most):
        return None
    crew = first_true(suffices, too_few + 1, most) or most
    return trials.option(stocks[crew] or 0, crew)
