"""Which sets of working leaves keep a system up: a coherent structure function, as voting gates."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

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

    @property
    def kind(self) -> Literal["all", "any", "vote"]:
        return "all" if self.needed == len(self.inputs) else "any" if self.needed == 1 else "vote"

    def over(self, inputs: Sequence[int]) -> "Gate":
        """The same kind of gate over other inputs."""
        return Gate(len(inputs) if self.needed == len(self.inputs) else self.needed, tuple(inputs))

    def without_repeats(self) -> "Gate":
        """An input that stands twice counts twice only in a vote."""
        return self if self.kind == "vote" else self.over(list(dict.fromkeys(self.inputs)))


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

    @property
    def is_one_leaf(self) -> bool:
        """Whether it has a single leaf, and is up just while that is."""
        return self.leaves == 1 and self.is_up(np.array([[True], [False]])).tolist() == [True, False]

    def in_use(self) -> list[bool]:
        """For each node, whether it feeds the system."""
        used = [False] * self.top + [True]
        for node in range(self.top, self.leaves - 1, -1):
            if used[node]:
                for each in self.gates[node - self.leaves].inputs:
                    used[each] = True
        return used


class Builder:
    """Gathers gates, each after its inputs."""

    def __init__(self, leaves: int, gates: Iterable[Gate] = ()) -> None:
        self.leaves, self.gates = leaves, list(gates)

    def add(self, needed: int, inputs: Iterable[int]) -> int:
        """The node of the new gate."""
        self.gates.append(Gate(needed, tuple(inputs)))
        return self.leaves + len(self.gates) - 1

    def copy(self, structure: Structure, leaves: Iterable[int]) -> int:
        """The top of a copy of `structure`, in which these nodes stand for its leaves."""
        names = list(leaves)
        for needed, inputs in structure.gates:
            names.append(self.add(needed, [names[each] for each in inputs]))
        return names[-1]

    def structure(self, top: int) -> Structure:
        """With only the gates that feed `top`, which may be a leaf."""
        if top < self.leaves:
            return Structure(self.leaves, (Gate(1, (top,)),))
        whole = Structure(self.leaves, tuple(self.gates[: top - self.leaves + 1]))
        used = whole.in_use()
        if all(used[self.leaves :]):
            return whole
        kept, names = Builder(self.leaves), list(range(self.leaves))
        for node, (needed, inputs) in enumerate(whole.gates, self.leaves):
            names.append(kept.add(needed, [names[each] for each in inputs]) if used[node] else -1)
        return Structure(self.leaves, tuple(kept.gates))
