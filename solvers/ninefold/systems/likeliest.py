"""The likeliest minimal cut sets of a solved system, by the share of time that all their leaves are down."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ninefold.systems.cut_sets import CutSets
from ninefold.systems.evaluation import Evaluator
from ninefold.systems.long_run import LongRunSolver

_SPARE_CANDIDATES = 500
"""Dependent leaves can be down together far more or less often than the product of their shares, by which
sets are found, so this many more are found and all are ranked afresh."""
_MOST_LEAVES = 200_000
"""In all the sets that are found."""


class RankedSet(NamedTuple):
    leaves: Sequence[int]
    log_probability: float
    is_exact: bool


def likeliest_cut_sets(solver: LongRunSolver, wanted: int) -> tuple[float, list[RankedSet]]:
    """How many there are, and the first of them."""
    downs = [leaf.log_down for leaf in solver.state.leaves]
    evaluator = Evaluator(solver.evaluator.structure) if solver.ties else solver.evaluator
    cut_sets = CutSets(evaluator, np.array(downs))
    group_of = {leaf: place for place, group in enumerate(solver.scenarios) for leaf in group.leaves}
    found, size = [], 0
    for leaves in islice(cut_sets.likeliest(), wanted + _SPARE_CANDIDATES * bool(group_of)):
        apart, groups = [leaf for leaf in leaves if leaf not in group_of], dict[int, list[int]]()
        for leaf in group_of.keys() & leaves:
            groups.setdefault(group_of[leaf], []).append(leaf)
        logs = [downs[leaf] for leaf in apart]
        logs += [solver.scenarios[place].log_all_down(each) for place, each in groups.items()]
        found.append(RankedSet(leaves, sum(logs), len(solver.leaf_methods.keys() & apart) < 2))
        if (size := size + len(leaves)) > _MOST_LEAVES:
            break
    found.sort(key=lambda each: -round(each.log_probability, 9))
    return cut_sets.count, found[:wanted]
