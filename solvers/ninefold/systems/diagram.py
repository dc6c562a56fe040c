"""Binary decision diagrams of a module, built by OxiDD and handed over as arrays.

A node stands for f = x·f₁ + x̄·f₀, where x says that a leaf is down and f that the module is. Bryant,
"Graph-based algorithms for Boolean function manipulation", IEEE Transactions on Computers 35 (1986).
"""

import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from ninefold.arrays import Integers
from ninefold.errors import UnsolvableError
from ninefold.progress import announce_long_work, checkpoint
from ninefold.systems.ordering import variable_orders
from ninefold.systems.structure import Gate, Structure

MAX_NODES = 2_000_000
"""Of a finished diagram. Exporting and evaluating one of this size takes about 500 MB."""
_MAX_BUILT = 4_000_000
"""Nodes made on the way, at 60 bytes and about 1 µs each, so that a refusal comes within seconds."""
_EASY_NODES_PER_INPUT = 10
"""A diagram this small is not worth a search for a better order. A network needs about 1."""
_TRIAL_NODES = 600_000
"""Each order may first make this many, in about 0.15 s. The Aralia trees need at most 550,000."""
_SPARE_NODES = 1_000
_CACHED_PER_GATE, _MOST_CACHED = 2_000, 2**19
"""Entries in OxiDD's cache of results. Clearing them is most of the cost of a small diagram."""


class Diagram(NamedTuple):
    """Nodes 0 and 1 are false and true. The others follow from the bottom level up to the root."""

    leaves: Integers
    """The leaf that each node asks about."""
    high: Integers
    low: Integers

    @property
    def size(self) -> int:
        return len(self.leaves)

    def levels(self) -> Iterator[tuple[int, slice]]:
        """Each leaf with its nodes, from the bottom up."""
        edges = [*(np.flatnonzero(np.diff(self.leaves)) + 1).tolist(), self.size]
        for first, end in itertools.pairwise(edges):
            yield int(self.leaves[first]), slice(first, end)


def decision_diagram(structure: Structure) -> Diagram:
    """Of a structure that is neither always up nor always down."""
    furthest, most_gates = [], -1
    easy = _EASY_NODES_PER_INPUT * sum(len(gate.inputs) for gate in structure.gates)
    for most_nodes, quick in ((min(easy, _MAX_BUILT), True), (_TRIAL_NODES, False)):
        for order in variable_orders(structure, quick=quick):
            if isinstance(built := _build(structure, order, most_nodes), Diagram):
                return built
            if built > most_gates:
                furthest, most_gates = order, built
    announce_long_work()
    if isinstance(built := _build(structure, furthest, _MAX_BUILT), Diagram):
        return built
    raise UnsolvableError.at(
        "/root",
        f"The structure is too large to solve exactly: {structure.leaves:,} of its blocks are shared or "
        f"interwoven, and their decision diagram passes the limit on memory ({MAX_NODES:,} nodes). "
        "Share fewer blocks, or solve a part alone and give it as a `fixed` block.",
    )


def _build(structure: Structure, order: list[int], most_nodes: int) -> Diagram | int:
    """The diagram, or else how many gates were built before the nodes ran out."""
    # OxiDD collects garbage, at a moment of its own choice, only when it is nearly full.
    cached = min(_CACHED_PER_GATE * len(structure.gates), _MOST_CACHED)
    manager = BDDManager(most_nodes * 5 // 4 + _SPARE_NODES, cached, 1)
    down = dict(zip(order, map(manager.var, manager.add_vars(len(order))), strict=True))
    for built, gate in enumerate(structure.gates):
        checkpoint()
        try:
            down[structure.leaves + built] = _gate_down(manager, gate, [down[each] for each in gate.inputs])
        except DDMemoryError:
            return built
        if manager.approx_num_inner_nodes() > most_nodes:
            return built
    top = down[structure.top]
    return exported(top, order) if top.node_count() <= MAX_NODES else len(structure.gates)


def _gate_down(manager: BDDManager, gate: Gate, inputs: list[BDDFunction]) -> BDDFunction:
    # From the bottom up, so that each input is put on top of the others, not woven into them.
    inputs.sort(key=lambda each: -(each.node_level() or 0))
    down = [manager.true()] + [manager.false()] * gate.fatal
    for taken, each in enumerate(inputs, 1):
        # `down[j]`: at least j of those taken are down. Only counts that can still be fatal are kept up.
        for j in range(min(taken, gate.fatal), max(gate.fatal - len(inputs) + taken, 1) - 1, -1):
            down[j] = each.ite(down[j - 1], down[j])
    return down[-1]


def exported(root: BDDFunction | ZBDDFunction, order: list[int]) -> Diagram:
    """OxiDD's only bulk export is to a file, in which each line after the header is a node."""
    manager: BDDManager | ZBDDManager = root.manager
    with tempfile.TemporaryDirectory() as folder:
        manager.export_dddmp(path := Path(folder, "diagram"), [root], ascii=True)  # type: ignore[list-item]
        header, _, body = path.read_bytes().partition(b".nodes\n")
    used = next(line for line in header.splitlines() if line.startswith(b".ids")).split()[1:]
    body = body.removesuffix(b".end\n").translate(bytes.maketrans(b"FETB", b"0011"))
    _, levels, high, low = np.fromstring(body, dtype=np.int64, sep=" ").reshape(-1, 4).T
    inner = high > 0
    names = np.concatenate([[0], levels[~inner], 2 + np.arange(inner.sum())])
    leaves = np.array([order[int(level)] for level in used])[levels[inner]]
    return Diagram(
        np.concatenate([[-1, -1], leaves]),
        np.concatenate([[0, 1], names[high[inner]]]),
        np.concatenate([[0, 1], names[low[inner]]]),
    )
