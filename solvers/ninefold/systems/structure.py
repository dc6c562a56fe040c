"""Which sets of working leaves keep a system up: a coherent structure function, as voting gates."""

from typing import NamedTuple

import numpy as np

from ninefold.arrays import Booleans


class Gate(NamedTuple):
    """Up while at least `needed` of its inputs are: always if that is 0, never if there are fewer."""

    needed: int
    inputs: tuple[int, ...]

    @property
    def fatal(self) -> int:
        """How many inputs must be down to take the gate down."""
        return len(self.inputs) - self.needed + 1


class Structure(NamedTuple):
    """Nodes 0 … `leaves` − 1 are the leaves, and node `leaves` + j is `gates[j]`.

    A gate comes after its inputs, and the last is the system. Any node may feed several gates, or none.
    """

    leaves: int
    gates: tuple[Gate, ...]

    @property
    def top(self) -> int:
        return self.leaves + len(self.gates) - 1

    def is_up(self, leaves_up: Booleans) -> Booleans:
        """For each row of `leaves_up`, which has a column for each leaf."""
        up = np.empty((self.top + 1, len(leaves_up)), dtype=bool)
        up[: self.leaves] = leaves_up.T
        for node, gate in enumerate(self.gates, self.leaves):
            up[node] = up[list(gate.inputs)].sum(axis=0) >= gate.needed
        return np.array(up[-1])
