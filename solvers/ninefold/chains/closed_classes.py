"""Where any finite chain settles from a given start, and how long it takes to leave a set of states.

Both come from stationary laws: a chain that restarts whenever it has ended visits each end as often as
the original reaches it.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ninefold.arrays import Booleans, Floats, Integers
from ninefold.chains.chain import Chain, position
from ninefold.chains.gth import log_stationary
from ninefold.chains.log_arithmetic import log_sum
from ninefold.progress import checkpoint


class Settled(NamedTuple):
    log_probabilities: Floats
    classes: Integers
    """For each state, the number of its closed class from 0; −1 if the chain leaves it for good or
    never reaches it."""
    reached: Booleans


def settle(chain: Chain, start: int) -> Settled:
    count, components = csgraph.connected_components(chain.matrix(), connection="strong")
    if count == 1:
        return Settled(log_stationary(chain), components.astype(np.int64), np.ones(chain.size, dtype=bool))
    reached = chain.reachable(start)
    leaky = components[chain.sources][components[chain.sources] != components[chain.targets]]
    closed = reached & ~np.isin(components, leaky)
    classes = np.full(chain.size, -1)
    classes[closed] = np.unique(components[closed], return_inverse=True)[1]
    logs = _within_classes(chain, classes)
    if classes.max() > 0:
        logs[closed] += _log_chances(chain, start, classes, reached & ~closed)[classes[closed]]
    return Settled(logs, classes, reached)


def _within_classes(chain: Chain, classes: Integers) -> Floats:
    """ln of each state's probability, given that the chain ends in its class."""
    members = np.argsort(classes, kind="stable")
    grouped = chain.renamed(np.argsort(members), chain.size)
    by_source = np.argsort(grouped.sources)
    sources, targets, rates = grouped.sources[by_source], grouped.targets[by_source], grouped.rates[by_source]
    bounds = classes[members].searchsorted(np.arange(classes.max() + 2))
    logs = np.where(classes < 0, -np.inf, 0.0)
    for each in np.flatnonzero(np.diff(bounds) > 1):
        checkpoint()
        low, high = bounds[each : each + 2].tolist()
        own = slice(*sources.searchsorted((low, high)))
        logs[members[low:high]] = log_stationary(
            Chain(high - low, sources[own] - low, targets[own] - low, rates[own])
        )
    return logs


def _log_chances(chain: Chain, start: int, classes: Integers, passing: Booleans) -> Floats:
    """ln of the probability of ending in each class."""
    first_end, count = int(passing.sum()), int(classes.max()) + 1
    names = np.where(passing, np.cumsum(passing) - 1, np.where(classes < 0, -1, first_end + classes))
    merged = chain.renamed(names, first_end + count)
    logs = log_stationary(merged.restarted(first_end + np.arange(count), int(names[start])))[first_end:]
    return logs - log_sum(logs)


def log_time_to_leave(chain: Chain, start: int, kept: Booleans) -> float:
    """ln of the mean time until the chain is first outside `kept`; inf if that may never happen."""
    if not kept[start]:
        return -np.inf
    stopped, start = chain.until_leaving(kept), position(start, kept)
    logs = settle(stopped.restarted(np.array([stopped.size - 1]), start), start).log_probabilities
    return log_sum(logs[:-1]) - float(logs[-1])
