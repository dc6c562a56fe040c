"""How independent blocks combine: in logarithms and without subtraction, so that all digits are kept."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.models.system.contract import GroupBlock, Leaf
from ninefold.progress import checkpoint


class Combined(NamedTuple):
    log_up: float
    log_down: float
    log_importances: list[float]
    """For each leaf below, in the order of the request: ln of the probability that it decides."""


def combine(block: GroupBlock | Leaf, leaves: Iterator[tuple[float, float]]) -> Combined:
    """`leaves` gives ln A and ln U for each leaf, in the order of the request."""
    if not isinstance(block, GroupBlock):
        return Combined(*next(leaves), [0.0])
    checkpoint()
    members = [combine(member, leaves) for member in block.blocks]
    ups, downs = np.array([member[:2] for member in members]).T
    # Counting whichever reaches its threshold first makes `all` and `any` linear in their size.
    fatal = len(members) - block.needed + 1
    if block.needed <= fatal:
        up, down, deciding = _at_least(block.needed, ups, downs)
    else:
        down, up, deciding = _at_least(fatal, downs, ups)
    importances = [
        decides + inner
        for decides, member in zip(deciding.tolist(), members, strict=True)
        for inner in member.log_importances
    ]
    return Combined(up, down, importances)


def _at_least(count: int, hits: Floats, misses: Floats) -> tuple[float, float, Floats]:
    """ln P(at least `count` hits), ln P(fewer), and for each trial ln P(the others have `count` − 1)."""
    before, after = _tallies(count, hits, misses), _tallies(count, hits[::-1], misses[::-1])
    # The threshold is reached at exactly one trial, which is a hit after `count` − 1 others.
    reached = np.logaddexp.reduce(before[:-1, -1] + hits)
    deciding = np.logaddexp.reduce(before[:-1] + after[-2::-1, ::-1], axis=1)
    return float(reached), float(np.logaddexp.reduce(before[-1])), deciding


def _tallies(count: int, hits: Floats, misses: Floats) -> Floats:
    """Row i, column j: ln P(exactly j hits in the first i trials), for j < `count`."""
    table = np.full((len(hits) + 1, count), -np.inf)
    table[0, 0], table[1:, 0] = 0, np.cumsum(misses)
    for i in range(len(hits) if count > 1 else 0):
        if i % 256 == 255:
            checkpoint()
        np.logaddexp(table[i, 1:] + misses[i], table[i, :-1] + hits[i], out=table[i + 1, 1:])
    return table
