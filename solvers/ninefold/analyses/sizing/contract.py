"""The request and the answer of a sizing."""

import re
from typing import Annotated, Self

from pydantic import field_validator, model_validator

from ninefold.analyses.index_paths import check_index
from ninefold.analyses.judge import Verdict
from ninefold.analyses.target import Target
from ninefold.analyses.typed import AnalysisAnswer, AnalysisRequest
from ninefold.meaning import Count, Meaning, Money, RelativeError, Value
from ninefold.models.pool import MAX_UNITS, NEED_SPARES, PoolRequest
from ninefold.schema import Answer, NonNegative, Request, refuse, whole_number

_IMPROVED_BY_SPARES = (
    "availability",
    "unavailability",
    "nines",
    "downtime_minutes_per_year",
    "mttf",
    "fill_rate",
    "transient.N.reliability",
    "transient.N.unreliability",
    "sla.tiers.N.miss_probability",
    "sla.outage_probability",
    "sla.expected_credit",
)
SHARES = ("availability", "fill_rate", "reliability")
"""The indices that rise towards 1."""


class SizingCosts(Request):
    """What a spare and a repairer cost, in any one currency and over the same period."""

    spare: Annotated[NonNegative, Meaning("money")]
    """The cost of one spare."""
    repairer: Annotated[NonNegative, Meaning("money")]
    """The cost of one repairer."""

    @model_validator(mode="after")
    def _is_not_free(self) -> Self:
        if not self.spare and not self.repairer:
            refuse("Give at least one of the two a cost above 0.")
        return self

    def of(self, spares: int, repairers: int) -> float:
        return self.spare * spares + self.repairer * repairers


class SizingRequest(AnalysisRequest):
    """A pool, and a target that its spares and repairers must meet."""

    base: PoolRequest
    """The model's own request. Its `spares` is ignored, and with `costs` its `repairers` too."""
    target: Target
    """`at_least` for `availability`, `nines`, `mttf`, `fill_rate` or `transient.N.reliability`; `at_most`
    for `unavailability`, `downtime_minutes_per_year`, `transient.N.unreliability`,
    `sla.tiers.N.miss_probability`, `sla.outage_probability` or `sla.expected_credit`. N is a place in
    `times` or `tiers`, counted from 0. The solver's error estimate counts against the target."""
    costs: SizingCosts | None = None
    """With costs, the cheapest spares and repairers are sought; without, the fewest spares."""
    max_spares: Annotated[int, *whole_number(0, MAX_UNITS)] = MAX_UNITS
    """The most spares that may be chosen."""
    max_repairers: Annotated[int, *whole_number(1, 2 * MAX_UNITS)] = 2 * MAX_UNITS
    """The most repairers that may be chosen with `costs`, or named in `remedy`."""

    @field_validator("base", mode="before")
    @classmethod
    def _has_a_spare_for_its_options(cls, base: object) -> object:
        if isinstance(base, dict) and not base.get("spares") and any(map(base.get, NEED_SPARES)):
            return {**base, "spares": 1}
        return base

    @model_validator(mode="after")
    def _spares_can_meet_it(self) -> Self:
        target = self.target
        if not self.max_spares and (needy := [name for name in NEED_SPARES if getattr(self.base, name)]):
            refuse(f"`{needy[0]}` needs a spare; give 1 or more.", "max_spares")
        meaning = check_index(self, target.index, "target", "index").meaning
        if (index := re.sub(r"\.\d+\.", ".N.", target.index)) not in _IMPROVED_BY_SPARES:
            known = ", ".join(f"`{each}`" for each in _IMPROVED_BY_SPARES)
            refuse(f"Size for an index that spares improve: {known}.", "target", "index")
        right, wrong = ("at_least", "at_most") if meaning.better == "higher" else ("at_most", "at_least")
        if getattr(target, right) is None:
            refuse(f"More spares take this index the other way; use `{right}`.", "target", wrong)
        if target.bound <= 0:
            refuse("Give a bound above 0.", "target", right)
        if index.rpartition(".")[2] in SHARES and target.bound >= 1:
            refuse("This is a share that never reaches 1: for 99.9%, give 0.999.", "target", right)
        return self


class SizingOption(Answer):
    """A number of spares and of repairers that was tried."""

    spares: Count
    """m: the spares."""
    repairers: Count
    """c: the repairers."""
    cost: Money | None
    """Their cost, in the currency of `costs`; null without `costs`."""
    value: Value | None
    """The target's index with them, in its own unit; null if the solve failed or gave none."""
    error_estimate: RelativeError | None
    """Estimated relative error of `value`; null if there is none."""
    verdict: Verdict
    """`met` or `missed` if that holds whatever the solver's error; otherwise `undecided`, which counts as
    missed."""


class SizingAnswer(AnalysisAnswer):
    """The fewest spares, or the cheapest spares and repairers, that meet a target."""

    feasible: bool
    """Whether any choice within the bounds meets the target."""
    spares: Count | None
    """m: the spares to stock; null if not feasible."""
    repairers: Count | None
    """c: the repairers to staff; null if not feasible."""
    cost: Money | None
    """Their cost, in the currency of `costs`; null without `costs` or if not feasible."""
    explanation: str
    """The finding in plain words. If the target cannot be met: why, and what would work."""
    remedy: SizingOption | None
    """If not feasible with the repairers of `base`: the fewest repairers with whom it is, and the fewest
    spares that they need. Otherwise null."""
    result: Answer | None
    """The model's answer with `spares` and `repairers`; null if not feasible."""
    frontier: list[SizingOption]
    """The cost frontier, by rising repairers: choices that meet the target, and would not with one spare
    fewer. Each has fewer spares than the one before. Without `costs` it has one entry."""
    frontier_complete: bool
    """False if the frontier is only a selection, which still holds the cheapest choice. A higher `effort`
    lists more."""
    trials: list[SizingOption]
    """Every choice that the search solved, by repairers and then by spares."""
