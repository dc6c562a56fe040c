"""The request and the answer of `/system`."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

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
    Unavailability,
    YearlyDownTime,
)
from ninefold.meaning import Count, Meaning, Share
from ninefold.models.hyperexp import HyperexpRequest
from ninefold.models.inspection import InspectionRequest
from ninefold.models.interrupted import InterruptedRequest
from ninefold.models.markov import MarkovRequest, Name
from ninefold.models.series import SeriesRequest
from ninefold.schema import (
    Answer,
    ModelRequest,
    PositiveTime,
    Probability,
    Request,
    any_case_tag,
    refuse,
    whole_number,
)

MAX_BLOCKS = 20_000
MAX_DEPTH = 24
MAX_VOTERS = 2_000
_KIND = "The kind of block."


class BaseBlock(Request):
    type: str
    """The kind of block."""
    name: Name | None = None
    """What the answer and its warnings call this block; by default its place in the request."""


class SeriesBlock(BaseBlock):
    """A pool with constant rates."""

    type: Literal["series"] = Field(description=_KIND)
    model: SeriesRequest
    """The request that `/series` would take."""


class HyperexpBlock(BaseBlock):
    """A pool with any laws of time."""

    type: Literal["hyperexp"] = Field(description=_KIND)
    model: HyperexpRequest
    """The request that `/hyperexp` would take."""


class InspectionBlock(BaseBlock):
    """A pair with inspection and two types of repair."""

    type: Literal["inspection"] = Field(description=_KIND)
    model: InspectionRequest
    """The request that `/inspection` would take."""


class InterruptedBlock(BaseBlock):
    """A pair whose repairs may be interrupted."""

    type: Literal["interrupted"] = Field(description=_KIND)
    model: InterruptedRequest
    """The request that `/interrupted` would take."""


class MarkovBlock(BaseBlock):
    """Any Markov chain."""

    type: Literal["markov"] = Field(description=_KIND)
    model: MarkovRequest
    """The request that `/markov` would take."""


class FixedBlock(BaseBlock):
    """A supplier's figure, taken as it is."""

    type: Literal["fixed"] = Field(description=_KIND)
    unavailability: Probability
    """U: the long-run share of time that it is down; 0.0005 for an SLA of 99.95%."""
    mean_down_time: PositiveTime
    """MDT: the mean length of one of its outages, in the system's `time_unit`."""

    @model_validator(mode="after")
    def _is_sometimes_up(self) -> Self:
        if self.unavailability == 1:
            refuse("Give a share below 1: an outage of finite length ends.", "unavailability")
        return self


class GroupBlock(BaseBlock):
    """Blocks that fail and are repaired independently of each other."""

    type: Literal["all", "any", "at_least"] = Field(
        description="The group is up while `all` of its blocks are, or `any`, or `at_least` `count`."
    )
    count: Annotated[int, *whole_number(1, MAX_VOTERS), Meaning(when=("type", "at_least"))] | None = None
    """k, for `at_least`: how many of the blocks must be up."""
    blocks: Annotated[list["Block"], Field(min_length=1, max_length=MAX_BLOCKS, fail_fast=True)]
    """The members; at most 2,000 for `at_least`."""

    @model_validator(mode="after")
    def _count_fits(self) -> Self:
        if self.type != "at_least":
            if self.count is not None:
                refuse("Set `type` to `at_least`, or remove `count`.", "count")
        elif self.count is None:
            refuse("Add `count`: how many of the blocks must be up.", "count")
        elif self.count > len(self.blocks):
            refuse(f"Give at most {len(self.blocks):,}, the number of blocks.", "count")
        elif len(self.blocks) > MAX_VOTERS:
            refuse(f"Give at most {MAX_VOTERS:,} blocks; for like units use a `series` block.", "blocks")
        return self

    @property
    def needed(self) -> int:
        return self.count or (len(self.blocks) if self.type == "all" else 1)


ModelBlock = SeriesBlock | HyperexpBlock | InspectionBlock | InterruptedBlock | MarkovBlock
Leaf = ModelBlock | FixedBlock
Block = Annotated[GroupBlock | Leaf, Field(discriminator="type"), any_case_tag("type")]
GroupBlock.model_rebuild()


def leaves_of(block: GroupBlock | Leaf, pointer: str = "/root") -> Iterator[tuple[str, Leaf]]:
    """Each leaf with its JSON pointer, in the order of the request."""
    if isinstance(block, GroupBlock):
        for place, member in enumerate(block.blocks):
            yield from leaves_of(member, f"{pointer}/blocks/{place}")
    else:
        yield pointer, block


def _members(block: Any) -> list[Any]:
    members = block.get("blocks") if isinstance(block, dict) else getattr(block, "blocks", None)
    return members if isinstance(members, list) else []


class SystemRequest(ModelRequest):
    """A reliability block diagram."""

    root: Block
    """The whole system: a tree of independent blocks, at most 20,000 of them and 24 deep."""

    @field_validator("root", mode="before")
    @classmethod
    def _is_within_limits(cls, root: object) -> object:
        # Before the blocks are read, so that a huge tree is refused at once.
        level, count = [root], 1
        for _ in range(MAX_DEPTH):
            level = [member for block in level for member in _members(block)]
            if (count := count + len(level)) > MAX_BLOCKS:
                refuse(f"A system has at most {MAX_BLOCKS:,} blocks; give a solved part as a `fixed` one.")
        if level:
            refuse(f"Blocks nest at most {MAX_DEPTH} deep; merge groups of the same type.")
        return root


class BlockFigures(Answer):
    """One leaf: its own figures, and what it means to the system."""

    rank: Count
    """1 for the block to fix first, by `share_of_downtime`."""
    name: str
    """The block's `name`, or its `pointer` if it has none."""
    type: str
    """The kind of block."""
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


class SystemAnswer(LongRunAnswer):
    """The long-run indices of a whole system."""

    operation: Literal["system"] = Field("system", description="The operation that gave this answer.")
    blocks: list[BlockFigures]
    """The leaves, ranked: first the one whose failures cost the system most downtime."""
