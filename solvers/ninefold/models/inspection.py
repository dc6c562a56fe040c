"""`/inspection`: two running units, whose repairer inspects, repairs in one of two ways, and checks."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ninefold.arrays import Integers, Numbers
from ninefold.indices import ModelAnswer, TransientPoint
from ninefold.laws.base_form import only_exponential
from ninefold.laws.composite import Mixture, Sum
from ninefold.laws.distribution import Phases
from ninefold.laws.forms import ExponentialLaw, Law
from ninefold.meaning import Meaning, Money, MoneyRate, RelativeError, Share, Time
from ninefold.models.two_unit import PairRequest, pair_seconds, solve_pair
from ninefold.models.two_unit.long_run import against, labelled_states
from ninefold.models.two_unit.service import Service, Split
from ninefold.operation import Operation
from ninefold.over_time.missions import Curves
from ninefold.over_time.sla import AnsweredSla
from ninefold.schema import Answer, NonNegative, Probability, Request

_ONLY_EXPONENTIAL = only_exponential(
    "For units that wear out, send /hyperexp one unit and one hot spare, with a `sequence` as the repair."
)
_MoneyRate = Annotated[NonNegative, Meaning("money_rate")]


class Economics(Request):
    """Money earned and spent, in any one currency."""

    revenue: _MoneyRate = 0.0
    """K₀: earned per `time_unit` while the system is up."""
    inspection_cost: _MoneyRate = 0.0
    """K₁: spent per `time_unit` of inspection."""
    type1_repair_cost: _MoneyRate = 0.0
    """K₂: spent per `time_unit` of type 1 repair."""
    type2_repair_cost: _MoneyRate = 0.0
    """K₃: spent per `time_unit` of type 2 repair."""
    post_repair_cost: _MoneyRate = 0.0
    """K₄: spent per `time_unit` of post-repair."""

    def profit(self, up: float, busy: Sequence[float]) -> float:
        costs = (self.inspection_cost, self.type1_repair_cost, self.type2_repair_cost, self.post_repair_cost)
        return self.revenue * up - sum(cost * time for cost, time in zip(costs, busy, strict=True))


class InspectionRequest(PairRequest):
    """Two like units, both running, of which one is enough. One repairer serves them in turn."""

    lifetime: Annotated[ExponentialLaw, _ONLY_EXPONENTIAL]
    """The time to failure of each unit, with rate α."""
    inspection: Law
    """K: the time to find out which repair a failed unit needs."""
    type1_probability: Probability
    """p: the probability that a failed unit needs a type 1 repair and not a type 2."""
    type1_repair: Law
    """G₁: the time of a type 1 repair."""
    type2_repair: Law
    """G₂: the time of a type 2 repair."""
    post_repair: Law
    """H: the time of the check that follows either repair."""
    economics: Economics | None = None
    """Revenue and costs, for `profit_rate` and `profit`."""

    def pair(self) -> tuple[Service, float]:
        return InspectedRepair(self), self.lifetime.rate_per(self.unit)


class BusyShares(Answer):
    """The probability that the repairer is at each stage of the work."""

    inspection: Share
    """Bⁱ: probability of being busy with an inspection, from 0 to 1."""
    type1_repair: Share
    """B¹: probability of being busy with a type 1 repair, from 0 to 1."""
    type2_repair: Share
    """B²: probability of being busy with a type 2 repair, from 0 to 1."""
    post_repair: Share
    """Bᵖ: probability of being busy with a post-repair, from 0 to 1."""


class BusyTimes(Answer):
    """The expected time that the repairer spends at each stage of the work in (0, t)."""

    inspection: Time
    """μᵢ(t): expected time on inspections, in `time_unit`."""
    type1_repair: Time
    """μ₁(t): expected time on type 1 repairs, in `time_unit`."""
    type2_repair: Time
    """μ₂(t): expected time on type 2 repairs, in `time_unit`."""
    post_repair: Time
    """μₚ(t): expected time on post-repairs, in `time_unit`."""


class InspectionPoint(TransientPoint):
    """The system and its repairer at a mission time t, having started with both units new."""

    error_estimate: RelativeError | None
    """Estimated relative error of this entry's figures, the largest of them; null if there is none. For
    `busy` and `busy_time` it is relative to the sum over the four stages."""
    busy: BusyShares
    """What the repairer is doing at t."""
    busy_time: BusyTimes
    """What the repairer has done in (0, t)."""
    profit: Money | None
    """P(t): expected revenue less costs in (0, t); null without `economics`."""


class InspectionAnswer(ModelAnswer):
    """The indices of a pair with inspection and two types of repair."""

    operation: Literal["inspection"] = Field("inspection", description="The operation that gave this answer.")
    busy: BusyShares
    """The repairer's long-run shares of time."""
    profit_rate: MoneyRate | None
    """P: long-run revenue less costs per `time_unit`; null without `economics`."""
    state_probabilities: list[Share] = labelled_states(
        {
            "S0 both up": True,
            "S1 inspection": True,
            "S2 type 1 repair": True,
            "S3 type 2 repair": True,
            "S4 down, inspection": False,
            "S5 down, type 1 repair": False,
            "S6 down, type 2 repair": False,
            "S7 post-repair": True,
            "S8 down, post-repair": False,
        }
    )
    """Long-run probabilities of S0 … S8. S0: both up. S1, S2, S3, S7: one up, the other in inspection,
    type 1 repair, type 2 repair, post-repair. S4, S5, S6, S8: both down, at the same four stages."""
    transient: list[InspectionPoint] | None
    """The system at each of `times`, in their order; null without `times`."""
    sla: AnsweredSla = None


class InspectedRepair(Service):
    """Its stages are the inspection, the type 1 repair, the type 2 repair and the post-repair."""

    whole: Sum

    def __init__(self, request: InspectionRequest) -> None:
        given = (request.inspection, request.type1_repair, request.type2_repair, request.post_repair)
        self.laws = tuple(law.distribution(request.unit) for law in given)
        self._visits = (1.0, request.type1_probability, 1 - request.type1_probability, 1.0)
        self.whole = whole = Sum([self.laws[0], Mixture(self._visits[1:3], self.laws[1:3]), self.laws[3]])
        self.stage_means = [visits * law.mean for visits, law in zip(self._visits, self.laws, strict=True)]
        inspected = self.laws[0].minimum
        self.stage_starts = [0, inspected, inspected, inspected + whole.steps[1].minimum]
        self.variance, self.minimum, self.maximum = whole.variance, whole.minimum, whole.maximum
        self.has_atoms, self.phase_count = whole.has_atoms, whole.phase_count

    def split(self, failure_rate: float) -> Split:
        stages = [against(law, failure_rate) for law in self.laws]
        up, down, alive, failed = [], [], 1.0, 0.0
        for step in ((0,), (1, 2), (3,)):
            for j in step:
                up.append(self._visits[j] * alive * stages[j].before)
                down.append(failed * self.stage_means[j] + self._visits[j] * alive * stages[j].after)
            failed += alive * sum(self._visits[j] * stages[j].overtaken for j in step)
            alive *= sum(self._visits[j] * stages[j].survival for j in step)
        return Split(up, down, alive)

    def occupancy(self, s: Numbers) -> Numbers:
        ended = np.array(
            [visits * law.complement(s) for visits, law in zip(self._visits, self.laws, strict=True)]
        )
        ended[3] *= 1 - ended[1] - ended[2]
        ended[1:] *= 1 - ended[0]
        return np.asarray(ended / s)

    def excess(self, s: Numbers) -> Numbers:
        return self.whole.excess(s)

    def phases(self) -> tuple[Phases, Integers]:
        counts = [
            (law.phase_count or 0) * (visits > 0) for visits, law in zip(self._visits, self.laws, strict=True)
        ]
        return self.whole.phases(), np.repeat(np.arange(4), counts)


def _by_stage(values: Sequence[float]) -> dict[str, float]:
    return dict(zip(BusyShares.model_fields, values, strict=True))


def _points(curves: Curves, times: list[float], economics: Economics | None) -> list[InspectionPoint]:
    busy_times = (curves.mean[:, 2:] * np.array(times)[:, None]).tolist()
    return [
        InspectionPoint(
            **entry,
            busy=BusyShares(**_by_stage(busy)),
            busy_time=BusyTimes(**_by_stage(spent)),
            profit=economics.profit(entry["up_time"], spent) if economics else None,
        )
        for entry, busy, spent in zip(
            curves.entries(times), curves.at[:, 2:].tolist(), busy_times, strict=True
        )
    ]


def solve_inspection(request: InspectionRequest) -> InspectionAnswer:
    fields, (both_up, one_up, both_down, busy), curves = solve_pair(request)
    economics, times = request.economics, request.times
    return InspectionAnswer(
        **fields,
        busy=BusyShares(**_by_stage(busy)),
        profit_rate=economics.profit(fields["availability"], busy) if economics else None,
        state_probabilities=[both_up, *one_up[:3], *both_down[:3], one_up[3], both_down[3]],
        transient=None if times is None else _points(curves, times, economics) if curves else [],
    )


OPERATION = Operation(
    name="inspection",
    summary="A pair whose failed unit is inspected, repaired in one of two ways, and checked",
    description=(
        "Two units run side by side, and one is enough. One repairer inspects a failed unit, gives it a "
        "type 1 or a type 2 repair, and checks it. These four times may follow any laws. The answer adds "
        "the repairer's workload and the profit."
    ),
    request=InspectionRequest,
    answer=InspectionAnswer,
    examples={
        "Two compressors, with minor and major repairs": {
            "lifetime": {"family": "exponential", "mean": 2000},
            "inspection": {"family": "deterministic", "value": 1},
            "type1_probability": 0.8,
            "type1_repair": {"family": "lognormal", "mean": 6, "cv": 1.2},
            "type2_repair": {"family": "weibull", "mean": 40, "cv": 0.6},
            "post_repair": {"family": "uniform", "low": 0.5, "high": 3},
            "economics": {
                "revenue": 100,
                "inspection_cost": 60,
                "type1_repair_cost": 90,
                "type2_repair_cost": 250,
                "post_repair_cost": 60,
            },
        },
        "The first day, month and year": {
            "lifetime": {"family": "exponential", "rate": 0.0005},
            "inspection": {"family": "exponential", "mean": 0.5},
            "type1_probability": 0.7,
            "type1_repair": {"family": "exponential", "mean": 2},
            "type2_repair": {"family": "erlang", "phases": 3, "mean": 8},
            "post_repair": {"family": "exponential", "mean": 1},
            "times": [24, 730, 8760],
        },
    },
    cost=pair_seconds,
    solve=solve_inspection,
)
