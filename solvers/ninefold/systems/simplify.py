"""Rewrites a structure into a smaller one with the same function.

The steps are those of Reay and Andrews, "A fault tree analysis strategy using binary decision diagrams",
Reliability Engineering and System Safety 78 (2002): contraction, and factorisation of inputs that always
occur together.
"""

from collections import Counter

from ninefold.systems.structure import Builder, Gate, Structure

_UP, _DOWN = -1, -2
_MOST_ROUNDS = 4
"""Each round can open the way for another. No Aralia tree gains from a fifth."""


def simplified(structure: Structure) -> Structure:
    """Without constants, twin gates, gates of one input, or `all` within `all` and `any` within `any`."""
    return _contracted(_without_trivia(structure))


def factorised(structure: Structure) -> Structure:
    """Simplified, and with one gate for the inputs that always stand side by side."""
    for _ in range(_MOST_ROUNDS):
        structure = simplified(structure)
        before, structure = structure, _grouped(structure)
        if len(structure.gates) == len(before.gates):
            break
    return structure


def _without_trivia(structure: Structure) -> Structure:
    builder, names = Builder(structure.leaves), list(range(structure.leaves))
    known: dict[Gate, int] = {}
    for gate in structure.gates:
        named = [names[each] for each in gate.inputs]
        inputs, needed = [each for each in named if each >= 0], gate.needed - named.count(_UP)
        if not 0 < needed <= len(inputs):
            names.append(_UP if needed <= 0 else _DOWN)
            continue
        gate = Gate(needed, tuple(inputs)).without_repeats()
        key = Gate(gate.needed, tuple(sorted(gate.inputs)))
        if key not in known:
            known[key] = gate.inputs[0] if len(gate.inputs) == 1 else builder.add(*gate)
        names.append(known[key])
    if names[-1] < 0:
        return Structure(structure.leaves, (Gate(int(names[-1] == _DOWN), ()),))
    return builder.structure(names[-1])


def _contracted(structure: Structure) -> Structure:
    leaves, gates = structure
    uses = Counter(each for gate in gates for each in gate.inputs)
    absorbed = {
        each
        for gate in gates
        for each in gate.inputs
        if each >= leaves and uses[each] == 1 and gates[each - leaves].kind == gate.kind != "vote"
    }
    if not absorbed:
        return structure
    builder, names = Builder(leaves), list(range(structure.top + 1))
    for node, gate in enumerate(gates, leaves):
        if node not in absorbed:
            inputs, waiting = [], list(gate.inputs[::-1])
            while waiting:
                if (each := waiting.pop()) in absorbed:
                    waiting += gates[each - leaves].inputs[::-1]
                else:
                    inputs.append(names[each])
            names[node] = builder.add(*gate.over(inputs).without_repeats())
    return builder.structure(names[-1])


def _grouped(structure: Structure) -> Structure:
    leaves, gates = structure
    parents: dict[int, list[int]] = {}
    for place, gate in enumerate(gates):
        for each in gate.inputs:
            parents.setdefault(each, []).append(place)
    siblings: dict[tuple[int, ...], list[int]] = {}
    for each, places in parents.items():
        if len(places) > 1:
            siblings.setdefault(tuple(places), []).append(each)
    group_of = {
        each: group
        for places, group in siblings.items()
        if len(group) > 1 and {gates[place].kind for place in places} in ({"all"}, {"any"})
        for each in group
    }
    if not group_of:
        return structure
    builder, names = Builder(leaves), list(range(leaves))
    made: dict[int, int] = {}
    for gate in gates:
        for group in (group_of[each] for each in gate.inputs if each in group_of):
            if group[0] not in made:
                made |= dict.fromkeys(group, builder.add(*gate.over([names[each] for each in group])))
        inputs = [made.get(each, names[each]) for each in gate.inputs]
        names.append(builder.add(*gate.over(inputs).without_repeats()))
    return builder.structure(names[-1])
