"""A fleet with its repair shop, and the elimination of one level.

Each shop works out, for a level k, where the chain is when it first steps down to k − 1. That matrix
has one more column, for the chance that it never does: it was absorbed above, or ended by the rate s
of a Laplace transform. All columns of mass add up to 1, which gives each pivot's first column without
a subtraction, as in the GTH algorithm; otherwise rounding errors would grow at every overloaded level.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack

from ninefold.arrays import Floats, Integers, Numbers
from ninefold.laws.distribution import Phases
from ninefold.pools.phases.equilibrium_basis import KroneckerPower
from ninefold.pools.phases.fleets import Fleet

_MOST_CANCELLATION = 1e5
"""The sum of the modes' absolute weights, which leaves 11 of a double's digits."""
_SPARSE_FROM = 150
"""The size of block from which a sparse product outweighs its set-up."""
_LAPACK_BLOCK = 64
"""Columns of workspace, without which LAPACK inverts one column at a time."""


class Visit(NamedTuple):
    """What the chain does at one level. The first two are vectors of the fleet."""

    sojourn: Numbers
    completions: Numbers
    state: Numbers
    """The time spent, in the shop's own form."""


class Shop(ABC):
    """`above` is what `eliminate` gave for the next level up. At the last level it is None, and a failure
    there is `absorbed`, or else undone at once: that is how a tail of negligible levels is cut off."""

    def __init__(self, fleet: Fleet, shift: complex) -> None:
        self.fleet, self.shift = fleet, shift

    @abstractmethod
    def eliminate(self, level: int, above: Numbers | None, *, absorbed: bool) -> tuple[Numbers, Any]:
        """Where the chain steps down to, and what `visit` needs of this level."""

    @abstractmethod
    def first_repair(self, failures: Numbers) -> Numbers:
        """The flow into level 1, where a repair starts, from that of the fleet's failures at level 0."""

    @abstractmethod
    def first_return(self, above: Numbers) -> Numbers:
        """Where the chain comes back to level 0, by the fleet's term as that repair starts."""

    @abstractmethod
    def arrivals(self, level: int, state: Numbers) -> Numbers:
        """The flow from a level above 0 into the next one up."""

    @abstractmethod
    def visit(self, level: int, kept: Any, arriving: Numbers) -> Visit: ...

    def _is_cut_off(self, level: int, above: Numbers | None, *, absorbed: bool) -> bool:
        return above is None and not absorbed and level < self.fleet.rules.top

    def _ageing(self, level: int, *, is_cut_off: bool) -> Floats:
        fleet = self.fleet
        ageing = fleet.ageing(level)
        return ageing + fleet.failure(level) @ fleet.repaired(level + 1) if is_cut_off else ageing


class RepairModes(NamedTuple):
    """The repair law with a triangular generator; `mass` stands for the vector of ones."""

    start: Numbers
    generator: Numbers
    exit: Numbers
    mass: Numbers
    is_diagonal: bool


def repair_modes(law: Phases, *, real: bool) -> RepairModes:
    """Diagonal if that cancels little. In a `real` problem one of each conjugate pair stands for both."""
    rates, vectors = np.linalg.eig(law.generator)
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
        ones = np.linalg.solve(vectors, np.ones(len(rates)))
        weights = (law.start @ vectors) * ones
        if abs(weights).sum() < _MOST_CANCELLATION and abs(ones).sum() < 100 * _MOST_CANCELLATION:
            if real:
                weights, rates = (weights * (1 + (rates.imag > 0)))[rates.imag >= 0], rates[rates.imag >= 0]
            return RepairModes(weights, np.diag(rates), -rates, np.ones(len(rates)), is_diagonal=True)
    generator = law.generator
    turn: Numbers = np.eye(len(rates))
    if np.tril(generator, -1).any():
        generator, turn = linalg.rsf2csf(generator, turn)
    back = turn.conj().T
    return RepairModes(law.start @ turn, generator, back @ law.exit, back.sum(axis=1), is_diagonal=False)


def _real_times(real: Floats, other: Numbers) -> Numbers:
    """A matrix of failure rates times others. It is real and sparse, and both save work."""
    parts = np.ascontiguousarray(other).view(float)
    product: Floats
    if len(real) < _SPARSE_FROM:
        product = real @ parts
    else:
        few = sparse.csr_array(real)
        product = np.stack([few @ each for each in parts]) if parts.ndim == 3 else few @ parts
    return product.view(other.dtype)


def _inverse(matrix: Numbers) -> Numbers:
    """In half the time of `np.linalg.inv`; `matrix` is overwritten. LAPACK reads its rows as columns."""
    is_real = matrix.dtype == float
    factor, invert = (lapack.dgetrf, lapack.dgetri) if is_real else (lapack.zgetrf, lapack.zgetri)
    factors, swaps, is_singular = factor(matrix.T, overwrite_a=True)
    if is_singular:
        raise np.linalg.LinAlgError("Singular matrix")
    return np.asarray(invert(factors, swaps, lwork=_LAPACK_BLOCK * len(matrix), overwrite_lu=True)[0].T)


class SingleShop(Shop):
    """One repairer. Each repair starts afresh, so a level needs only fleet-sized solves, one a phase.

    Arrays have the repair phase as their first axis.
    """

    def __init__(self, fleet: Fleet, repair: RepairModes, shift: complex = 0.0) -> None:
        """With a complex shift, the modes must not be those of a real problem."""
        super().__init__(fleet, shift)
        self._real = not isinstance(shift, complex)
        self._modes = repair
        rates = shift - repair.generator.diagonal()
        # Erlang phases share one rate, and so one inverse.
        self._rates = rates[:1] if (rates == rates[0]).all() else rates
        self._resolvents: dict[tuple[int, bool], Numbers] = {}
        self._last_ending: tuple[Numbers, Numbers] | None = None

    def _mix(self, weights: Numbers, by_phase: Numbers) -> Numbers:
        mixed: Numbers = weights.dot(by_phase.reshape(len(weights), -1)).reshape(by_phase.shape[1:])
        return mixed.real if self._real else mixed

    def _resolvent(self, level: int, *, is_cut_off: bool) -> Numbers:
        key = (self.fleet.kind(level), is_cut_off)
        if key not in self._resolvents:
            ageing = self._ageing(level, is_cut_off=is_cut_off)
            pivots = self._rates[:, None, None] * np.eye(len(ageing)) - ageing
            self._resolvents[key] = np.array([_inverse(pivot) for pivot in pivots])
        return self._resolvents[key]

    def _until_leaving(self, resolvent: Numbers, rates: Numbers, *, forward: bool = False) -> Numbers:
        """Solves for the level's own moves: for columns of `rates`, or `forward` for rows of flow."""
        if self._modes.is_diagonal:
            return rates @ resolvent if forward else resolvent @ rates
        moves = self._modes.generator.T if forward else self._modes.generator
        result = np.empty(rates.shape, np.result_type(rates, resolvent))
        for phase in range(len(moves))[:: 1 if forward else -1]:
            total = rates[phase]
            for other in moves[phase].nonzero()[0].tolist():
                if other != phase:
                    total = total + moves[phase, other] * result[other]
            inverse = resolvent[phase % len(resolvent)]
            np.dot(*((total, inverse) if forward else (inverse, total)), out=result[phase])
        return result

    def _ending(self, level: int, resolvent: Numbers) -> Numbers:
        """Where the chain steps down to if the repair ends before any failure. Levels of a kind share it."""
        if not self._last_ending or self._last_ending[0] is not resolvent:
            repaired = self.fleet.repaired(level)
            never_lost = np.concatenate([repaired, np.zeros((len(repaired), 1))], axis=1)
            rates = self._modes.exit[:, None, None] * never_lost
            self._last_ending = resolvent, self._until_leaving(resolvent, rates)
        return self._last_ending[1]

    def eliminate(self, level: int, above: Numbers | None, *, absorbed: bool) -> tuple[Numbers, Any]:
        fleet, modes = self.fleet, self._modes
        resolvent = self._resolvent(level, is_cut_off=self._is_cut_off(level, above, absorbed=absorbed))
        ending = self._ending(level, resolvent)
        size = resolvent.shape[1]
        # Columns: back at this level with a repair about to start, and last, never back.
        if above is not None:
            rates = _real_times(fleet.failure(level), above)
        else:
            rates = np.zeros((len(modes.mass), size, size + 1), dtype=resolvent.dtype)
            if absorbed:
                rates[:, :, -1] = np.outer(modes.mass, fleet.failure(level)[:, 0])
        if self.shift:
            rates[:, 0, -1] += self.shift * modes.mass
        back = self._until_leaving(resolvent, rates)
        # A repair that starts here is followed by another, or steps down, or is lost.
        again, leaves = self._mix(modes.start, back), self._mix(modes.start, ending)
        leaves[:, -1] = again[:, -1]
        pivot = np.eye(size) - again[:, :-1]
        pivot[:, 0] = leaves[:, 0] + leaves[:, -1]
        restarts = _inverse(pivot)
        onward = np.zeros((size + 1, leaves.shape[1]), dtype=leaves.dtype)
        onward[:-1], onward[-1, -1] = restarts @ leaves, 1
        down = back @ onward
        down += ending
        return down, (resolvent, back, restarts)

    def first_repair(self, failures: Numbers) -> Numbers:
        return self._modes.start[:, None] * failures

    def first_return(self, above: Numbers) -> Numbers:
        return self._mix(self._modes.start, above)

    def arrivals(self, level: int, state: Numbers) -> Numbers:
        return state @ self.fleet.failure(level)

    def visit(self, level: int, kept: Any, arriving: Numbers) -> Visit:
        resolvent, back, restarts = kept
        modes = self._modes
        returns = self._mix(arriving.ravel(), back.reshape(arriving.size, -1))
        entering = arriving + self.first_repair(returns[:-1] @ restarts)
        state = self._until_leaving(resolvent, entering[:, None], forward=True)[:, 0]
        return Visit(self._mix(modes.mass, state), self._mix(modes.exit, state), state)


class CrewShop(Shop):
    """Several repairers: a second Kronecker power. The degrees of the two add up to at most the depth."""

    def __init__(self, fleet: Fleet, repair: Phases, depth: int, top: int, shift: complex = 0.0) -> None:
        """It serves the levels up to `top`."""
        super().__init__(fleet, shift)
        self._depth, self._crew = depth, fleet.rules.crew
        self._repairs = KroneckerPower(repair, min(depth, self._crew, top + 1))
        self._pairs = cache(self._term_pairs)

    def _term_pairs(self, level: int) -> tuple[Integers, ...]:
        """The shop's term and the fleet's, for each term of the level; the fleet's own come first."""
        degrees = self._repairs.degrees(self.fleet.rules.in_repair(level))[:, None] + self.fleet.degrees(
            level
        )
        return np.nonzero(degrees <= self._depth)

    def _product(self, level: int, target: int, shop: Floats, fleet: Floats) -> Floats:
        rows, columns = self._pairs(level), self._pairs(target)
        return np.asarray(shop[rows[0]][:, columns[0]] * fleet[rows[1]][:, columns[1]])

    def _failure(self, level: int) -> Floats:
        shop = self._repairs.joining(level) if level < self._crew else np.eye(self._repairs.size(self._crew))
        return self._product(level, level + 1, shop, self.fleet.failure(level))

    def eliminate(self, level: int, above: Numbers | None, *, absorbed: bool) -> tuple[Numbers, Any]:
        fleet, repairs, busy = self.fleet, self._repairs, self.fleet.rules.in_repair(level)
        ageing = self._ageing(level, is_cut_off=self._is_cut_off(level, above, absorbed=absorbed))
        progress, ending = repairs.ageing(busy), repairs.leaving(busy)
        if level > self._crew:
            ending = ending @ repairs.joining(busy - 1)
        pivot = self.shift * np.eye(len(self._pairs(level)[0]))
        pivot -= self._product(level, level, np.eye(len(progress)), ageing)
        pivot -= self._product(level, level, progress, np.eye(len(ageing)))
        lost = np.zeros(len(pivot), dtype=pivot.dtype)
        lost[0] = self.shift
        if above is not None:
            returns = _real_times(self._failure(level), above)
            pivot -= returns[:, :-1]
            lost += returns[:, -1]
        elif absorbed:
            lost += self._failure(level)[:, 0]
        down = self._product(level, level - 1, ending, fleet.repaired(level))
        pivot[:, 0] = down[:, 0] + lost
        factors = linalg.lu_factor(pivot, check_finite=False)
        return linalg.lu_solve(factors, np.column_stack([down, lost]), check_finite=False), factors

    @cached_property
    def _first_start(self) -> Floats:
        """From the fleet's terms at level 1 to the level's own."""
        shop_terms, fleet_terms = self._pairs(1)
        unchanged = np.eye(len(self.fleet.degrees(1)))
        return np.asarray(self._repairs.joining(0)[0, shop_terms] * unchanged[:, fleet_terms])

    def first_repair(self, failures: Numbers) -> Numbers:
        return failures @ self._first_start

    def first_return(self, above: Numbers) -> Numbers:
        return self._first_start @ above

    def arrivals(self, level: int, state: Numbers) -> Numbers:
        return np.asarray(state @ self._failure(level))

    def visit(self, level: int, kept: Any, arriving: Numbers) -> Visit:
        state = linalg.lu_solve(kept, arriving, trans=1, check_finite=False)
        shop_terms, fleet_terms = self._pairs(level)
        size = len(self.fleet.degrees(level))
        completions = np.zeros(size, dtype=state.dtype)
        np.add.at(
            completions,
            fleet_terms,
            state * self._repairs.leaving(self.fleet.rules.in_repair(level))[shop_terms, 0],
        )
        return Visit(state[shop_terms == 0], completions, state)
