"""A continuous-time Markov chain, as a list of its transitions."""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csgraph, csr_array

from ninefold.arrays import Booleans, Floats, Integers


class Chain(NamedTuple):
    """States 0 … size − 1. Rates are positive, no transition is a loop, and twins add up."""

    size: int
    sources: Integers
    targets: Integers
    rates: Floats

    @classmethod
    def from_matrix(cls, generator: Floats) -> Self:
        """The diagonal is ignored."""
        sources, targets = np.nonzero((generator > 0) & ~np.eye(len(generator), dtype=bool))
        return cls(len(generator), sources, targets, generator[sources, targets])

    def matrix(self) -> "csr_array[np.float64, tuple[int, int]]":
        return csr_array((self.rates, (self.sources, self.targets)), shape=(self.size, self.size))

    def exit_rates(self) -> Floats:
        return np.bincount(self.sources, self.rates, self.size).astype(float)

    def reachable(self, start: int) -> Booleans:
        reached = np.zeros(self.size, dtype=bool)
        reached[csgraph.breadth_first_order(self.matrix(), start, return_predecessors=False)] = True
        return reached

    def renamed(self, names: Integers, size: int) -> "Chain":
        """State i becomes `names[i]`; states of one name merge, and one named −1 is left out."""
        sources, targets = names[self.sources], names[self.targets]
        kept = (sources != targets) & (sources >= 0) & (targets >= 0)
        return Chain(size, sources[kept], targets[kept], self.rates[kept])

    def within(self, kept: Booleans) -> "Chain":
        """Only the kept states, in their order, without the transitions that lead out of them."""
        return self.renamed(np.where(kept, np.cumsum(kept) - 1, -1), int(kept.sum()))

    def until_leaving(self, kept: Booleans) -> "Chain":
        """The kept states, in their order, and then one absorbing state that stands for all others."""
        count, inside = int(kept.sum()), kept[self.sources]
        names = np.where(kept, np.cumsum(kept) - 1, count)
        return Chain(count + 1, names[self.sources[inside]], names[self.targets[inside]], self.rates[inside])

    def restarted(self, ends: Integers, start: int) -> "Chain":
        """With a transition of rate 1 from each of `ends` back to `start`."""
        return Chain(
            self.size,
            np.concatenate([self.sources, ends]),
            np.concatenate([self.targets, np.full(len(ends), start)]),
            np.concatenate([self.rates, np.ones(len(ends))]),
        )


def position(state: int, kept: Booleans) -> int:
    """Where a state stands in `within(kept)` or `until_leaving(kept)`."""
    return int(kept[:state].sum() if kept[state] else kept.sum())
