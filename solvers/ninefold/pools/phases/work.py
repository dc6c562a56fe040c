"""The time and the memory of one solve by phases, known before it starts."""

import math
from itertools import pairwise

import numpy as np

from ninefold.pools.phases.equilibrium_basis import power_terms_by_degree, term_count
from ninefold.pools.phases.fleets import terms_by_degree
from ninefold.pools.phases.refinement import Plan
from ninefold.pools.rules import Rules

FLEETS_KEPT = 4
"""Judging a plan goes back to two lower orders and two lower depths at most."""
_OPERATIONS_PER_SECOND, _OPERATIONS_PER_ENTRY = 5e10, 100
_SECONDS_PER_LEVEL, _SECONDS_PER_WARM_TERM = 1.2e-4, 2e-6
"""These define the nominal second, which is within a factor of 2 or 3 of a real one on a common core."""


def _block(rules: Rules, plan: Plan, level: int) -> float:
    terms = terms_by_degree(rules, plan.lifetime, plan.depth, level)
    if rules.crew == 1:
        return sum(terms)
    shop = power_terms_by_degree(plan.repair, min(rules.in_repair(level), plan.depth))
    return float(np.convolve(terms, shop)[: plan.depth + 1].sum())


def solve_seconds(rules: Rules, most_bytes: float, plan: Plan, top: int) -> float:
    """Nominal seconds for the levels up to `top`; infinite if they would take too much memory."""
    # Blocks change size at the spares and at the crew; each stretch is judged by its larger end.
    spares, crew = rules.spares, rules.crew
    corners = {0, spares, min(crew, plan.depth), (spares + top + 1) // 2}
    if rules.is_warm:
        corners |= {1, spares // 4, spares // 2}
    # Level 0 has no repair, so it costs one solve. With warm spares it is by far the largest.
    idle, first = _block(rules, plan, 0), min(rules.is_warm, top)
    edges = [*sorted(corner for corner in corners if first <= corner <= top), top + 1]
    blocks = {level: _block(rules, plan, level) for level in {*edges[:-1], *(end - 1 for end in edges[1:])}}
    stretches = [(end - at, max(blocks[at], blocks[end - 1])) for at, end in pairwise(edges)]
    squares, cubes = (sum(levels * block**power for levels, block in stretches) for power in (2, 3))
    largest = max(block for _, block in stretches)
    # For each level: the products and solves of a block's size, and the blocks that are kept.
    operations, entries = (14 * plan.repair + 6, 2 * plan.repair + 4) if crew == 1 else (7, 2)
    # A Kronecker power holds four dense matrices, and a failure at the top reaches one level more.
    powers = 4 * FLEETS_KEPT * idle**2
    if crew > 1:
        powers += 4 * term_count(plan.repair, min(plan.depth, crew, top + 1)) ** 2
    if 8 * (entries * (squares + 3 * largest**2) + powers) > most_bytes:
        return math.inf
    arithmetic = (
        operations * cubes + first * idle**3 + _OPERATIONS_PER_ENTRY * entries * squares
    ) / _OPERATIONS_PER_SECOND
    lining_up = _SECONDS_PER_WARM_TERM * plan.lifetime * spares**2 * largest * rules.is_warm
    return (top + 4) * _SECONDS_PER_LEVEL + arithmetic + lining_up
