"""The answer of `/system`."""

from typing import Annotated, Literal

from pydantic import Field

from ninefold.indices import (
    Availability,
    FailureFrequency,
    LongRunAnswer,
    MeanCycleTime,
    MeanDownTime,
    MeanUpTime,
    Nines,
    Notice,
    Solution,
    TransientPoint,
    Unavailability,
    YearlyDownTime,
)
from ninefold.meaning import (
    HIGHER_IS_BETTER,
    LOWER_IS_BETTER,
    SETTING,
    Count,
    Meaning,
    RelativeError,
    Share,
    Time,
    Unitless,
)
from ninefold.over_time.sla import AnsweredSla
from ninefold.schema import Answer


class BlockFigures(Answer):
    """One leaf: its own figures, and what it means to the system."""

    rank: Count
    """1 for the block to fix first, by `share_of_downtime`."""
    name: str
    """The block's `name`, or its `pointer` if it has none."""
    type: str
    """The kind of block, or `common_cause`."""
    pointer: str
    """Where the block stands in the request, as a JSON pointer."""
    availability: Availability
    """Aᵢ: long-run share of time that this block is up, from 0 to 1."""
    unavailability: Unavailability
    """Uᵢ: long-run share of time that this block is down, from 0 to 1."""
    nines: Nines | None
    """−log₁₀ Uᵢ."""
    downtime_minutes_per_year: YearlyDownTime
    """Long-run time that this block is down, in minutes a year."""
    mean_up_time: MeanUpTime | None
    """MUTᵢ: mean time from this block's recovery to its next failure, in the system's `time_unit`."""
    mean_down_time: MeanDownTime | None
    """MDTᵢ: mean time from this block's failure to its recovery, in the system's `time_unit`."""
    mean_cycle_time: MeanCycleTime | None
    """MUTᵢ + MDTᵢ, in the system's `time_unit`."""
    failure_frequency: FailureFrequency | None
    """νᵢ: failures of this block per `time_unit` of the system."""
    birnbaum_importance: Share
    """Iᵢ = ∂U/∂Uᵢ: the probability that the rest of the system leaves this block to decide, from 0 to 1."""
    share_of_failures: Share | None
    """Iᵢνᵢ/ν: the share of system failures that this block's failure sets off; they add up to 1. Null if
    the system never fails."""
    share_of_downtime: Share | None
    """IᵢUᵢ/U, the criticality importance: the share of the system's downtime that would go if this block
    never failed. Redundant blocks share their outages, so these may add up to more than 1. Null if the
    system is never down."""
    solution: Solution
    """How this block's figures were found, and how far to trust them."""
    warnings: list[Notice]
    """What to know before relying on this block's figures."""


class GroupOutline(Answer):
    """A group or a network, with each `ref` followed: enough to draw the diagram."""

    name: str
    """The block's `name`, or its `pointer` if it has none."""
    type: str
    """`all`, `any`, `at_least` or `network`."""
    pointer: str
    """Where the block stands in the request, as a JSON pointer."""
    count: Annotated[Count, SETTING] | None
    """How many members must be up; null for a network."""
    members: list[str]
    """The `pointer` of each member, in `groups` or `blocks`. Of a network: its links', then its nodes'."""


class CutSet(Answer):
    """Blocks that take the system down together, and no fewer of which would."""

    blocks: list[Annotated[str, Meaning("block")]]
    """Their names, in the order of the request."""
    probability: Annotated[Share, LOWER_IS_BETTER]
    """Long-run share of time that all of them are down."""
    approximate: bool
    """True where some share a crew or a schedule, and `probability` treats them as independent."""


class SystemPoint(TransientPoint):
    """The system at a mission time t, having started with each component up, at its `age`."""

    expected_failures: Annotated[Unitless, Meaning(error="expected_failures_error_estimate"), LOWER_IS_BETTER]
    """Expected number of system failures in (0, t), scheduled ones included."""
    expected_failures_error_estimate: RelativeError | None
    """Its estimated relative error, which `error_estimate` leaves out; null for an approximation."""


class SystemSolution(Solution):
    """How the answer was found, and how far to trust it."""

    method: str
    """For the long run: `block_diagram`, or the least exact method that a part needed."""
    methods: dict[str, str] = Field(default_factory=dict)
    """The same for `mttf`, `transient` and `sla`, where they were solved."""
    index_error_estimates: dict[str, RelativeError | None] = Field(default_factory=dict)
    """Estimated relative errors of `unavailability` and `failure_frequency`; null if unknown."""
    mttf_error_estimate: RelativeError | None = None
    """Estimated relative error of `mttf`; null without one, or for an approximation."""


class SystemAnswer(LongRunAnswer):
    """The indices of a whole system."""

    operation: Literal["system"] = Field("system", description="The operation that gave this answer.")
    solution: SystemSolution
    """How the answer was found, and how far to trust it."""
    blocks: list[BlockFigures]
    """The leaves, ranked: first the one whose failures cost the system most downtime."""
    groups: list[GroupOutline] = Field(default_factory=list)
    """The groups and networks, each before its members."""
    mttf: (
        Annotated[Time, Meaning(log="log10_mttf", error="solution.mttf_error_estimate"), HIGHER_IS_BETTER]
        | None
    ) = None
    """MTTF: mean time from time 0 until the system is first down, in `time_unit`. See `include_mttf`."""
    log10_mttf: Annotated[float, Meaning("log10", follows="mttf"), HIGHER_IS_BETTER] | None = None
    """log₁₀ of `mttf` in `time_unit`. It holds even where `mttf` is too large for a double."""
    transient: list[SystemPoint] | None = None
    """The system at each of `times`, in their order; null without `times`."""
    cut_sets: list[CutSet] | None = None
    """The likeliest minimal cut sets, first the likeliest; null if none were asked for."""
    cut_set_count: Annotated[Count, Field(json_schema_extra={"format": "int64"})] | None = None
    """How many minimal cut sets there are; null if none were asked for, or above 2⁵³."""
    sla: AnsweredSla = None
