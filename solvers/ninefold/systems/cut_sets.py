"""Minimal cut sets: the smallest sets of leaves whose failure takes the system down.

Those of a module are MCS(f) = x·(MCS(f₁) ∖ MCS(f₀)) ∪ MCS(f₀), held as a zero-suppressed diagram. Rauzy, "New
algorithms for fault trees analysis", Reliability Engineering and System Safety 40 (1993). They are counted
without being listed, and the likeliest are found as shortest paths, with −ln U as the length of a leaf.
"""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDManager

from ninefold.arrays import Floats
from ninefold.errors import UnsolvableError
from ninefold.progress import checkpoint
from ninefold.systems.diagram import MAX_NODES, Diagram, exported
from ninefold.systems.evaluation import Evaluator

_LEAST_LENGTH, _MOST_LENGTH = 1e-9, 1e5
"""Of a leaf: so that the smaller of two sure sets comes first, and that an impossible one still comes."""

_Choice = tuple[float, int | None, Any]
"""The shortest length that is left after it, the input that it takes if any, and the next place."""


class _Family(Protocol):
    """The minimal cut sets of one module, over its inputs, as a walk from `start` to None."""

    start: Any
    length: float
    count: float

    def choices(self, place: Any) -> list[_Choice]: ...


class _OfGate:
    """Any `fatal` of the inputs. A place is how many inputs are passed, and how many are still wanted."""

    def __init__(self, fatal: int, lengths: list[float], counts: list[float]) -> None:
        self._order = sorted(range(len(lengths)), key=lengths.__getitem__)
        self._sums = [0.0, *itertools.accumulate(lengths[each] for each in self._order)]
        self.start = (0, fatal) if fatal else None
        self.length = self._sums[fatal] if fatal <= len(lengths) else math.inf
        self.count = _ways_to_choose(fatal, counts)

    def choices(self, place: tuple[int, int]) -> list[_Choice]:
        (passed, wanted), sums = place, self._sums
        after = (passed + 1, wanted - 1) if wanted > 1 else None
        take = (sums[passed + wanted] - sums[passed], self._order[passed], after)
        if passed + wanted == len(self._order):
            return [take]
        return [take, (sums[passed + wanted + 1] - sums[passed + 1], None, (passed + 1, wanted))]


def _ways_to_choose(wanted: int, counts: list[float]) -> float:
    if wanted in (1, len(counts)):
        return sum(counts) if wanted == 1 else math.prod(counts)
    if max(counts, default=1) == 1 and (ways := math.comb(len(counts), wanted)) < 1e308:
        return float(ways)
    sums = np.eye(1, wanted + 1)[0]
    with np.errstate(over="ignore"):
        for count in counts:
            sums[1:] += min(count, 1e308) * sums[:-1]
    return float(sums[-1])


class _OfDiagram:
    """A place is a node of the zero-suppressed diagram."""

    def __init__(self, diagram: Diagram, lengths: list[float], counts: list[float]) -> None:
        self._sets, self._lengths = _minimal_sets(diagram), lengths
        self._shortest, ways = np.zeros((2, self._sets.size))
        self._shortest[0], ways[1] = np.inf, 1
        for leaf, nodes in self._sets.levels():
            high, low = self._sets.high[nodes], self._sets.low[nodes]
            self._shortest[nodes] = np.minimum(self._shortest[high] + lengths[leaf], self._shortest[low])
            with np.errstate(over="ignore"):
                ways[nodes] = counts[leaf] * ways[high] + ways[low]
        self.start, self.length, self.count = self._sets.size - 1, float(self._shortest[-1]), float(ways[-1])

    def choices(self, place: int) -> list[_Choice]:
        leaf, high, low = (int(each[place]) for each in self._sets)
        take = (self._lengths[leaf] + float(self._shortest[high]), leaf, high if high > 1 else None)
        return [take, (float(self._shortest[low]), None, low)] if low else [take]


def _minimal_sets(diagram: Diagram) -> Diagram:
    levels = list(diagram.levels())
    manager = ZBDDManager(3 * MAX_NODES, min(16 * diagram.size, 2**20), 1)
    sets = [manager.empty(), manager.base()]
    try:
        for variable, (_, nodes) in zip(manager.add_vars(len(levels))[::-1], levels, strict=True):
            checkpoint()
            node = manager.singleton(variable).make_node
            branches = zip(diagram.high[nodes].tolist(), diagram.low[nodes].tolist(), strict=True)
            sets += [node(sets[high] - sets[low], sets[low]) for high, low in branches]
        if sets[-1].node_count() <= MAX_NODES:
            return exported(sets[-1], [leaf for leaf, _ in levels[::-1]])
    except DDMemoryError:
        pass
    raise UnsolvableError.at(
        "/cut_sets", "The minimal cut sets pass the limit on memory. Set `cut_sets` to 0 to do without them."
    )


class CutSets:
    def __init__(self, evaluator: Evaluator, log_downs: Floats) -> None:
        self._leaves, self._modules = evaluator.leaves, evaluator.modules
        self._families: list[_Family] = []
        lengths = np.clip(-log_downs, _LEAST_LENGTH, _MOST_LENGTH).tolist()
        counts = [1.0] * self._leaves
        for module in self._modules:
            own = [lengths[each] for each in module.inputs], [counts[each] for each in module.inputs]
            if module.is_one_gate:
                self._families.append(_OfGate(module.structure.gates[0].fatal, *own))
            else:
                self._families.append(_OfDiagram(evaluator.diagram(module.structure), *own))
            lengths.append(self._families[-1].length)
            counts.append(self._families[-1].count)
        self.count = counts[-1]
        """Exact up to 2⁵³, and infinite past the range of a double."""

    def likeliest(self) -> Iterator[Sequence[int]]:
        """By falling product of their leaves' probabilities.

        Each walk takes the best choice at every place, and leaves the other in a heap for later walks.
        What it has still to do, and the leaves that it has taken, are linked lists that walks share.
        """
        top, tickets = self._families[-1], itertools.count(1)
        heap: list[tuple[float, int, _Choice, int, Any, Any]] = []
        if self.count:
            heap.append((top.length, 0, (0.0, None, top.start), len(self._families) - 1, None, None))
        while heap:
            checkpoint()
            length, _, choice, module, to_do, taken = heapq.heappop(heap)
            while True:
                _, chosen, place = choice
                to_do = to_do if place is None else (module, place, to_do)
                if chosen is not None and (node := self._modules[module].inputs[chosen]) < self._leaves:
                    taken = (node, taken)
                elif chosen is not None:
                    to_do = (node - self._leaves, self._families[node - self._leaves].start, to_do)
                if to_do is None:
                    break
                module, place, to_do = to_do
                choice, *others = sorted(self._families[module].choices(place), key=lambda each: each[0])
                for other in others:
                    longer = length + other[0] - choice[0]
                    heapq.heappush(heap, (longer, next(tickets), other, module, to_do, taken))
            leaves = []
            while taken:
                leaf, taken = taken
                leaves.append(leaf)
            yield sorted(leaves)
