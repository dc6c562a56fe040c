"""A fleet with its repair shop, and the elimination of one level.

Each shop works out, for a level k, where the chain is when it first steps down to k − 1. That matrix
has one more column, for the chance that it never does: it was absorbed above, or ended by the rate s
of a Laplace transform. All columns of mass add up to 1, which gives each pivot's first column without
a subtraction, as in the GTH algorithm; otherwise rounding errors would grow at every overloaded level.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from contextlib import suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from ninefold.arrays import Floats, Integers, Numbers
from ninefold.laws.distribution import Phases
from ninefold.pools.phases.equilibrium_basis import KroneckerPower
from ninefold.pools.phases.fleets import Fleet

_MOST_CANCELLATION = 1e5
"""The sum of the modes' absolute weights, which leaves 11 of a double's digits."""
_SPARSE_FROM = 150
"""The size of block from which a sparse product outweighs its set-up."""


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
    def after_first_failure(self, above: Numbers) -> Numbers:
        """The rates from level 0 back to it, by way of level 1."""

    @abstractmethod
    def arrivals(self, level: int, state: Numbers) -> Numbers:
        """The flow from a level into the next one up."""

    @abstractmethod
    def visit(self, level: int, kept: Any, arriving: Numbers) -> Visit: ...

    def _undone_failure(self, level: int) -> Floats:
        return self.fleet.failure(level) @ self.fleet.repaired(level + 1)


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
        self._rates = (rates[:1] if (rates == rates[0]).all() else rates)[:, None, None]
        self._stocked_ending: tuple[Numbers, Numbers] | None = None
        self._resolvents: dict[Hashable, Numbers] = {}

    def _mix(self, weights: Numbers, by_phase: Numbers) -> Numbers:
        mixed: Numbers = (weights @ by_phase.reshape(len(weights), -1)).reshape(by_phase.shape[1:])
        return mixed.real if self._real else mixed

    def _resolvent(self, level: int, *, undone: bool) -> Numbers:
        key = (self.fleet.kind(level), undone)
        if key not in self._resolvents:
            ageing = self.fleet.ageing(level)
            if undone:
                ageing = ageing + self._undone_failure(level)
            self._resolvents[key] = np.linalg.inv(self._rates * np.eye(len(ageing)) - ageing)
        return self._resolvents[key]

    def _until_leaving(self, resolvent: Numbers, rates: Numbers, *, forward: bool = False) -> Numbers:
        """Solves for the level's own moves: for columns of rates, or `forward` for rows of flow."""
        if self._modes.is_diagonal:
            return rates @ resolvent if forward else resolvent @ rates
        moves = self._modes.generator.T if forward else self._modes.generator
        result = rates.astype(np.result_type(rates, resolvent))
        for phase in range(len(moves))[:: 1 if forward else -1]:
            for other in moves[phase].nonzero()[0]:
                if other != phase:
                    result[phase] += moves[phase, other] * result[other]
            inverse = resolvent[phase % len(resolvent)]
            result[phase] = result[phase] @ inverse if forward else inverse @ result[phase]
        return result

    def _ending(self, level: int, resolvent: Numbers) -> Numbers:
        """Where the chain is when the repair ends with no failure first. Stocked cold levels share it."""
        rules, modes = self.fleet.rules, self._modes
        is_stocked = level <= rules.spares and not rules.spare_pace
        if is_stocked and self._stocked_ending and self._stocked_ending[0] is resolvent:
            return self._stocked_ending[1]
        if modes.is_diagonal:
            ending = modes.exit[:, None, None] * resolvent
        else:
            ending = self._until_leaving(resolvent, modes.exit[:, None, None] * np.eye(resolvent.shape[1]))
        if not is_stocked:
            return np.asarray(ending @ self.fleet.repaired(level))
        self._stocked_ending = resolvent, ending
        return ending

    def eliminate(self, level: int, above: Numbers | None, *, absorbed: bool) -> tuple[Numbers, Any]:
        fleet, modes = self.fleet, self._modes
        undone = above is None and not absorbed and level < fleet.rules.top
        resolvent = self._resolvent(level, undone=undone)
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
        solved = self._until_leaving(resolvent, rates)
        back = solved[:, :, :-1]
        direct = np.concatenate([self._ending(level, resolvent), solved[:, :, -1:]], axis=2)
        fresh = self._mix(modes.start, direct)
        pivot = np.eye(size) - self._mix(modes.start, solved)[:, :-1]
        pivot[:, 0] = fresh[:, 0] + fresh[:, -1]
        restarts = np.linalg.inv(pivot)
        direct += back @ (restarts @ fresh)
        return direct, (resolvent, back, restarts)

    def after_first_failure(self, above: Numbers) -> Numbers:
        return self.fleet.failure(0) @ self._mix(self._modes.start, above)

    def arrivals(self, level: int, state: Numbers) -> Numbers:
        flow = state @ self.fleet.failure(level)
        return flow if level else np.outer(self._modes.start, flow)

    def visit(self, level: int, kept: Any, arriving: Numbers) -> Visit:
        resolvent, back, restarts = kept
        modes, rows = self._modes, arriving[:, None, :]
        starts = self._mix(np.ones(len(rows)), rows @ back) @ restarts
        state = self._until_leaving(resolvent, rows + modes.start[:, None, None] * starts, forward=True)[:, 0]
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
        ageing, progress, ending = fleet.ageing(level), repairs.ageing(busy), repairs.leaving(busy)
        if above is None and not absorbed and level < fleet.rules.top:
            ageing = ageing + self._undone_failure(level)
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

    def after_first_failure(self, above: Numbers) -> Numbers:
        return self._failure(0) @ above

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
