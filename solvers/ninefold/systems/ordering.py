"""Orders of the variables of a decision diagram. Its size depends on little else, and no one order suits all.

Bouissou, Bruyère and Rauzy, "BDD based fault-tree processing: a comparison of variable ordering heuristics",
ESREL 1997, compare such depth-first orders. The weights of the first are those of Minato, Ishiura and
Yajima, "Shared binary decision diagram with attributed edges", DAC 1990.
"""

from collections.abc import Iterator

from ninefold.systems.structure import Structure


def variable_orders(structure: Structure) -> Iterator[list[int]]:
    """Orders of the leaves, from the top of the diagram down. The first did best on the Aralia trees."""
    yield _depth_first(structure, [-share for share in _shares(structure)])
    # A network's gates are made link by link from the last, and its links are in a good order already.
    latest_first = (each for gate in structure.gates[::-1] for each in gate.inputs)
    yield [each for each in dict.fromkeys(latest_first) if each < structure.leaves]
    sizes = _sizes(structure)
    yield _depth_first(structure, sizes)
    yield _depth_first(structure, [-size for size in sizes])


def _shares(structure: Structure) -> list[float]:
    """What each node gets, if the top has 1 and each gate divides its own evenly among its inputs."""
    shares = [0.0] * structure.top + [1.0]
    for node in range(structure.top, structure.leaves - 1, -1):
        inputs = structure.gates[node - structure.leaves].inputs
        for each in inputs:
            shares[each] += shares[node] / len(inputs)
    return shares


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
                waiting += sorted(structure.gates[node - structure.leaves].inputs, key=ranks.__getitem__)[
                    ::-1
                ]
    return [node for node in met if node < structure.leaves]
