"""How near a state is to an outage: the importance function of the splitting, compiled.

It is the probability I that the system is down, if the leaves that are down stay so and each other is down
with its own `chance`. One pass up the decision diagram gives I, and one pass down each ∂I/∂chance.
"""

import math
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats, Integers
from ninefold.simulation.compiler import nested
from ninefold.systems.simulation.records import Records

CHANCE, LEVEL, IS_DOWN, ORDER, GAIN, EXPOSURE = range(6)
"""I; ln I with the boosts of the leaves that are down; 0 or 1. Then, averaged over the ways to an outage: how
many more leaves must fail, the factor by which the next raises I, and the exposure in its `chance`."""
SLOPE, IS_CRITICAL = range(2)
LEAST_CHANCE = 1e-290
_MOST_CACHED = 2**17
"""States times leaves: 2 MB, which stays in the processor's cache."""


class Cache(NamedTuple):
    """A state has the row that its hash names, until another takes it."""

    keys: Integers
    states: Floats
    leaves: Floats
    nodes: Floats
    """Room to work in."""


def new_cache(leaves: int, nodes: int) -> Cache:
    rows = 2 ** int(math.log2(min(max(_MOST_CACHED // leaves, 16), 4096)))
    return Cache(
        np.zeros(rows, dtype=np.int64), np.empty((rows, 6)), np.empty((rows, leaves, 2)), np.empty((nodes, 2))
    )


@nested
def _evaluate(diagram: Integers, leaves: Records, clocks: Records, cache: Cache, row: int) -> None:
    nodes, root = cache.nodes, len(diagram) - 1
    for leaf in range(len(leaves)):
        cache.leaves[row, leaf, SLOPE] = cache.leaves[row, leaf, IS_CRITICAL] = 0.0
    # Once with the chances, and once with 0 for them, which gives the state itself.
    for column in (SLOPE, IS_CRITICAL):
        nodes[0, 0], nodes[1, 0] = 0.0, 1.0
        for node in range(2, root + 1):
            clock = clocks[diagram[node, 0]]
            chance = clock.chance if column == SLOPE else 1.0 * clock.down
            nodes[node, 0] = chance * nodes[diagram[node, 1], 0] + (1 - chance) * nodes[diagram[node, 2], 0]
            nodes[node, 1] = 1.0 * (node == root)
        for node in range(root, 1, -1):
            leaf, high, low = diagram[node, 0], diagram[node, 1], diagram[node, 2]
            chance = clocks[leaf].chance if column == SLOPE else 1.0 * clocks[leaf].down
            cache.leaves[row, leaf, column] += nodes[node, 1] * max(nodes[high, 0] - nodes[low, 0], 0.0)
            nodes[high, 1] += nodes[node, 1] * chance
            nodes[low, 1] += nodes[node, 1] * (1 - chance)
        cache.states[row, CHANCE if column == SLOPE else IS_DOWN] = nodes[root, 0]
    whole = max(cache.states[row, CHANCE], LEAST_CHANCE)
    level, order, gain, log_exposure = math.log(whole), 1e-30, 0.0, 0.0
    for leaf in range(len(leaves)):
        if clocks[leaf].down:
            level += math.log(leaves[leaf].boost)
        else:
            slope = cache.leaves[row, leaf, SLOPE] / whole
            elasticity = clocks[leaf].chance * slope
            order, gain = order + elasticity, gain + elasticity * slope
            log_exposure += elasticity * leaves[leaf].log_exposure
    state = cache.states[row]
    state[CHANCE], state[LEVEL], state[ORDER] = whole, level, order
    state[GAIN], state[EXPOSURE] = gain / order, math.exp(log_exposure / order)


@nested
def row_of(diagram: Integers, leaves: Records, clocks: Records, cache: Cache) -> int:
    """Of this state in the cache."""
    key = np.uint64(1)
    for leaf in range(len(clocks)):
        key = (key ^ np.float64(clocks[leaf].chance).view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        key ^= key >> np.uint64(29)
    row = np.int64(key & np.uint64(len(cache.keys) - 1))
    if cache.keys[row] != np.int64(key):
        cache.keys[row] = np.int64(key)
        _evaluate(diagram, leaves, clocks, cache, row)  # type: ignore[arg-type]
    return row  # type: ignore[return-value]
