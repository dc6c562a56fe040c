"""Orders of the variables of a decision diagram. Its size depends on little else, and no one order suits all.

The first is the dynamic weight assignment of Minato, Ishiura and Yajima, "Shared binary decision diagram with
attributed edges for efficient Boolean function manipulation", 27th Design Automation Conference, 1990. The
others are depth-first walks.
"""

from collections.abc import Iterator, Sequence

from ninefold.progress import checkpoint
from ninefold.systems.structure import Structure

_MOST_STEPS = 3_000_000
"""Leaves times inputs of gates, for weights that are worked out afresh for each leaf: about 0.2 s."""


def variable_orders(structure: Structure, *, quick: bool) -> Iterator[list[int]]:
    """Orders of the leaves, from the top of the diagram down. `quick` ones take no time to find."""
    inputs = [gate.inputs for gate in structure.gates]
    if not quick and structure.leaves * sum(map(len, inputs)) <= _MOST_STEPS:
        yield _heaviest_first(structure)
    # A network's gates are made link by link from the last, and its links are in a good order already.
    latest_first = (each for gate in inputs[::-1] for each in gate)
    yield [each for each in dict.fromkeys(latest_first) if each < structure.leaves]
    yield _depth_first(structure, [-weight for weight in _weights(structure.leaves, inputs)])
    if not quick:
        yield _depth_first(structure, _sizes(structure))


def _weights(leaves: int, gates: Sequence[Sequence[int]]) -> list[float]:
    """What each node gets, if the top has 1 and each gate divides its own evenly among its inputs."""
    weights = [0.0] * (leaves + len(gates) - 1) + [1.0]
    for node in range(len(weights) - 1, leaves - 1, -1):
        if inputs := gates[node - leaves]:
            share = weights[node] / len(inputs)
            for each in inputs:
                weights[each] += share
    return weights


def _heaviest_first(structure: Structure) -> list[int]:
    """Each leaf is struck out once taken, so that its weight goes to its neighbours and they come next."""
    count, gates = structure.leaves, [list(gate.inputs) for gate in structure.gates]
    parents: dict[int, list[int]] = {}
    for node, inputs in enumerate(gates, count):
        for each in inputs:
            parents.setdefault(each, []).append(node)
    left, order = [leaf for leaf in range(count) if leaf in parents], []
    while left:
        checkpoint()
        order.append(heaviest := max(left, key=_weights(count, gates).__getitem__))
        left.remove(heaviest)
        struck = [heaviest]
        for node in struck:
            for parent in parents.get(node, ()):
                gates[parent - count].remove(node)
                struck += [] if gates[parent - count] else [parent]
    return order


def _sizes(structure: Structure) -> list[float]:
    """How many leaves each node has below it, a shared one once for each way to it."""
    sizes = [1.0] * structure.leaves
    for gate in structure.gates:
        sizes.append(sum(sizes[each] for each in gate.inputs))
    return sizes


def _depth_first(structure: Structure, ranks: list[float]) -> list[int]:
    """The leaves as a walk meets them that takes each gate's inputs by rising rank."""
    met: dict[int, None] = {}
    waiting = [structure.top]
    while waiting:
        if (node := waiting.pop()) not in met:
            met[node] = None
            if node >= structure.leaves:
                inputs = structure.gates[node - structure.leaves].inputs
                waiting += sorted(inputs, key=ranks.__getitem__)[::-1]
    return [node for node in met if node < structure.leaves]
