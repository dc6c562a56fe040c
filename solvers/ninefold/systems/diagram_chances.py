"""Probabilities and importances from a decision diagram, in logarithms.

One pass up gives P(f) = q·P(f₁) + p·P(f₀), for up and down apart. One pass down gives the chance of reaching
each node, and Birnbaum's importance is Σ reach × (P(f₁) − P(f₀)) over a leaf's nodes. Dutuit and Rauzy,
"Efficient algorithms to assess component and gate importance in fault tree analysis", Reliability
Engineering and System Safety 72 (2001).
"""

import math

import numpy as np

from ninefold.arrays import Floats, Integers
from ninefold.progress import checkpoint
from ninefold.systems.diagram import Diagram
from ninefold.systems.voting import Chances

_LOG_MOST_CANCELLED = math.log(1e4)
"""A difference is trusted if it is no further than this below its terms, which leaves it ten digits."""
_LOG_HARMLESS = math.log(10)
"""Or if its terms are no further above the importance that it is added to."""


def diagram_chances(diagram: Diagram, ups: Floats, downs: Floats, *, importances: bool) -> Chances:
    _, high, low = diagram
    levels = list(diagram.levels())
    values = np.empty((diagram.size, 2, ups.shape[1]))
    values[0], values[1] = [[0.0], [-np.inf]], [[-np.inf], [0.0]]
    for leaf, nodes in levels:
        checkpoint()
        np.logaddexp(values[high[nodes]] + downs[leaf], values[low[nodes]] + ups[leaf], out=values[nodes])
    critical = np.full(ups.shape, -np.inf)
    if importances:
        reach = _reach(diagram, levels, ups, downs)
        _add_differences(diagram, values, reach, ups, downs, critical)
    return Chances(values[-1, 0].copy(), values[-1, 1].copy(), critical)


def _reach(diagram: Diagram, levels: list[tuple[int, slice]], ups: Floats, downs: Floats) -> Floats:
    children = np.concatenate([diagram.high[2:], diagram.low[2:]])
    edges = np.argsort(children)
    firsts = np.searchsorted(children[edges], np.arange(diagram.size + 1))
    is_low, parents = np.divmod(edges, diagram.size - 2)
    parents += 2
    branches, chances = diagram.leaves[parents] + is_low * len(ups), np.concatenate([downs, ups])
    reach = np.zeros((diagram.size, ups.shape[1]))
    for _, nodes in levels[-2::-1]:
        checkpoint()
        incoming = slice(firsts[nodes.start], firsts[nodes.stop])
        terms = reach[parents[incoming]] + chances[branches[incoming]]
        reach[nodes] = np.logaddexp.reduceat(terms, firsts[nodes] - incoming.start)
    return reach


def _add_differences(
    diagram: Diagram, values: Floats, reach: Floats, ups: Floats, downs: Floats, critical: Floats
) -> None:
    """Adds weight × P(`worse` is true and `better` is not) to a leaf's importance, for each pair of nodes.

    Where that cancels, the pair is split by its top variable into two, down to the terminals if need be.
    """
    nodes, columns = np.nonzero(reach[2:] > -np.inf)
    nodes += 2
    worse, better, weights = diagram.high[nodes], diagram.low[nodes], reach[nodes, columns]
    places, sums = diagram.leaves[nodes] * ups.shape[1] + columns, critical.reshape(-1)
    while len(places):
        checkpoint()
        columns = places % ups.shape[1]
        worse_up, worse_down = values[worse, :, columns].T
        better_up, better_down = values[better, :, columns].T
        by_down = worse_down <= better_up
        larger, smaller = np.where(by_down, worse_down, better_up), np.where(by_down, better_down, worse_up)
        with np.errstate(divide="ignore", invalid="ignore"):
            kept = np.log(np.fmax(-np.expm1(smaller - larger), 0))
        larger += weights
        done = kept > -_LOG_MOST_CANCELLED
        np.logaddexp.at(sums, places[done], (larger + kept)[done])
        harmless = ~done & (larger <= sums[places] + _LOG_HARMLESS)
        np.logaddexp.at(sums, places[harmless], (larger + kept)[harmless])
        left = ~(done | harmless)
        places, worse, better, weights, columns = (x[left] for x in (places, worse, better, weights, columns))
        leaves = diagram.leaves[np.maximum(worse, better)]
        places, worse, better, weights = _merged(
            np.tile(places, 2),
            _branches(diagram, worse, leaves),
            _branches(diagram, better, leaves),
            np.concatenate([weights + downs[leaves, columns], weights + ups[leaves, columns]]),
        )


def _branches(diagram: Diagram, nodes: Integers, leaves: Integers) -> Integers:
    """The nodes once these leaves are known to be down, and then once they are known to be up."""
    asks = diagram.leaves[nodes] == leaves
    return np.concatenate([np.where(asks, side[nodes], nodes) for side in (diagram.high, diagram.low)])


def _merged(
    places: Integers, worse: Integers, better: Integers, weights: Floats
) -> tuple[Integers, Integers, Integers, Floats]:
    """Without the pairs that add nothing, and with twins made one."""
    live = (worse != better) & (weights > -np.inf)
    keys = np.stack([places[live], worse[live], better[live]])
    order = np.lexsort(keys)
    firsts = np.flatnonzero(np.diff(keys[:, order], prepend=-1).any(axis=0))
    places, worse, better = keys[:, order[firsts]]
    return places, worse, better, np.logaddexp.reduceat(weights[live][order], firsts)
