"""Cuts a structure into modules: parts that share nothing with the rest, and so can be solved alone.

A gate is a module if a depth-first walk meets all that lies below it only between entering and leaving it.
Dutuit and Rauzy, "A linear-time algorithm to find modules of fault trees", IEEE Transactions on Reliability
45 (1996).
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csgraph

from ninefold.systems.simplify import factorised, simplified
from ninefold.systems.structure import Builder, Gate, Structure


class Module(NamedTuple):
    inputs: tuple[int, ...]
    """Leaves of the system, and earlier modules: with n leaves, n + j stands for module j."""
    structure: Structure
    """Its leaf i is `inputs[i]`."""

    @classmethod
    def of_gate(cls, gate: Gate) -> "Module":
        count = len(gate.inputs)
        return cls(gate.inputs, Structure(count, (Gate(gate.needed, tuple(range(count))),)))

    @property
    def is_one_gate(self) -> bool:
        gates = self.structure.gates
        return len(gates) == 1 and sorted(gates[0].inputs) == list(range(len(self.inputs)))


def find_modules(structure: Structure, ties: Sequence[Sequence[int]] = ()) -> list[Module]:
    """Each comes after its inputs, and the last is the system. The leaves of a tie stay in one module."""
    inputs = [each for gate in structure.gates for each in gate.inputs]
    is_tree = len(set(inputs)) == len(inputs)
    if is_tree and not ties and all(0 < gate.needed <= len(gate.inputs) for gate in structure.gates):
        return [Module.of_gate(gate) for gate in structure.gates]
    structure = _with_independent_inputs_apart(_tied(factorised(structure), ties))
    leaves, gates = structure
    is_module, names, modules = _modular(structure), list(range(structure.top + 1)), list[Module]()
    for node in range(leaves, structure.top + 1):
        if is_module[node]:
            inner, outer = _interior(structure, is_module, node)
            places = {each: place for place, each in enumerate([*outer, *inner])}
            local = [gates[each - leaves] for each in inner]
            own = tuple(Gate(needed, tuple(places[each] for each in inputs)) for needed, inputs in local)
            part = Structure(len(outer), own)
            names[node] = leaves + len(modules)
            modules.append(Module(tuple(names[each] for each in outer), simplified(part) if ties else part))
    return modules


def _tied(structure: Structure, ties: Sequence[Sequence[int]]) -> Structure:
    """Puts each tied leaf in parallel with a gate that is never up, and that its whole tie feeds."""
    builder, names = Builder(structure.leaves), list(range(structure.leaves))
    for tie in ties:
        never = builder.add(len(tie) + 1, tie)
        for leaf in tie:
            names[leaf] = builder.add(1, (names[leaf], never))
    return builder.structure(builder.copy(structure, names)) if ties else structure


def _modular(structure: Structure) -> list[bool]:
    leaves, gates = structure
    first, last, left = ([0] * (structure.top + 1) for _ in range(3))
    waiting, clock = [structure.top], 0
    while waiting:
        node, clock = waiting.pop(), clock + 1
        if node < 0:
            left[~node] = clock
            continue
        last[node] = clock
        if not first[node]:
            first[node] = clock
            if node >= leaves:
                waiting += (~node, *gates[node - leaves].inputs)
    is_module = [True] * leaves
    for node, (_, inputs) in enumerate(gates, leaves):
        earliest = min((first[each] for each in inputs), default=clock)
        latest = max((last[each] for each in inputs), default=0)
        is_module.append(first[node] < earliest and latest < left[node])
        first[node], last[node] = min(first[node], earliest), max(last[node], latest)
    return is_module


def _interior(structure: Structure, is_module: list[bool], top: int) -> tuple[list[int], list[int]]:
    """The gates of the module at `top`, and its inputs, both in rising order."""
    seen, waiting = {top}, [top]
    while waiting:
        for each in structure.gates[waiting.pop() - structure.leaves].inputs:
            if each not in seen:
                seen.add(each)
                if not is_module[each]:
                    waiting.append(each)
    nodes = sorted(seen)[:-1]
    return [x for x in nodes if not is_module[x]] + [top], [x for x in nodes if is_module[x]]


def _with_independent_inputs_apart(structure: Structure) -> Structure:
    """Gives a gate of their own to those inputs of an `all` or an `any` that make a module together."""
    leaves, gates = structure
    is_module = _modular(structure)
    uses = Counter(each for gate in gates for each in gate.inputs)
    builder, names = Builder(leaves), list(range(leaves))
    for node, gate in enumerate(gates, leaves):
        alone = [each for each in gate.inputs if is_module[each] and uses[each] == 1]
        if gate.kind == "vote" or (is_module[node] and len(alone) == len(gate.inputs)):
            groups = [[each] for each in gate.inputs]
        elif is_module[node]:
            groups = _connected_inputs(structure, is_module, node)
        else:
            lone = set(alone)
            groups = [alone] * bool(alone) + [[each] for each in gate.inputs if each not in lone]
        named = [[names[each] for each in group] for group in groups]
        inputs = [group[0] if len(group) == 1 else builder.add(*gate.over(group)) for group in named]
        is_needless = len(inputs) == 1 and gate.kind != "vote"
        names.append(inputs[0] if is_needless else builder.add(*gate.over(inputs)))
    return builder.structure(names[-1])


def _connected_inputs(structure: Structure, is_module: list[bool], top: int) -> list[list[int]]:
    (leaves, gates), (inner, outer) = structure, _interior(structure, is_module, top)
    places = {node: place for place, node in enumerate(inner + outer)}
    links = [(places[x], places[each]) for x in inner[:-1] for each in gates[x - leaves].inputs]
    graph = coo_array((np.ones(len(links)), tuple(np.array(links, int).reshape(-1, 2).T)), (len(places),) * 2)
    parts, groups = csgraph.connected_components(graph, directed=False)[1].tolist(), dict[int, list[int]]()
    for each in gates[top - leaves].inputs:
        groups.setdefault(parts[places[each]], []).append(each)
    return list(groups.values())
