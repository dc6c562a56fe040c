"""The request of `/system`, and the rules that hold between its parts."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ninefold.laws.forms import ExponentialLaw
from ninefold.meaning import SETTING, Meaning
from ninefold.models.system.blocks import MAX_BLOCKS, Block, BlockName, ComponentBlock, Name, unknown
from ninefold.models.system.outline import Outline, path_of
from ninefold.over_time.sla import AskedSla
from ninefold.schema import (
    ANY_CASE,
    Flag,
    Number,
    Probability,
    Request,
    Seed,
    TransientRequest,
    refuse,
    whole_number,
)
from ninefold.validation import Path, refuse_all

MAX_REFS = 100_000
MAX_DEPTH = 24
MAX_CUT_SETS = 1_000
DEFAULT_TOLERANCE = 0.01
"""A simulation meets it in seconds, and a tenth of it hardly ever within the standard effort."""
_LOG_RAREST_AGE = -500.0
"""Of the chance of reaching an age; laws are tabulated a little further."""
_ALIKE = 1.01
"""The rates of a common cause's members may differ by this factor, as a rounded mean and its rate do."""
_NEEDS_DOWN_TIME = (
    "Add it, or remove `sla`. A percentage alone does not say whether the down time comes as many short "
    "outages or a few long ones, and the chance of missing a promise depends on that."
)

CutSetLimit = Annotated[int, *whole_number(0, MAX_CUT_SETS), SETTING]


class RepairCrew(Request):
    """Repairers whom components share. A repair is never interrupted."""

    name: Name
    """What a component's `crew` calls it."""
    size: Annotated[int, *whole_number(1, MAX_BLOCKS)] = 1
    """How many repairs it can do at once."""
    order: Annotated[Literal["arrival", "listed"], ANY_CASE] = "arrival"
    """Which waiting component is next: the first to call, or the first in the request."""


class CommonCause(Request):
    """The beta-factor model: one more component, which holds all the members down while it is."""

    name: Name
    """What the answer calls it."""
    members: Annotated[list[BlockName], Field(min_length=2, max_length=MAX_BLOCKS)]
    """Like components with an exponential lifetime. The cause has the first one's repair and tests."""
    beta: Probability
    """β: the share of each member's failure rate that is the cause's."""


class SystemRequest(TransientRequest):
    """A reliability block diagram."""

    root: Block
    """The whole system: at most 20,000 blocks with `definitions`, nested at most 24 deep."""
    definitions: list[Block] = Field(default_factory=list, fail_fast=True)
    """Named blocks, for `ref`s."""
    crews: Annotated[list[RepairCrew], Field(max_length=MAX_BLOCKS, fail_fast=True)] = Field(
        default_factory=list
    )
    """The repair crews that components name."""
    common_causes: Annotated[list[CommonCause], Field(max_length=MAX_BLOCKS, fail_fast=True)] = Field(
        default_factory=list
    )
    """Causes that fail several components at once."""
    cut_sets: CutSetLimit = 10
    """How many minimal cut sets to list; 0 skips that work."""
    include_mttf: Flag | None = None
    """True: `mttf` to `tolerance`, whatever that costs. False: none. By default it is given for a system
    with components, where that is quick and needs no simulation."""
    sla: AskedSla = None
    tolerance: Annotated[Number, Field(ge=1e-12, le=0.5), Meaning("relative_error"), SETTING] = (
        DEFAULT_TOLERANCE
    )
    """The relative error wanted in each figure. Methods that do not simulate go far below it where that is
    quick."""
    effort: Annotated[Literal["quick", "standard", "thorough"], ANY_CASE] = "standard"
    """How much work a simulation may spend before giving up; counted in work, not by the clock."""
    seed: Seed = 0
    """Seeds a simulation. The same request gives the same answer, on any number of cores."""

    @model_validator(mode="before")
    @classmethod
    def _is_within_limits(cls, data: Any) -> Any:
        # Before the blocks are read, so that a huge system is refused at once.
        blocks, refs = 0, 0
        for field, level in (("root", [_field(data, "root")]), ("definitions", _listed(data, "definitions"))):
            for _ in range(MAX_DEPTH):
                new_refs = sum(_field(each, "type") == "ref" for each in level[: MAX_BLOCKS + MAX_REFS])
                blocks, refs = blocks + len(level) - new_refs, refs + new_refs
                if blocks > MAX_BLOCKS or refs > MAX_REFS:
                    limit = f"A system has at most {MAX_BLOCKS:,} blocks and {MAX_REFS:,} refs"
                    refuse(f"{limit}; give a solved part as a `fixed` block.", field)
                if not (level := [member for block in level for member in _members(block)]):
                    break
            else:
                refuse(f"Blocks nest at most {MAX_DEPTH} deep; move the inner ones to `definitions`.", field)
        return data

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        outline = self.outline()
        refuse_all(outline.faults())
        checks = self._component_faults, self._cause_faults, self._sla_faults
        refuse_all(fault for check in checks for fault in check(outline))
        return self

    def outline(self) -> Outline:
        return Outline(self.root, self.definitions)

    def _component_faults(self, outline: Outline) -> Iterator[tuple[str, Path]]:
        crews: dict[str, int] = {}
        for place, crew in enumerate(self.crews):
            if crews.setdefault(crew.name, place) != place:
                remedy = f"Another crew is named `{crew.name}`; give each its own name."
                yield remedy, ("crews", place, "name")
        for pointer, block in outline.blocks.items():
            if block.type != "component":
                continue
            if block.crew and block.crew not in crews:
                yield f"{unknown('crew', block.crew, crews)} List it in `crews`.", path_of(pointer, "crew")
            if (life := block.lifetime.distribution(self.unit)).mean < 1e-40:
                yield "Give a law whose mean is above 0.", path_of(pointer, "lifetime")
            elif block.age and not life.is_exponential and life.log_sf(block.age) < _LOG_RAREST_AGE:
                remedy = "No unit of this `lifetime` lives so long; check the age and its unit."
                yield remedy, path_of(pointer, "age")

    def _sla_faults(self, outline: Outline) -> Iterator[tuple[str, Path]]:
        used = outline.in_use() if self.sla else set()
        for pointer, block in outline.blocks.items():
            is_bare = block.type == "fixed" and block.unavailability and not block.mean_down_time
            if is_bare and pointer in used:
                yield _NEEDS_DOWN_TIME, path_of(pointer, "mean_down_time")

    def _cause_faults(self, outline: Outline) -> Iterator[tuple[str, Path]]:
        shares: dict[str, float] = {}
        for place, cause in enumerate(self.common_causes):
            rates: dict[str, float] = {}
            for index, name in enumerate(cause.members):
                path = ("common_causes", place, "members", index)
                if fault := outline.naming_fault(name):
                    yield fault, path
                    continue
                member = outline.blocks[outline.pointers[name][0]]
                shares[name] = shares.get(name, 0) + cause.beta
                if not isinstance(member, ComponentBlock) or not isinstance(member.lifetime, ExponentialLaw):
                    yield f"Name a `component` with an `exponential` lifetime; `{name}` is not one.", path
                elif name in rates:
                    yield f"Name `{name}` once.", path
                elif shares[name] > 1 + 1e-12:
                    yield f"The `beta`s of the causes of `{name}` add up to more than 1; lower them.", path
                else:
                    rates[name] = member.lifetime.rate_per(self.unit)
                    if not 1 / _ALIKE <= rates[name] / rates[first := next(iter(rates))] <= _ALIKE:
                        yield f"Members must be alike; give `{name}` the failure rate of `{first}`.", path


def _field(data: Any, name: str) -> Any:
    return data.get(name) if isinstance(data, dict) else getattr(data, name, None)


def _listed(data: Any, name: str) -> list[Any]:
    return items if isinstance(items := _field(data, name), list) else []


def _members(block: Any) -> list[Any]:
    if _field(block, "links") is None:
        return _listed(block, "blocks")
    return [_field(each, "block") for each in _listed(block, "links") + _listed(block, "nodes")]
