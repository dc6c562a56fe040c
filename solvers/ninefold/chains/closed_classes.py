"""Where any finite chain settles from a given start, and how long it takes to leave a set of states.

Both come from stationary laws: a chain that restarts whenever it has ended visits each end as often as
the original reaches it, and spends Σπ(kept) / π(end) in the kept states for each restart.

Heyman and Reeves, "Numerical solution of linear equations arising in Markov chain models", ORSA Journal on
Computing 1 (1989).
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ninefold.arrays import Booleans, Floats, Integers
from ninefold.chains.chain import Chain, Start
from ninefold.chains.log_arithmetic import log_sum
from ninefold.chains.stationary import Stationary, stationary
from ninefold.progress import checkpoint


class Settled(NamedTuple):
    log_probabilities: Floats
    classes: Integers
    """For each state, the number of its closed class from 0; −1 if the chain leaves it for good or
    never reaches it."""
    reached: Booleans
    error: float
    """Relative, of every probability that a double can hold, and so of any sum of them."""
    iterated: bool

    @property
    def method(self) -> str:
        return "gauss_seidel" if self.iterated else "gth"


class Passage(NamedTuple):
    log_mean: float
    error: float


def settle(chain: Chain, start: Start) -> Settled:
    count, components = csgraph.connected_components(chain.matrix(), connection="strong")
    if count == 1:
        logs, error, iterated = stationary(chain)
        return Settled(logs, components.astype(np.int64), np.ones(chain.size, dtype=bool), error, iterated)
    reached = chain.reachable(start)
    leaky = components[chain.sources][components[chain.sources] != components[chain.targets]]
    closed = reached & ~np.isin(components, leaky)
    classes = np.full(chain.size, -1)
    classes[closed] = np.unique(components[closed], return_inverse=True)[1]
    logs, error, iterated = _within_classes(chain, classes)
    if classes.max() > 0:
        chances = _chances(chain.entered(start), np.append(classes, -1), np.append(reached & ~closed, True))
        logs[closed] += chances.log_probabilities[classes[closed]]
        error, iterated = error + chances.error, iterated or chances.iterated
    return Settled(logs, classes, reached, error, iterated)


def _within_classes(chain: Chain, classes: Integers) -> Stationary:
    """Each state's probability, given that the chain ends in its class."""
    members = np.argsort(classes, kind="stable")
    grouped = chain.renamed(np.argsort(members), chain.size)
    by_source = np.argsort(grouped.sources)
    sources, targets, rates = grouped.sources[by_source], grouped.targets[by_source], grouped.rates[by_source]
    bounds = classes[members].searchsorted(np.arange(classes.max() + 2))
    logs, error, iterated = np.where(classes < 0, -np.inf, 0.0), 0.0, False
    for each in np.flatnonzero(np.diff(bounds) > 1):
        checkpoint()
        low, high = bounds[each : each + 2].tolist()
        own = slice(*sources.searchsorted((low, high)))
        found = stationary(Chain(high - low, sources[own] - low, targets[own] - low, rates[own]))
        logs[members[low:high]] = found.log_probabilities
        error, iterated = max(error, found.error), iterated or found.iterated
    return Stationary(logs, error, iterated)


def _chances(chain: Chain, classes: Integers, passing: Booleans) -> Stationary:
    """The probability of ending in each class, from the last state."""
    first_end, count = int(passing.sum()), int(classes.max()) + 1
    names = np.where(passing, np.cumsum(passing) - 1, np.where(classes < 0, -1, first_end + classes))
    merged = chain.renamed(names, first_end + count)
    logs, error, iterated = stationary(merged.restarted(first_end + np.arange(count), first_end - 1))
    return Stationary(logs[first_end:] - log_sum(logs[first_end:]), 2 * error, iterated)


def first_passage(chain: Chain, start: Start, kept: Booleans) -> Passage:
    """The mean time until the chain is first outside `kept`; infinite if that may never happen."""
    stopped, initial = chain.until_leaving(kept), np.append(chain.initial(start)[kept], 0)
    if not initial.any():
        return Passage(-np.inf, 0.0)
    settled = settle(stopped.restarted(np.array([stopped.size - 1]), initial), initial)
    logs = settled.log_probabilities
    return Passage(log_sum(logs[:-1]) - float(logs[-1]), 2 * settled.error)
