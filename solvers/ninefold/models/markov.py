"""`/markov`: any finite chain, for what the named models leave out."""

import sys
from collections.abc import Sequence
from time import perf_counter
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ninefold.arrays import Booleans, Floats
from ninefold.chains.chain import Chain
from ninefold.chains.closed_classes import Settled, log_time_to_leave, settle
from ninefold.chains.gth import affordable_order
from ninefold.chains.log_arithmetic import log_sum
from ninefold.indices import (
    LOG_SMALLEST,
    Figures,
    LongRun,
    LongRunAnswer,
    ModelAnswer,
    Solution,
    TransientPoint,
)
from ninefold.meaning import RATE, Meaning, Share
from ninefold.operation import Operation
from ninefold.over_time.missions import chain_curves, chain_seconds
from ninefold.progress import span
from ninefold.schema import Flag, NonNegative, Request, TransientRequest, refuse
from ninefold.validation import suggestion

MAX_STATES = 200_000
MAX_TRANSITIONS = 2_000_000
_ALWAYS_QUICK = 500
"""Up to this many states, even a dense chain needs no plan to know its cost."""
_MOST_COMPARED = 500

Name = Annotated[str, Field(strict=True, min_length=1, max_length=200)]
StateName = Annotated[Name, Meaning("state")]


def _counted_first(most: int) -> BeforeValidator:
    """Pydantic would read `most` items before it refused the list, which takes seconds."""

    def check(items: object) -> object:
        if isinstance(items, list) and len(items) > most:
            refuse(f"Give at most {most:,} items; merge states that behave alike.")
        return items

    return BeforeValidator(check)


class MarkovState(Request):
    """One state of the system."""

    name: Name
    """What transitions call this state; no two states share a name."""
    up: Flag
    """Whether the system is up in this state."""


class MarkovTransition(Request):
    """A change of state at a constant rate."""

    source: StateName
    """The name of the state that is left."""
    target: StateName
    """The name of the state that is entered."""
    rate: Annotated[NonNegative, RATE]
    """qᵢⱼ: how often this happens, per `time_unit` spent in `source`. 0 switches it off, and the rates of
    transitions between the same two states add up."""


class MarkovRequest(TransientRequest):
    """A continuous-time Markov chain."""

    states: Annotated[
        list[MarkovState],
        Field(min_length=1, max_length=MAX_STATES, fail_fast=True),
        _counted_first(MAX_STATES),
    ]
    """The states, at most 200,000."""
    transitions: Annotated[
        list[MarkovTransition],
        Field(max_length=MAX_TRANSITIONS, fail_fast=True),
        _counted_first(MAX_TRANSITIONS),
    ]
    """The transitions, at most 2,000,000. A state with none out of it is absorbing."""
    start: StateName | None = None
    """The name of the state at time 0; by default the first. Long-run figures are those reached from it."""

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        names: dict[str, int] = {}
        for place, state in enumerate(self.states):
            if names.setdefault(state.name, place) != place:
                refuse(f"State {names[state.name]} has this name too; rename one.", "states", place, "name")
        if self.start is not None and self.start not in names:
            refuse(_unknown(self.start, names), "start")
        for place, each in enumerate(self.transitions):
            if each.source not in names:
                refuse(_unknown(each.source, names), "transitions", place, "source")
            if each.target not in names:
                refuse(_unknown(each.target, names), "transitions", place, "target")
            if each.source == each.target:
                refuse("A transition must change the state; remove this one.", "transitions", place, "target")
        return self

    def chain(self) -> tuple[Chain, int, Booleans]:
        """The chain, its start, and which states are up."""
        places = {state.name: place for place, state in enumerate(self.states)}
        live = [each for each in self.transitions if each.rate > 0]
        chain = Chain(
            len(places),
            np.array([places[each.source] for each in live], dtype=np.int64),
            np.array([places[each.target] for each in live], dtype=np.int64),
            np.array([each.rate for each in live], dtype=float),
        )
        return chain, places[self.start] if self.start else 0, np.array([state.up for state in self.states])


def _unknown(name: str, names: dict[str, int]) -> str:
    same_but_case = [known for known in names if known.lower() == name.lower()]
    if same_but_case:
        return f"No state is named `{name}`. Did you mean `{same_but_case[0]}`?"
    return f"No state is named `{name}`. {suggestion(name, list(names)[:_MOST_COMPARED])}"


class MarkovAnswer(ModelAnswer):
    """The indices of a Markov chain. "All units new" here means `start`."""

    operation: Literal["markov"] = Field("markov", description="The operation that gave this answer.")
    state_probabilities: list[Share]
    """πᵢ: long-run probability of each state, from `start`, in the order of `states`."""
    transient: list[TransientPoint] | None
    """The system at each of `times`, in their order; null without `times`."""


def solve_markov(request: MarkovRequest) -> MarkovAnswer:
    started = perf_counter()
    (chain, start, up), times, figures = request.chain(), request.times, Figures()
    share = 0.1 if times else 0.5
    with span(0, share):
        settled = settle(chain, start)
    with span(share, 2 * share):
        log_mttf = log_time_to_leave(chain, start, up)
    with span(2 * share, 1):
        transient = chain_curves(chain, start, up, times, figures).points(times) if times else []
    return MarkovAnswer(
        **_long_run(request, chain, up, settled, figures, started),
        **figures.first_failure(log_mttf),
        state_probabilities=_probabilities(settled.log_probabilities, figures),
        transient=None if times is None else transient,
        warnings=figures.warnings(),
    )


def solve_long_run(request: MarkovRequest) -> LongRunAnswer:
    """All that a block of a system needs, for half the work."""
    started, (chain, start, up), figures = perf_counter(), request.chain(), Figures()
    fields = _long_run(request, chain, up, settle(chain, start), figures, started)
    return LongRunAnswer(operation="markov", **fields, warnings=figures.warnings())


def _long_run(
    request: MarkovRequest, chain: Chain, up: Booleans, settled: Settled, figures: Figures, started: float
) -> dict[str, Any]:
    _warn_of_unreachable(request.states, settled.reached, up, figures)
    logs, log_rates = settled.log_probabilities, np.log(chain.rates)
    failing = up[chain.sources] & ~up[chain.targets]
    failures = log_sum(logs[chain.sources[failing]] + log_rates[failing])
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
    # Each state on the way to the down ones adds the rounding of logarithms as large as these.
    size = max(abs(total) for total in totals if total > -np.inf)
    roundings = chain.size * (8 + 2 * abs(log_rates).max(initial=0)) + size * (8 + chain.size**0.5)
    error = sys.float_info.epsilon * float(roundings)
    solution = Solution(method="gth", error_estimate=error, converged=True, seconds=perf_counter() - started)
    return {"time_unit": request.unit, **indices, "solution": solution}


def _probabilities(logs: Floats, figures: Figures) -> list[float]:
    in_range = logs > LOG_SMALLEST
    if (~in_range & (logs > -np.inf)).any():
        figures.flag("out_of_range", "state_probabilities")
    probabilities: list[float] = (np.exp(np.minimum(logs, 0)) * in_range).tolist()
    return probabilities


def _warn_of_unreachable(
    states: Sequence[MarkovState], reached: Booleans, up: Booleans, figures: Figures
) -> None:
    if up[reached].all():
        cause = "No state has `up` false" if up.all() else "No down state can be reached from `start`"
        figures.warn("never_fails", f"{cause}, so the system never fails. Check `states` and `transitions`.")
    if not reached.all():
        # Down states come first: leaving one out makes the system look better than it is.
        missed = np.concatenate([np.flatnonzero(~reached & ~up), np.flatnonzero(~reached & up)])
        names = ", ".join(f"`{states[i].name}`{'' if up[i] else ' (down)'}" for i in missed[:10])
        more = f" and {len(missed) - 10:,} more" if len(missed) > 10 else ""
        figures.warn(
            "unreachable",
            f"These states are unreachable from `start` and count for nothing: {names}{more}. "
            "Add a transition into each, or remove them.",
        )


def _cost(request: MarkovRequest) -> float:
    states, transitions = len(request.states), len(request.transitions)
    seconds = 5e-4 + 1e-6 * transitions
    if states <= _ALWAYS_QUICK and not request.times:
        return seconds + states * (3e-5 + 2e-10 * transitions)
    chain, start, _ = request.chain()
    chain = chain.within(chain.reachable(start))
    return (
        seconds
        + 2 * affordable_order(chain).seconds
        + (chain_seconds(chain, request.times) if request.times else 0)
    )


def _transitions(*rows: tuple[str, str, float]) -> list[dict[str, Any]]:
    return [{"source": source, "target": target, "rate": rate} for source, target, rate in rows]


OPERATION = Operation(
    name="markov",
    summary="Any Markov chain",
    description=(
        "States that are up or down, and constant rates between them: for imperfect switchover, common "
        "causes, degraded states and whatever else the named models leave out. Nothing is subtracted, so "
        "tiny probabilities keep their digits. Absorbing states are allowed."
    ),
    request=MarkovRequest,
    answer=MarkovAnswer,
    examples={
        "A standby whose switchover fails one time in fifty": {
            "states": [
                {"name": "both good", "up": True},
                {"name": "on standby", "up": True},
                {"name": "switchover failed", "up": False},
                {"name": "both failed", "up": False},
            ],
            "transitions": _transitions(
                ("both good", "on standby", 0.00049),
                ("both good", "switchover failed", 0.00001),
                ("switchover failed", "on standby", 2),
                ("on standby", "both good", 0.125),
                ("on standby", "both failed", 0.0005),
                ("both failed", "on standby", 0.125),
            ),
            "times": [720, 8760],
        },
    },
    cost=_cost,
    solve=solve_markov,
)
