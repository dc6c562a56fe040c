"""A whole structure over independent leaves, evaluated module by module."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats, Integers
from ninefold.progress import checkpoint
from ninefold.systems.diagram import Diagram, decision_diagram
from ninefold.systems.diagram_chances import diagram_chances
from ninefold.systems.modules import Module, find_modules
from ninefold.systems.structure import Builder, Structure
from ninefold.systems.voting import Chances, vote

_ENTRIES_AT_ONCE = 500_000
"""Nodes times columns. Each takes about 150 bytes while importances are found."""


class Batch(NamedTuple):
    """Modules of one structure, none of which feeds another, so that they are evaluated side by side."""

    module: Module
    """The first of them."""
    nodes: Integers
    inputs: Integers
    """A column for each module."""


class Evaluator:
    """Keeps the modules of a structure, and the diagrams that it has built for them."""

    def __init__(self, structure: Structure, ties: Sequence[Sequence[int]] = ()) -> None:
        self.structure, self.leaves, self.modules = structure, structure.leaves, find_modules(structure, ties)
        self._diagrams: dict[Structure, Diagram] = {}
        tied, heights = {leaf for tie in ties for leaf in tie}, [0] * self.leaves
        alike: dict[tuple[int, object], list[int]] = {}
        for node, module in enumerate(self.modules, self.leaves):
            heights.append(1 + max([heights[each] for each in module.inputs], default=0))
            kind = module.structure if tied.isdisjoint(module.inputs) else node
            alike.setdefault((heights[-1], kind), []).append(node)
        self.batches = [self._batch(alike[key]) for key in sorted(alike, key=lambda key: key[0])]
        """Each after its inputs. A module with tied leaves is alone in its own."""

    def _batch(self, nodes: list[int]) -> Batch:
        modules = [self.modules[node - self.leaves] for node in nodes]
        inputs = np.array([each.inputs for each in modules], dtype=np.int64).T
        return Batch(modules[0], np.array(nodes), inputs)

    def diagram(self, structure: Structure) -> Diagram:
        if structure not in self._diagrams:
            self._diagrams[structure] = decision_diagram(structure)
        return self._diagrams[structure]

    def of_module(self, module: Module, ups: Floats, downs: Floats, *, importances: bool = True) -> Chances:
        """`ups` and `downs` have a row for each of the module's inputs."""
        if module.is_one_gate:
            return vote(module.structure.gates[0], ups, downs)
        return diagram_chances(self.diagram(module.structure), ups, downs, importances=importances)

    def chances(self, ups: Floats, downs: Floats, *, importances: bool = True) -> Chances:
        """`ups` and `downs` are logarithms, with a row for each leaf."""
        step = max(_ENTRIES_AT_ONCE // self.size, 1)
        pieces = [
            self._chances(ups[:, first : first + step], downs[:, first : first + step], importances)
            for first in range(0, ups.shape[1], step)
        ]
        return Chances(*(np.concatenate(each, axis=-1) for each in zip(*pieces, strict=True)))

    def after_handovers(self, ups: Floats, downs: Floats, before: Floats) -> Chances:
        """Where one window closes as another opens, the system fails only if it was up just before.

        So in those columns a leaf must be critical in f(now) ∧ f(before), which has the windows twice.
        """
        found = self.chances(ups, downs)
        if (columns := before.any(axis=0)).any():
            windows = np.flatnonzero(before.any(axis=1))
            builder, earlier = Builder(self.leaves + len(windows)), np.arange(self.leaves)
            earlier[windows] = self.leaves + np.arange(len(windows))
            tops = [builder.copy(self.structure, leaves) for leaves in (range(self.leaves), earlier.tolist())]
            # Windows of another calendar stand as they did.
            signs, both = before[windows][:, columns], []
            for now, sign in ((ups[:, columns], 1), (downs[:, columns], -1)):
                then = np.select([signs == sign, signs == -sign], [0, -np.inf], now[windows])
                both.append(np.vstack([now, then]))
            twice = Evaluator(builder.structure(builder.add(2, tops)))
            found.critical[:, columns] = twice.chances(*both).critical[: self.leaves]
        return found

    @cached_property
    def size(self) -> int:
        """The nodes of its diagrams and the cells of its gates' tables, which an evaluation goes through."""
        return 1 + sum(self._size(batch.module) * len(batch.nodes) for batch in self.batches)

    def _size(self, module: Module) -> int:
        if not module.is_one_gate:
            return self.diagram(module.structure).size
        (gate,) = module.structure.gates
        return len(gate.inputs) * min(gate.needed, gate.fatal)

    def _chances(self, ups: Floats, downs: Floats, importances: bool) -> Chances:
        columns = ups.shape[1]
        blank = np.empty((len(self.modules), columns))
        ups, downs = np.concatenate([ups, blank]), np.concatenate([downs, blank])
        critical = np.full(ups.shape, -np.inf)
        for module, nodes, inputs in self.batches:
            checkpoint()
            given = (each[inputs].reshape(len(inputs), len(nodes) * columns) for each in (ups, downs))
            found = self.of_module(module, *given, importances=importances)
            ups[nodes], downs[nodes] = found.up.reshape(-1, columns), found.down.reshape(-1, columns)
            critical[inputs] = found.critical.reshape(*inputs.shape, columns)
        critical[-1] = 0
        for _, nodes, inputs in reversed(self.batches):
            critical[inputs] += critical[nodes]
        return Chances(ups[-1], downs[-1], critical[: self.leaves])
