"""One gate over independent inputs: the Poisson-binomial recursion, in logarithms and without subtraction.

P(j hits in i trials) = P(j in i − 1)·qᵢ + P(j − 1 in i − 1)·pᵢ. Barlow and Heidtmann, "Computing k-out-of-n
system reliability", IEEE Transactions on Reliability 33 (1984).
"""

from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.progress import checkpoint
from ninefold.systems.structure import Gate


class Chances(NamedTuple):
    """Logarithms, with a column for each case that is evaluated, such as a time."""

    up: Floats
    down: Floats
    critical: Floats
    """A row for each input: the probability that the others leave it to decide."""


def vote(gate: Gate, ups: Floats, downs: Floats) -> Chances:
    if not 0 < gate.needed <= len(gate.inputs):
        sure, never = np.zeros(ups.shape[1]), np.full(ups.shape[1], -np.inf)
        up, down = (never, sure) if gate.needed else (sure, never)
        return Chances(up, down, np.full(ups.shape, -np.inf))
    # Counting whichever reaches its threshold first makes `all` and `any` linear in their size.
    if gate.needed <= gate.fatal:
        return Chances(*_at_least(gate.needed, ups, downs))
    down, up, critical = _at_least(gate.fatal, downs, ups)
    return Chances(up, down, critical)


def _at_least(count: int, hits: Floats, misses: Floats) -> tuple[Floats, Floats, Floats]:
    """ln P(at least `count` hits), ln P(fewer), and for each trial ln P(the others have `count` − 1)."""
    # The trials in reverse order are further columns of the same table.
    cases = hits.shape[1]
    both = _tallies(count, *(np.concatenate([each, each[::-1]], axis=1) for each in (hits, misses)))
    before, after = both[..., :cases], both[..., cases:]
    # The threshold is reached at exactly one trial, which is a hit after `count` − 1 others.
    reached = np.logaddexp.reduce(before[:-1, -1] + hits)
    deciding = np.logaddexp.reduce(before[:-1] + after[-2::-1, ::-1], axis=1)
    return reached, np.logaddexp.reduce(before[-1]), deciding


def _tallies(count: int, hits: Floats, misses: Floats) -> Floats:
    """Entry i, j: ln P(exactly j hits in the first i trials), for j < `count`."""
    table = np.full((len(hits) + 1, count, hits.shape[1]), -np.inf)
    table[0, 0], table[1:, 0] = 0, misses.cumsum(axis=0)
    for i in range(len(hits) if count > 1 else 0):
        if i % 256 == 255:
            checkpoint()
        np.logaddexp(table[i, 1:] + misses[i], table[i, :-1] + hits[i], out=table[i + 1, 1:])
    return table
