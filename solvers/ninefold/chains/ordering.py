"""In which order to eliminate a chain's states, and what that will cost.

States go from the last to the first. The front at k is the states before k that have a neighbour at k
or later. Elimination joins them all, so time grows with the square of the front and memory with the front.

Cuthill and McKee, "Reducing the bandwidth of sparse symmetric matrices", Proc. 24th ACM Conference (1969).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ninefold.arrays import Floats, Integers
from ninefold.chains.chain import Chain

SMALLEST_BLOCK = 32
"""States eliminated together, so that NumPy's cost for each call is shared."""
SECONDS_PER_STATE = 2e-5
"""The least that elimination costs. This and the other costs were timed on one core."""
_NARROW = 8
"""A front this narrow costs less than the search for a better order."""
_MOST_NEIGHBOURS_IN_A_TREE = 1_000
"""SciPy's depth-first search takes time in the square of a state's neighbours."""


class Order(NamedTuple):
    places: Integers
    """The place of each state."""
    fronts: Floats
    """The size of the front at each place."""

    @property
    def seconds(self) -> float:
        blocks = np.clip(self.fronts / 4, SMALLEST_BLOCK, 256)
        each = SECONDS_PER_STATE + 1e-7 * self.fronts + self.fronts**2 * (5e-8 / blocks + 1e-10)
        return float(each.sum())

    @property
    def bytes(self) -> float:
        return 8 * float(self.fronts.sum() + 2.5 * self.fronts.max() ** 2)

    def block_at(self, place: int) -> int:
        """How many states to eliminate together: enough to keep BLAS busy on a wide front."""
        return min(max(int(self.fronts[place]) // 4, SMALLEST_BLOCK), 256)


def elimination_order(chain: Chain) -> Order:
    given = _measured(chain, np.arange(chain.size))
    if chain.size <= 4 * SMALLEST_BLOCK or given.fronts.max() <= _NARROW:
        return given
    orders = [given, *(_measured(chain, each) for each in _candidates(chain))]
    return min(orders, key=lambda order: order.seconds)


def _candidates(chain: Chain) -> Iterator[Integers]:
    links = chain.matrix()
    links = links + links.T
    neighbours = np.diff(links.indptr)
    # A state that most others lead to, such as "all new" or "lost", would hide the band. It goes last.
    is_hub = neighbours > max(32, 8 * np.median(neighbours))
    rest = np.flatnonzero(~is_hub)
    banded = csgraph.reverse_cuthill_mckee(links[rest][:, rest], symmetric_mode=True)[::-1]
    yield np.concatenate([np.flatnonzero(is_hub), rest[banded]])
    if neighbours.max() <= _MOST_NEIGHBOURS_IN_A_TREE:
        yield csgraph.depth_first_order(links, 0, return_predecessors=False).astype(np.int64)


def _measured(chain: Chain, sequence: Integers) -> Order:
    places, last_neighbour = np.empty_like(sequence), np.arange(chain.size)
    places[sequence] = last_neighbour
    sources, targets = places[chain.sources], places[chain.targets]
    np.maximum.at(last_neighbour, np.minimum(sources, targets), np.maximum(sources, targets))
    leaving = np.bincount(last_neighbour, minlength=chain.size)
    return Order(places, (np.arange(chain.size) - np.cumsum(leaving) + leaving).astype(float))
