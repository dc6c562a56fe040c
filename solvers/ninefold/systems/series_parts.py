"""Independent parts in series. The system has not failed while none of them has, so R = Π Rᵢ."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ninefold.chains.chain import gathered
from ninefold.systems.description import ChainLeaf, Component, Constant, Leaf, Submodel, System, Window
from ninefold.systems.modules import Module, find_modules
from ninefold.systems.simplify import simplified
from ninefold.systems.structure import Builder, Structure


def single_points(structure: Structure) -> set[int]:
    """The leaves whose failure alone takes the system down."""
    # For each node, as bits: the leaves that take it down alone. All of them, if it is down anyway.
    fatal = [1 << leaf for leaf in range(structure.leaves)]
    for gate in structure.gates:
        reached = [-1] + [0] * max(gate.fatal, 0)
        for each in (fatal[node] for node in gate.inputs if fatal[node]):
            reached[1:] = [more | fewer & each for fewer, more in itertools.pairwise(reached)]
        fatal.append(reached[-1])
    return {leaf for leaf in range(structure.leaves) if fatal[-1] >> leaf & 1}


def factors(system: System, ties: Sequence[Sequence[int]]) -> list[System]:
    """As many parts as there are in series, with no leaf and no tie between them."""
    modules, count = find_modules(simplified(system.structure), ties), len(system.leaves)
    tied = {leaf for tie in ties for leaf in tie}
    parts, waiting = [], [count + len(modules) - 1]
    while waiting:
        module = modules[node - count] if (node := waiting.pop()) >= count else None
        is_series = module and module.is_one_gate and module.structure.gates[0].kind == "all"
        if module and is_series and tied.isdisjoint(module.inputs):
            waiting += module.inputs[::-1]
        else:
            parts.append(_subsystem(system, modules, node))
    return parts


def crew_factors(system: System) -> list[System]:
    """What happens at fixed times goes with a crew that has such times too, since a table would blur them."""
    parts = factors(system, system.ties())
    if not any(part.leaves for part in parts):  # A link that cannot fail bypasses them all.
        return [system.without_crews()]
    if not any(part.ties() and any(map(_is_timed, part.leaves)) for part in parts):
        return parts
    timed = [place for place, leaf in enumerate(system.leaves) if _is_timed(leaf)]
    return factors(system, [*system.ties(), timed])


def _is_timed(leaf: Leaf) -> bool:
    return (
        bool(leaf.proof_test or leaf.replacement) if isinstance(leaf, Component) else isinstance(leaf, Window)
    )


def _subsystem(system: System, modules: list[Module], top: int) -> System:
    count, nodes = len(system.leaves), [top]
    for node in nodes:
        nodes += modules[node - count].inputs if node >= count else ()
    leaves = sorted(node for node in nodes if node < count)
    builder, names = Builder(len(leaves)), {leaf: place for place, leaf in enumerate(leaves)}
    for node in sorted(nodes)[len(leaves) :]:
        inputs, structure = modules[node - count]
        names[node] = builder.copy(structure, [names[each] for each in inputs])
    return System(builder.structure(names[top]), tuple(system.leaves[leaf] for leaf in leaves), system.crews)


def in_series(parts: Sequence[System]) -> System:
    """They must be parts of one system."""
    leaves = tuple(leaf for part in parts for leaf in part.leaves)
    builder, nodes = Builder(len(leaves)), iter(range(len(leaves)))
    tops = [builder.copy(part.structure, [next(nodes) for _ in part.leaves]) for part in parts]
    return System(builder.structure(builder.add(len(tops), tops)), leaves, parts[0].crews if parts else ())


def never_recovers(leaf: Leaf) -> bool:
    if isinstance(leaf, Component):
        return not (leaf.repair or leaf.replacement)
    if isinstance(leaf, ChainLeaf):
        return not leaf.chain.leaves(~leaf.up).any()
    if isinstance(leaf, Submodel):
        return bool(leaf.over_time and leaf.over_time.never_recovers)
    return isinstance(leaf, Constant)


class UntilFailure(NamedTuple):
    """A system as far as its first failure goes."""

    unrepaired: System
    """All the parts in which nothing recovers, so that R(t) = A(t)."""
    repaired: list[System]
    deadline: float
    """When a window or a replacement surely takes the system down."""


def until_failure(system: System) -> UntilFailure:
    """A single point of failure is never repaired in time, and is up wherever else it stands."""
    points, builder = single_points(system.structure), Builder(len(system.leaves))
    leaves, nodes, deadline = list(system.leaves), list(range(len(system.leaves))), math.inf
    for place in points:
        nodes[place] = builder.add(0, ())
        if isinstance(leaf := leaves[place], Window):
            leaves[place], deadline = Constant(0.0), min(deadline, leaf.first)
        elif isinstance(leaf, Component):
            leaves[place] = Component(leaf.lifetime, age=leaf.age)
            if leaf.replacement:
                deadline = min(deadline, max(leaf.replacement.age - leaf.age, 0))
    top = builder.add(1 + len(points), (*points, builder.copy(system.structure, nodes)))
    rest = System(builder.structure(top), tuple(leaves), system.crews)
    unrepaired, repaired = list[System](), list[System]()
    for part in factors(rest, rest.ties()):
        is_simple = all(isinstance(x, Component | Constant) and never_recovers(x) for x in part.leaves)
        (unrepaired if is_simple else repaired).append(part)
    return UntilFailure(in_series(unrepaired), repaired, deadline)


def may_never_fail(system: System) -> bool:
    """Whether it stays up if every leaf goes down that must."""
    return bool(system.structure.is_up(np.array([[_may_last(leaf) for leaf in system.leaves]]))[0])


def _may_last(leaf: Leaf) -> bool:
    if isinstance(leaf, ChainLeaf):
        stopped = leaf.chain.until_leaving(leaf.up)
        backwards = stopped._replace(sources=stopped.targets, targets=stopped.sources)
        reached = stopped.reachable(gathered(leaf.start, leaf.up))
        return bool((reached & ~backwards.reachable(stopped.size - 1)).any())
    return isinstance(leaf, Constant) and leaf.unavailability < 1
