"""`/interrupted`: two running units, whose repairer is called away now and then."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ninefold.arrays import Integers, Numbers
from ninefold.indices import ModelAnswer, TransientPoint
from ninefold.laws.base_form import only_exponential
from ninefold.laws.distribution import Phases
from ninefold.laws.elementary import Discrete
from ninefold.laws.forms import ExponentialLaw, Law
from ninefold.meaning import Share
from ninefold.models.two_unit import PairRequest, pair_seconds, solve_pair
from ninefold.models.two_unit.long_run import against, labelled_states
from ninefold.models.two_unit.service import Service, Split
from ninefold.operation import Operation
from ninefold.over_time.sla import AnsweredSla
from ninefold.schema import refuse

_NO_WEAR = only_exponential("For units that wear out, send /hyperexp one unit and one hot spare.")
_AT_RANDOM = only_exponential("Interruptions come at random; give the `mean` time between them.")
_NO_PAUSE = Discrete([0.0])


class InterruptedRequest(PairRequest):
    """Two like units, both running, of which one is enough. One repairer serves them in turn."""

    lifetime: Annotated[ExponentialLaw, _NO_WEAR]
    """The time to failure of each unit, with rate α."""
    repair: Law
    """G: the working time that one repair takes. After an interruption it resumes where it stopped."""
    time_to_interruption: Annotated[ExponentialLaw, _AT_RANDOM] | None = None
    """The working time from one interruption to the next, with rate γ. Leave it and
    `interruption_duration` out for a plain parallel pair."""
    interruption_duration: Law | None = None
    """D: how long an interruption lasts."""

    @model_validator(mode="after")
    def _has_both_or_neither(self) -> Self:
        if self.time_to_interruption and not self.interruption_duration:
            refuse("Add it, or remove `time_to_interruption`.", "interruption_duration")
        if self.interruption_duration and not self.time_to_interruption:
            refuse("Add it, or remove `interruption_duration`.", "time_to_interruption")
        return self

    def pair(self) -> tuple[Service, float]:
        return InterruptedRepair(self), self.lifetime.rate_per(self.unit)


class InterruptedAnswer(ModelAnswer):
    """The indices of a pair whose repairs are interrupted."""

    operation: Literal["interrupted"] = Field(
        "interrupted", description="The operation that gave this answer."
    )
    state_probabilities: list[Share] = labelled_states(
        {
            "State 0: both down, interrupted": False,
            "State 1: both down, in repair": False,
            "State 2: one up, interrupted": True,
            "State 3: one up, in repair": True,
            "State 4: both up": True,
        }
    )
    """Long-run probabilities p₀ … p₄. 0 and 1: both down, the repair interrupted and running. 2 and 3: one
    up, the repair interrupted and running. 4: both up."""
    transient: list[TransientPoint] | None
    """The system at each of `times`, in their order; null without `times`."""
    sla: AnsweredSla = None


class InterruptedRepair(Service):
    """Its stages are the pauses D and the work G. To a rate s in real time corresponds the rate
    s + γ(1 − E e^(−sD)) in working time."""

    def __init__(self, request: InterruptedRequest) -> None:
        unit, arrival, duration = request.unit, request.time_to_interruption, request.interruption_duration
        self._work = work = request.repair.distribution(unit)
        self._pause = pause = duration.distribution(unit) if duration else _NO_PAUSE
        self._rate = rate = arrival.rate_per(unit) if arrival else 0.0
        self.laws = (work, pause)
        self.stage_means = [work.mean * rate * pause.mean, work.mean]
        self.stage_starts = [0, 0]
        from_pauses = work.mean * rate * (pause.variance + pause.mean**2)
        self.variance = from_pauses + work.variance * (1 + rate * pause.mean) ** 2
        self.minimum, self.has_atoms = work.minimum, work.has_atoms
        self.whole = None if rate * pause.mean else work
        self.maximum = work.maximum if self.whole else np.inf
        self.phase_count = None
        if work.phase_count is not None and pause.phase_count is not None:
            self.phase_count = work.phase_count * (1 + pause.phase_count)

    def split(self, failure_rate: float) -> Split:
        pause = against(self._pause, failure_rate)
        work = against(self._work, failure_rate + self._rate * pause.overtaken)
        paused_up = self._rate * work.before * pause.before
        paused_down = self._rate * (work.before * pause.after + work.after * self._pause.mean)
        return Split([paused_up, work.before], [paused_down, work.after], work.survival)

    def occupancy(self, s: Numbers) -> Numbers:
        added = self._rate * self._pause.complement(s)
        working = self._work.complement(s + added) / (s + added)
        return np.array([working * (added / s), working])

    def excess(self, s: Numbers) -> Numbers:
        in_work = self._work.excess(s + self._rate * self._pause.complement(s))
        return np.asarray(in_work + self._rate * self._work.mean * self._pause.excess(s))

    def phases(self) -> tuple[Phases, Integers]:
        work, pause = self._work.phases(), self._pause.phases()
        each, paused = np.eye(len(work.start)), np.zeros(len(work.start) * len(pause.start))
        called_away = self._rate * pause.start
        generator = np.block(
            [
                [np.kron(each, pause.generator), np.kron(each, pause.exit[:, None])],
                [np.kron(each, called_away[None, :]), work.generator - called_away.sum() * each],
            ]
        )
        phases = Phases(np.concatenate([paused, work.start]), generator, np.concatenate([paused, work.exit]))
        return phases, np.repeat(np.arange(2), [len(paused), len(each)])


def solve_interrupted(request: InterruptedRequest) -> InterruptedAnswer:
    (fields, shares, curves), times = solve_pair(request), request.times
    return InterruptedAnswer(
        **fields,
        state_probabilities=[*shares.both_down, *shares.one_up, shares.both_up],
        transient=None if times is None else curves.points(times) if curves else [],
    )


OPERATION = Operation(
    name="interrupted",
    summary="A pair whose repairs are interrupted",
    description=(
        "Two units run side by side, and one is enough. The one repairer is called away at random and "
        "later resumes the work. Repairs and interruptions may follow any laws. Without interruptions it "
        "is a plain parallel pair."
    ),
    request=InterruptedRequest,
    answer=InterruptedAnswer,
    examples={
        "Two routers and an engineer with other duties": {
            "lifetime": {"family": "exponential", "mean": 2, "unit": "year"},
            "repair": {"family": "lognormal", "mean": 8, "cv": 1},
            "time_to_interruption": {"family": "exponential", "mean": 8},
            "interruption_duration": {"family": "deterministic", "value": 16},
        },
        "A plain mirror over five years": {
            "lifetime": {"family": "exponential", "afr": 0.02},
            "repair": {"family": "exponential", "mean": 24},
            "times": [8760, 43800],
        },
    },
    cost=pair_seconds,
    solve=solve_interrupted,
)
