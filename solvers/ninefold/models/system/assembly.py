"""From the blocks of a request to gates over leaves."""

import math
from collections import Counter
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple, cast

from ninefold.errors import NinefoldError
from ninefold.indices import LOG_SMALLEST, LongRun, log
from ninefold.laws.distribution import Distribution
from ninefold.laws.elementary import Gamma
from ninefold.laws.forms import Law
from ninefold.models.system.blocks import GROUP_TYPES, ComponentBlock, GroupBlock, LeafBlock, NetworkBlock
from ninefold.models.system.contract import SystemRequest
from ninefold.systems.description import (
    Component,
    Constant,
    Crew,
    Leaf,
    ProofTest,
    Replacement,
    Submodel,
    Window,
)
from ninefold.systems.network import Link, add_network
from ninefold.systems.structure import Builder, Structure


class Part(NamedTuple):
    """A leaf of the system, and how the answer calls it."""

    pointer: str
    name: str
    type: str
    leaf: Leaf | None
    """None for a model's block, which is made a leaf once that model is solved."""


class Assembly:
    """The parts are in the order of the request, with the common causes last."""

    def __init__(self, request: SystemRequest) -> None:
        self._request, self._laws = request, dict[str, Distribution]()
        self.outline = outline = request.outline()
        self.used = outline.in_use()
        # A component that the system can do without still takes its crew's time.
        leaves: dict[str, Any] = {
            pointer: block
            for pointer, block in outline.blocks.items()
            if block.type not in (*GROUP_TYPES, "ref")
            and (pointer in self.used or (block.type == "component" and block.crew))
        }
        work = Counter(block.crew for block in leaves.values() if block.type == "component")
        busy = [crew for crew in request.crews if work[crew.name] > crew.size]
        self.crews = tuple(Crew(crew.size, crew.order) for crew in busy)
        self._crew_places = {crew.name: place for place, crew in enumerate(busy)}
        self.parts = [
            Part(pointer, block.name or pointer, block.type, self._leaf(block))
            for pointer, block in leaves.items()
        ]
        self._causes_of: dict[int, list[int]] = {}
        self._add_common_causes()

    def _law(self, law: Law) -> Distribution:
        """Like components share their laws, so that they are solved once."""
        if (key := law.model_dump_json()) not in self._laws:
            self._laws[key] = law.distribution(self._request.unit)
        return self._laws[key]

    def _leaf(self, block: LeafBlock) -> Leaf | None:
        if block.type == "fixed":
            down, length = block.unavailability, block.mean_down_time
            if not (down and length):
                return Constant(down)
            return Submodel(LongRun(math.log1p(-down), log(down), log(down) - log(length)), 0.0, 0.0)
        if block.type == "scheduled":
            return Window(block.interval, block.duration, _first(block.interval, block.first))
        return _as_window(self._component(block)) if block.type == "component" else None

    def _component(self, block: ComponentBlock) -> Component:
        lifetime, test, plan = self._law(block.lifetime), block.proof_test, block.replacement
        # A unit may never reach its replacement, or never fail before it.
        failing, lasting = lifetime.log_tails(plan.age) if plan else (0, 0)
        test = test if failing > LOG_SMALLEST else None
        return Component(
            lifetime,
            self._law(block.repair) if block.repair else None,
            block.age,
            self._crew_places.get(block.crew or ""),
            ProofTest(test.interval, _first(test.interval, test.first)) if test else None,
            Replacement(plan.age, self._law(plan.duration)) if plan and lasting > LOG_SMALLEST else None,
        )

    def _add_common_causes(self) -> None:
        places = {part.pointer: place for place, part in enumerate(self.parts)}
        taken = dict[int, float]()
        for index, cause in enumerate(self._request.common_causes):
            pointers = [self.outline.pointers[name][0] for name in cause.members]
            members = [self._component(cast(ComponentBlock, self.outline.blocks[each])) for each in pointers]
            rate = sum(1 / member.lifetime.mean for member in members) / len(members)
            alike = Component(_exponential(1 / rate), members[0].repair, proof_test=members[0].proof_test)
            for place in (places[each] for each in pointers if each in places):
                self._causes_of.setdefault(place, []).append(len(self.parts))
                taken[place] = taken.get(place, 0) + cause.beta
            pointer = f"/common_causes/{index}"
            self.parts.append(Part(pointer, cause.name, "common_cause", _thinned(alike, cause.beta)))
        for place, share in taken.items():
            if isinstance(member := self.parts[place].leaf, Component):
                self.parts[place] = self.parts[place]._replace(leaf=_thinned(member, 1 - share))

    def structure(self) -> Structure:
        builder, outline = Builder(len(self.parts)), self.outline
        nodes = {part.pointer: place for place, part in enumerate(self.parts)}
        for place, causes in self._causes_of.items():
            nodes[self.parts[place].pointer] = builder.add(1 + len(causes), (place, *causes))
        for pointer in outline.groups():
            if pointer in self.used:
                block, members = outline.blocks[pointer], [nodes[each] for each in outline.members(pointer)]
                if isinstance(block, GroupBlock):
                    nodes[pointer] = builder.add(block.needed, members)
                elif isinstance(block, NetworkBlock):
                    nodes[pointer] = _network(builder, block, members, pointer)
        return builder.structure(nodes[outline.followed("/root")])


def _first(interval: float, first: float | None) -> float:
    return interval if first is None else first


def _thinned(component: Component, share: float) -> Component | Constant:
    """With this share of its constant rate of failing."""
    if share <= 0 and not component.replacement:
        return Constant(0.0)
    return replace(component, lifetime=_exponential(component.lifetime.mean / max(share, 1e-100)))


@lru_cache(maxsize=256)
def _exponential(mean: float) -> Gamma:
    """One for the like members of a common cause, so that they are solved once."""
    return Gamma(1, mean)


def _as_window(component: Component) -> Component | Window:
    """Units whose times are all fixed stay in step with each other, as independent ones would not."""
    life, plan = component.lifetime, component.replacement
    if plan and plan.age <= life.minimum and not life.cdf(plan.age):
        up, down = plan.age, plan.duration
    elif component.repair and not life.variance and component.crew is None and not component.proof_test:
        up, down = life.mean, component.repair
    else:
        return component
    if down.variance or not down.mean:
        return component
    return Window(up + down.mean, down.mean, max(up - component.age, 0))


def _network(builder: Builder, block: NetworkBlock, members: list[int], pointer: str) -> int:
    places, inputs = block.places(), iter(members)
    links = [
        Link(places[link.ends[0]], places[link.ends[1]], link.directed, next(inputs) if link.block else None)
        for link in block.links
    ]
    try:
        return add_network(builder, links, {places[node.name]: next(inputs) for node in block.nodes})
    except NinefoldError as error:
        raise error.under(pointer) from None
