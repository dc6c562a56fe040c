"""A whole structure over independent leaves, evaluated module by module."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from ninefold.arrays import Floats
from ninefold.progress import checkpoint
from ninefold.systems.diagram import Diagram, decision_diagram
from ninefold.systems.diagram_chances import diagram_chances
from ninefold.systems.modules import Module, find_modules
from ninefold.systems.structure import Builder, Structure
from ninefold.systems.voting import Chances, vote

_ENTRIES_AT_ONCE = 500_000
"""Nodes times columns. Each takes about 150 bytes while importances are found."""


class Evaluator:
    """Keeps the modules of a structure, and the diagrams that it has built for them."""

    def __init__(self, structure: Structure, ties: Sequence[Sequence[int]] = ()) -> None:
        self.structure, self.leaves, self.modules = structure, structure.leaves, find_modules(structure, ties)
        self.diagram = lru_cache(maxsize=None)(decision_diagram)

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
            signs = before[windows][:, columns]
            both = [
                np.vstack(
                    [
                        now[:, columns],
                        np.select([signs == sign, signs == -sign], [0, -np.inf], now[windows][:, columns]),
                    ]
                )
                for now, sign in ((ups, 1), (downs, -1))
            ]
            twice = Evaluator(builder.structure(builder.add(2, tops)))
            found.critical[:, columns] = twice.chances(*both).critical[: self.leaves]
        return found

    @cached_property
    def size(self) -> int:
        """The nodes of its diagrams and the cells of its gates' tables, which an evaluation goes through."""
        return sum(map(self._size, self.modules)) + 1

    def _size(self, module: Module) -> int:
        gate = module.structure.gates[0]
        if module.is_one_gate:
            return len(gate.inputs) * min(gate.needed, gate.fatal)
        diagram: Diagram = self.diagram(module.structure)
        return diagram.size

    def _chances(self, ups: Floats, downs: Floats, importances: bool) -> Chances:
        blank = np.empty((len(self.modules), ups.shape[1]))
        ups, downs = np.concatenate([ups, blank]), np.concatenate([downs, blank])
        critical = np.full(ups.shape, -np.inf)
        for node, module in enumerate(self.modules, self.leaves):
            checkpoint()
            inputs = list(module.inputs)
            found = self.of_module(module, ups[inputs], downs[inputs], importances=importances)
            ups[node], downs[node], critical[inputs] = found
        critical[-1] = 0
        for node, module in reversed(list(enumerate(self.modules, self.leaves))):
            critical[list(module.inputs)] += critical[node]
        return Chances(ups[-1], downs[-1], critical[: self.leaves])
