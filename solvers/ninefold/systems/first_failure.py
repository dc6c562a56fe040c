"""The mean time to a system's first failure: by a joint method, or as ∫ Π Rᵢ(t) dt over its parts in series.

Both a table and a simulation take the hazard to settle. With a constant leaf it does not for ages, since
systems that began with that leaf down fail sooner. So each state of it is solved apart, and the means mixed.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ninefold.arrays import Floats
from ninefold.chains.log_arithmetic import log_sum
from ninefold.indices import log
from ninefold.schema import SMALLEST
from ninefold.systems.course import graded
from ninefold.systems.description import (
    ChainLeaf,
    Component,
    Constant,
    Leaf,
    Submodel,
    System,
    Window,
    is_uncertain,
)
from ninefold.systems.evaluation import Evaluator
from ninefold.systems.integration import integrate
from ninefold.systems.leaf_courses import start_of
from ninefold.systems.method import FirstFailure, Method, solve_by_first
from ninefold.systems.missions import MissionSolver, quadrature_tolerance, start_of_system
from ninefold.systems.series_parts import UntilFailure, until_failure
from ninefold.systems.tables import TABLE_MARGIN, grid_for, table_hazard

_LONGEST = 1e150
_MOST_CONSTANTS = 4
"""Each doubles the work. With more, the error is unknown."""
_NEGLIGIBLE, _AT_ONCE = 1e-17, 1e-3
"""Shares of the integral: what is left out at its end, and what is taken as one panel at its start."""
_SETTLING_LIVES, _SETTLING_REPAIRS = 8, 200
"""A hazard has settled after so many mean lives, or repairs if lives have no memory. If not, errors tell."""
_TABLE_RANGE = 1e-4
"""A table of hazards starts at this share of its end."""
_TELLING_HAZARDS = (0.03, 3.0)
"""A part's error counts where its cumulative hazard is in this range of 1, or of its last value."""

_Reliability = Callable[[Floats], Floats]


def first_failure(
    system: System, methods: Sequence[Method[FirstFailure]], solver: MissionSolver
) -> FirstFailure:
    """The first of `methods` is exact. `solver.names` gains those that were used."""
    parts, question, exact = until_failure(system), solver.question, methods[0]
    is_joint = bool(parts.repaired) and not any(isinstance(leaf, Submodel) for leaf in system.leaves)
    if is_joint and exact.seconds(system, question) < math.inf:
        found = exact.solve(system, question)
        if found.error <= question.tolerance or len(parts.repaired) == 1:
            solver.names.add(exact.name)
            return found
    mixed = {id(leaf) for part in parts.repaired for leaf in part.leaves if is_uncertain(leaf)}
    if 0 < len(mixed) <= _MOST_CONSTANTS:
        place = next(place for place, leaf in enumerate(system.leaves) if id(leaf) in mixed)
        return _by_state_of(place, system, lambda given: first_failure(given, methods, solver))
    # The whole is simulated only if a part must be. Otherwise each part has a chain of its own.
    is_simulated = is_joint and any(exact.seconds(part, question) == math.inf for part in parts.repaired)
    if is_simulated and (best := solve_by_first(methods[1:], system, question, lambda each: each.error)):
        found = best[0]
        solver.names.add(best[1])
    else:
        found = _integrated(parts, solver, quadrature_tolerance(question))
    return found._replace(error=math.inf) if mixed else found


def _by_state_of(place: int, system: System, solve: Callable[[System], FirstFailure]) -> FirstFailure:
    leaves, down = list(system.leaves), start_of(system.leaves[place])[1]
    terms, errors = [], []
    for state, chance in enumerate((1 - down, down)):
        leaves[place] = Constant(float(state))
        log_mttf, error = solve(system._replace(leaves=tuple(leaves)))
        terms.append(math.log(chance) + log_mttf)
        errors.append(error)
    if not math.isfinite(whole := log_sum(np.array(terms))) or math.inf in errors:
        return FirstFailure(whole, max(errors))
    return FirstFailure(whole, float(np.exp(np.array(terms) - whole) @ errors))


def _integrated(parts: UntilFailure, solver: MissionSolver, tolerance: float) -> FirstFailure:
    """Parts that are repaired are tabulated until they have settled, and then have a constant hazard."""
    if not (parts.deadline and all(start_of_system(part)[0] for part in parts.repaired)):
        return FirstFailure(-math.inf, 0.0)
    unrepaired, edges = _unrepaired(parts.unrepaired, solver, min(parts.deadline, _LONGEST))
    end = float(_until_negligible(unrepaired, edges)[-1])
    tables, error = [], 0.0
    for part in parts.repaired:
        horizon = min(max(map(_settling, part.leaves)), end)
        grid = grid_for(np.array([horizon * _TABLE_RANGE, horizon]))
        chances, errors = solver.survival_of_part(part, grid)
        tables.append([table_hazard(grid, chances, coarse=coarse) for coarse in (False, True)])
        hazards, (low, high) = tables[-1][0](grid), _TELLING_HAZARDS
        telling = (hazards >= low * min(hazards[-1], 1)) & (hazards <= high)
        # The hazard past the table is a difference of two of its values.
        error, edges = max(error, 2 * float(errors[telling].max(initial=0))), np.union1d(grid, edges)

    def reliability(times: Floats) -> Floats:
        own, own_error = unrepaired(times)
        fine, coarse = (np.exp(-sum((table[kind](times) for table in tables), 0 * times)) for kind in (0, 1))
        return np.array([own * fine, own_error * fine + TABLE_MARGIN * own * abs(fine - coarse)])

    edges = _until_negligible(reliability, edges)
    if edges[-1] >= _LONGEST:
        return FirstFailure(math.nan, math.inf)
    _, sums, errors = integrate(reliability, edges, edges[-1:], tolerance, 1)
    mean, carried = sums[:, 0].tolist()
    return FirstFailure(log(mean), error + (carried + float(errors[0, 0])) / mean if mean else 0.0)


def _unrepaired(system: System, solver: MissionSolver, horizon: float) -> tuple[_Reliability, Floats]:
    """R(t) with its absolute error, and edges for it."""
    edges = np.concatenate([[0.0], graded(SMALLEST, horizon), [horizon]])
    if not system.structure.gates[-1].needed:
        return lambda times: np.array([1 + 0 * times, 0 * times]), edges
    timeline = solver.timeline(system, np.array([horizon]), Evaluator(system.structure), importances=False)
    return lambda times: timeline.at(times)[[0, 3]], np.union1d(edges, timeline.edges)


def _until_negligible(reliability: _Reliability, edges: Floats) -> Floats:
    """Edges are at most a factor of 8 apart, so R(t)·t at them tells what is left of the integral."""
    shares = edges * reliability(edges)[0]
    (telling,) = np.nonzero(shares > _NEGLIGIBLE * shares.max())
    first = max(int(np.argmax(shares > _AT_ONCE * shares.max())) - 1, 1)
    return np.append(0, edges[first : telling[-1] + 2]) if len(telling) else edges[:2]


def _settling(leaf: Leaf) -> float:
    if isinstance(leaf, Submodel):
        return leaf.over_time.settling if leaf.over_time else 0.0
    if isinstance(leaf, ChainLeaf):
        return _SETTLING_LIVES * math.sqrt(leaf.chain.size) * leaf.relaxation_time
    if isinstance(leaf, Window):
        return leaf.first + _SETTLING_REPAIRS * leaf.interval
    if not isinstance(leaf, Component):
        return 0.0
    if leaf.repair and leaf.lifetime.is_exponential and not leaf.replacement:
        return _SETTLING_REPAIRS * (leaf.repair.mean + (leaf.proof_test.interval if leaf.proof_test else 0))
    return _SETTLING_LIVES * min(leaf.lifetime.mean, leaf.replacement.age if leaf.replacement else math.inf)
