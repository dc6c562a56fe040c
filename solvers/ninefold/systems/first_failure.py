"""The mean time to a system's first failure: MTTF = ∫ Π Rᵢ(t) dt, over its independent parts in series."""

import math
from collections.abc import Callable

import numpy as np

from ninefold.arrays import Floats
from ninefold.indices import log
from ninefold.schema import SMALLEST
from ninefold.systems.course import graded
from ninefold.systems.description import ChainLeaf, Component, Leaf, Submodel, System, Window
from ninefold.systems.evaluation import Evaluator
from ninefold.systems.integration import integrate
from ninefold.systems.method import FirstFailure
from ninefold.systems.missions import MissionSolver
from ninefold.systems.series_parts import UntilFailure
from ninefold.systems.tables import TABLE_MARGIN, grid_for, table_hazard

_LONGEST = 1e150
_NEGLIGIBLE, _AT_ONCE = 1e-17, 1e-3
"""Shares of the integral: what is left out at its end, and what is taken as one panel at its start."""
_SETTLING_LIVES, _SETTLING_REPAIRS = 8, 200
"""A hazard has settled after so many mean lives, or repairs if lives have no memory. The error tells if
not."""
_TABLE_RANGE = 1e-4
_TELLING_HAZARDS = (0.03, 3.0)
"""Where a part's cumulative hazard is in this range of its last value, or of 1, its error bears on the
MTTF."""

_Reliability = Callable[[Floats], Floats]


def integrated_mttf(parts: UntilFailure, solver: MissionSolver, tolerance: float) -> FirstFailure:
    """Parts that are repaired are tabulated until they have settled, and have a constant hazard from then
    on."""
    if not parts.deadline:
        return FirstFailure(-math.inf, 0.0)
    unrepaired, edges = _unrepaired(parts.unrepaired, solver, parts.deadline)
    tables, error = [], 0.0
    for part in parts.repaired:
        horizon = min(max(map(_settling, part.leaves)), float(edges[-1]))
        grid = grid_for(np.array([horizon * _TABLE_RANGE, horizon]))
        chances, errors = solver.survival_of_part(part, grid)
        tables.append([table_hazard(grid, chances, coarse=coarse) for coarse in (False, True)])
        hazards, (low, high) = tables[-1][0](grid), _TELLING_HAZARDS
        telling = (hazards >= low * min(hazards[-1], 1)) & (hazards <= high)
        # The hazard past the table is a difference of two of its values.
        error, edges = max(error, 2 * float(errors[telling].max(initial=0))), np.append(grid, edges)

    def reliabilities(times: Floats) -> Floats:
        own, own_error = unrepaired(times)
        fine, coarse = (np.exp(-sum((table[kind](times) for table in tables), 0 * times)) for kind in (0, 1))
        return np.array([own * fine, own * coarse, own_error * fine])

    edges = _until_negligible(lambda times: reliabilities(times)[0], np.unique(edges))
    if edges[-1] >= _LONGEST:
        return FirstFailure(math.nan, math.inf)
    _, sums, errors = integrate(reliabilities, edges, edges[-1:], tolerance, 1)
    mean, check, carried = sums[:, 0].tolist()
    return FirstFailure(
        log(mean),
        error + (TABLE_MARGIN * abs(check - mean) + carried + float(errors[0, 0])) / mean if mean else 0.0,
    )


def _unrepaired(system: System, solver: MissionSolver, deadline: float) -> tuple[_Reliability, Floats]:
    """R(t) with its absolute error, and edges for it from 0 until it no longer matters."""
    horizon = min(deadline, _LONGEST)
    edges = np.concatenate([[0.0], graded(SMALLEST, horizon), [horizon]])
    if not system.structure.gates[-1].needed:
        return lambda times: np.array([1 + 0 * times, 0 * times]), edges
    timeline = solver.timeline(system, np.array([horizon]), Evaluator(system.structure), importances=False)

    def reliability(times: Floats) -> Floats:
        return timeline.at(times)[[0, 3]]

    return reliability, _until_negligible(
        lambda times: reliability(times)[0], np.union1d(edges, timeline.edges)
    )


def _until_negligible(reliability: _Reliability, edges: Floats) -> Floats:
    """Edges are at most a factor of 8 apart, so R(t)·t at them tells what is left of the integral."""
    shares = edges * reliability(edges)
    (telling,) = np.nonzero(shares > _NEGLIGIBLE * shares.max())
    first = max(int(np.argmax(shares > _AT_ONCE * shares.max())) - 1, 1)
    return np.append(0, edges[first : telling[-1] + 2]) if len(telling) else edges[:2]


def _settling(leaf: Leaf) -> float:
    if isinstance(leaf, Submodel):
        return leaf.over_time.settling if leaf.over_time else 0.0
    if isinstance(leaf, ChainLeaf):
        exits = leaf.chain.exit_rates()
        return _SETTLING_LIVES * math.sqrt(leaf.chain.size) / float(exits[exits > 0].min(initial=1e30))
    if isinstance(leaf, Window):
        return leaf.first + _SETTLING_REPAIRS * leaf.interval
    if not isinstance(leaf, Component):
        return 0.0
    if leaf.repair and leaf.lifetime.is_exponential and not leaf.replacement:
        return _SETTLING_REPAIRS * (leaf.repair.mean + (leaf.proof_test.interval if leaf.proof_test else 0))
    return _SETTLING_LIVES * min(leaf.lifetime.mean, leaf.replacement.age if leaf.replacement else math.inf)
