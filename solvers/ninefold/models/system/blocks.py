"""The blocks of a `/system` request."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ninefold.laws.forms import Law
from ninefold.meaning import Meaning
from ninefold.models.hyperexp import HyperexpRequest
from ninefold.models.inspection import InspectionRequest
from ninefold.models.interrupted import InterruptedRequest
from ninefold.models.markov import MarkovRequest
from ninefold.models.series import SeriesRequest
from ninefold.schema import (
    Flag,
    NonNegativeTime,
    PositiveTime,
    Probability,
    Request,
    any_case_tag,
    refuse,
    whole_number,
)
from ninefold.systems.network import Link, is_joined
from ninefold.validation import Path, refuse_all

MAX_BLOCKS = 20_000
MAX_VOTERS = 2_000
MAX_LINKS = 2_000
_MOST_COMPARED = 200
GROUP_TYPES = ("all", "any", "at_least", "network")
_KIND = "The kind of block."

Name = Annotated[str, Field(strict=True, min_length=1, max_length=200)]
BlockName = Annotated[Name, Meaning("block")]


class BaseBlock(Request):
    type: str
    """The kind of block."""
    name: Name | None = None
    """What a `ref`, the answer and its warnings call this block; by default its place in the request."""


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
    mean_down_time: PositiveTime | None = None
    """MDT: the mean length of one of its outages, in the system's `time_unit`. Without it the block is a
    constant probability, and the figures that count outages are null."""

    @model_validator(mode="after")
    def _is_sometimes_up(self) -> Self:
        if self.unavailability == 1 and self.mean_down_time:
            refuse("Give a share below 1: an outage of finite length ends.", "unavailability")
        return self


class GroupBlock(BaseBlock):
    """Blocks in series, in parallel or in a vote."""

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


class ProofTestPlan(Request):
    """Tests that reveal a failure. They take no time, and do not renew a working unit."""

    interval: PositiveTime
    """The time between tests, in `time_unit`."""
    first: NonNegativeTime | None = None
    """The time of the first test; by default `interval`."""


class ReplacementPlan(Request):
    """A working unit is replaced at an age, without a crew, and comes back new."""

    age: PositiveTime
    """The age at which it is replaced, in `time_unit`."""
    duration: Law
    """How long it is down for that."""


class ComponentBlock(BaseBlock):
    """One unit with any laws of time. It goes on ageing while the system is down."""

    type: Literal["component"] = Field(description=_KIND)
    lifetime: Law
    """The time to failure of a new unit."""
    repair: Law | None = None
    """The time that a repair takes, after which the unit is as good as new. Without it, a failure is
    final."""
    age: NonNegativeTime = 0
    """How long it has run at time 0, in `time_unit`."""
    crew: Name | None = None
    """The one of `crews` that it waits for. Without one, a repair starts at once."""
    proof_test: ProofTestPlan | None = None
    """With it, a failure stays unseen until the next test, which calls for the repair."""
    replacement: ReplacementPlan | None = None
    """Preventive replacement at an age."""

    @model_validator(mode="after")
    def _is_repaired_if_need_be(self) -> Self:
        for field in ("crew", "proof_test"):
            if getattr(self, field) and not self.repair:
                remedy = "Add `repair`, or remove `{}`: without one the unit is never repaired. {}"
                refuse(remedy.format(field, "A repair that takes no time is a `deterministic` 0."), field)
        return self


class ScheduledBlock(BaseBlock):
    """A maintenance window: down from `first` + j × `interval`, for `duration`."""

    type: Literal["scheduled"] = Field(description=_KIND)
    interval: PositiveTime
    """From the start of one window to the start of the next, in `time_unit`."""
    duration: PositiveTime
    """The length of a window, in `time_unit`."""
    first: NonNegativeTime | None = None
    """When the first window starts; by default `interval`."""

    @model_validator(mode="after")
    def _ends_in_time(self) -> Self:
        if self.duration >= self.interval:
            remedy = f"Give less than the `interval`, {self.interval:g}: a window ends before the next."
            refuse(remedy, "duration")
        return self


class RefBlock(Request):
    """The very block of that name, which stands elsewhere in `root` or in `definitions`."""

    type: Literal["ref"] = Field(description=_KIND)
    name: BlockName
    """The name of exactly one other block."""


class NetworkLink(Request):
    """A connection between two nodes."""

    ends: Annotated[list[Name], Field(min_length=2, max_length=2)]
    """The names of the two nodes."""
    block: "Block | None" = None
    """The link works while this is up; without it, always."""
    directed: Flag = False
    """Whether it leads only from the first end to the second."""


class NetworkNode(Request):
    """A node that can fail."""

    name: Name
    """As the links call it."""
    block: "Block"
    """The node works while this is up."""


class NetworkBlock(BaseBlock):
    """Up while working links and nodes join `source` to `target`."""

    type: Literal["network"] = Field(description=_KIND)
    source: Name
    """The node that a path starts from."""
    target: Name
    """The node that it must reach."""
    links: Annotated[list[NetworkLink], Field(min_length=1, max_length=MAX_LINKS, fail_fast=True)]
    """At most 2,000."""
    nodes: Annotated[list[NetworkNode], Field(max_length=MAX_LINKS, fail_fast=True)] = Field(
        default_factory=list
    )
    """The nodes that can fail. The others never do."""

    @model_validator(mode="after")
    def _is_connected(self) -> Self:
        refuse_all(self._faults())
        places = self.places()
        if not is_joined([Link(places[x.ends[0]], places[x.ends[1]], x.directed, None) for x in self.links]):
            remedy = f"No path leads here from `{self.source}`. Check the links' `ends` and `directed`."
            refuse(remedy, "target")
        return self

    def _faults(self) -> Iterator[tuple[str, Path]]:
        ends = dict.fromkeys(end for link in self.links for end in link.ends)
        if self.source == self.target:
            yield "Give a node other than `source`.", ("target",)
        for place, link in enumerate(self.links):
            if link.ends[0] == link.ends[1]:
                yield "Give two different nodes.", ("links", place, "ends")
        for field, name in (("source", self.source), ("target", self.target)):
            if name not in ends:
                yield unknown("end of a link", name, ends), (field,)
        listed = set()
        for place, node in enumerate(self.nodes):
            if node.name not in ends:
                yield unknown("end of a link", node.name, ends), ("nodes", place, "name")
            elif node.name in listed:
                yield f"List `{node.name}` once, with its blocks under `all`.", ("nodes", place, "name")
            listed.add(node.name)

    def places(self) -> dict[str, int]:
        """A number for each node: 0 for the source and 1 for the target."""
        names = dict.fromkeys([self.source, self.target, *(end for link in self.links for end in link.ends)])
        return {name: place for place, name in enumerate(names)}


ModelBlock = SeriesBlock | HyperexpBlock | InspectionBlock | InterruptedBlock | MarkovBlock
LeafBlock = ModelBlock | FixedBlock | ComponentBlock | ScheduledBlock
AnyBlock = GroupBlock | LeafBlock | NetworkBlock | RefBlock
Block = Annotated[AnyBlock, Field(discriminator="type"), any_case_tag("type")]
for _nested in (GroupBlock, NetworkLink, NetworkNode, NetworkBlock):
    _nested.model_rebuild()


def members_of(block: AnyBlock, pointer: str) -> list[tuple[str, AnyBlock]]:
    """The blocks that stand directly in this one, with their JSON pointers."""
    if isinstance(block, GroupBlock):
        return [(f"{pointer}/blocks/{place}", member) for place, member in enumerate(block.blocks)]
    if not isinstance(block, NetworkBlock):
        return []
    links = [(f"{pointer}/links/{place}/block", x.block) for place, x in enumerate(block.links) if x.block]
    return links + [(f"{pointer}/nodes/{place}/block", node.block) for place, node in enumerate(block.nodes)]


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """The remedy for a name that nothing has."""
    by_lower = {each.lower(): each for each in known}
    # Comparing spellings is slow, and a refusal must be quick.
    likely = [name.lower()] if name.lower() in by_lower else list(by_lower)[:_MOST_COMPARED]
    nearest = get_close_matches(name.lower(), likely, n=1)
    return f"No {kind} is named `{name}`." + (f" Did you mean `{by_lower[nearest[0]]}`?" if nearest else "")
