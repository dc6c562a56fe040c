"""A continuous-time Markov chain, as a list of its transitions."""

from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csgraph, csr_array

from ninefold.arrays import Booleans, Floats, Integers

Start = int | Floats
"""The state at time 0, or the probability of each."""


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
        ends = (self.sources.astype(np.int32), self.targets.astype(np.int32))
        return csr_array((self.rates, ends), shape=(self.size, self.size))

    def exit_rates(self) -> Floats:
        return np.bincount(self.sources, self.rates, self.size).astype(float)

    def leaves(self, kept: Booleans) -> Booleans:
        """For each transition, whether it leads out of the kept states."""
        return kept[self.sources] & ~kept[self.targets]

    def leaving_rates(self, kept: Booleans) -> Floats:
        return np.bincount(self.sources, self.rates * self.leaves(kept), self.size).astype(float)

    def initial(self, start: Start) -> Floats:
        """The probability of each state at time 0."""
        return start if isinstance(start, np.ndarray) else np.eye(1, self.size, start)[0]

    def reachable(self, start: Start) -> Booleans:
        entered, reached = self.entered(start), np.zeros(self.size + 1, dtype=bool)
        reached[csgraph.breadth_first_order(entered.matrix(), self.size, return_predecessors=False)] = True
        return reached[:-1]

    def log_path_chances(self, start: int) -> Floats:
        """For each state, ln of the probability of the likeliest sequence of jumps that leads to it."""
        # SciPy takes a length of 0 for no link, and of like paths the shorter is wanted first.
        lengths = np.log(self.exit_rates()[self.sources]) - np.log(self.rates) + 1e-3
        return np.asarray(-csgraph.dijkstra(self._replace(rates=lengths).matrix(), indices=[start])[0])

    def renamed(self, names: Integers, size: int) -> "Chain":
        """State i becomes `names[i]`; states of one name merge, and one named −1 is left out."""
        sources, targets = names[self.sources], names[self.targets]
        kept = (sources != targets) & (sources >= 0) & (targets >= 0)
        return Chain(size, sources[kept], targets[kept], self.rates[kept])

    def within(self, kept: Booleans) -> "Chain":
        """Only the kept states, in their order, without the transitions that lead out of them."""
        return self if kept.all() else self.renamed(np.where(kept, np.cumsum(kept) - 1, -1), int(kept.sum()))

    def until_leaving(self, kept: Booleans) -> "Chain":
        """The kept states, in their order, and then one absorbing state that stands for all others."""
        count, inside = int(kept.sum()), kept[self.sources]
        names = np.where(kept, np.cumsum(kept) - 1, count)
        return Chain(count + 1, names[self.sources[inside]], names[self.targets[inside]], self.rates[inside])

    def restarted(self, ends: Integers, start: Start) -> "Chain":
        """With transitions from each of `ends` to the start, whose probabilities are their rates."""
        initial = self.initial(start)
        firsts = np.flatnonzero(initial)
        return Chain(
            self.size,
            np.concatenate([self.sources, np.repeat(ends, len(firsts))]),
            np.concatenate([self.targets, np.tile(firsts, len(ends))]),
            np.concatenate([self.rates, np.tile(initial[firsts], len(ends))]),
        )

    def entered(self, start: Start) -> "Chain":
        """With one more state, the last, which leads to the start and is never seen again."""
        larger = self._replace(size=self.size + 1)
        return larger.restarted(np.array([self.size]), np.append(self.initial(start), 0))


def gathered(probabilities: Floats, kept: Booleans) -> Floats:
    """The same probabilities, for the states of `until_leaving(kept)`."""
    return np.append(probabilities[kept], probabilities[~kept].sum())
