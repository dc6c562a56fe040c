"""Like units that pass through phases: their symmetric Kronecker power, in the equilibrium basis.

With one unit's phase-type law (α, T), n units move by T ⊕ … ⊕ T, lumped by the counts in each phase (Neuts,
Matrix-Geometric Solutions in Stochastic Models, 1981, chapter 2). The counts of units by phase are the
exponents of a polynomial, with one variable a phase. Here the variables are changed: the first is the
equilibrium mix of phases and the others, the modes, have no mass. A probability is then the first coefficient
alone, and a term of degree j in the modes says how j units depart from equilibrium together. Such terms fade
with j, so those past the truncation order, `depth`, are dropped. Depth 0 is the exponential model, and depth
n is exact.

Vectors are rows, and matrices act from the right.
"""

import math
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
from scipy import special

from ninefold.arrays import Floats, Integers
from ninefold.laws.distribution import Phases

_EARLIEST, _LATEST, _POINTS_PER_DOUBLING = 0.01, 10, 3
"""Of the quadrature over the time that all units last: its ends, in the shortest and the longest time scale,
and its density. It only hastens the convergence in the depth, for which two digits are plenty."""


def in_equilibrium_basis(law: Phases) -> Phases:
    """The same law for one unit. Mode i is phase i less the equilibrium mix; the fullest phase has none."""
    mix = np.linalg.solve(-law.generator.T, law.start)
    rate = 1 / mix.sum()
    mix *= rate
    fullest = int(np.argmax(abs(mix)))
    others = np.delete(np.eye(len(mix)), fullest, axis=0)
    inverse = np.vstack([np.ones(len(mix)), others]).T
    inverse[fullest, 1:] = -(others @ mix) / mix[fullest]
    start = law.start @ inverse
    # The equilibrium mix loses what new units bring, which gives its row without a subtraction.
    generator = np.vstack([-rate * start, others @ law.generator @ inverse + rate * start])
    leave = np.concatenate([[rate], others @ law.exit - rate])
    generator[:, 0] = -leave
    return Phases(start, generator, leave)


def term_count(phases: int, depth: int) -> int:
    return math.comb(depth + phases - 1, depth)


def power_terms_by_degree(phases: int, depth: int) -> list[float]:
    return [1.0] + [float(math.comb(j + phases - 2, j)) for j in range(1, depth + 1)]


class _Terms(NamedTuple):
    """The monomials in the modes, by ascending degree."""

    powers: Integers
    """By term and mode."""
    raised: Integers
    """By term below the top degree and mode: the term with one more of that mode."""


@lru_cache(maxsize=128)
def _terms(modes: int, depth: int) -> _Terms:
    terms = [term for j in range(depth + 1) for term in combinations_with_replacement(range(modes), j)]
    place = {term: index for index, term in enumerate(terms)}
    powers = [[term.count(mode) for mode in range(modes)] for term in terms]
    raised = [[place[tuple(sorted((*t, mode)))] for mode in range(modes)] for t in terms if len(t) < depth]
    return _Terms(np.array(powers, dtype=int), np.array(raised, dtype=int).reshape(len(raised), modes))


class KroneckerPower:
    """The matrices for any number of units; each is as large as that number and the depth allow."""

    def __init__(self, law: Phases, depth: int) -> None:
        self.unit = unit = in_equilibrium_basis(law)
        self.phases, self.depth = len(unit.start), depth if len(unit.start) > 1 else 0
        self._powers, raised = _terms(self.phases - 1, self.depth)
        self._raised, self._degrees = raised, self._powers.sum(axis=1)
        size, below = len(self._powers), np.arange(len(raised))[:, None]
        copies = self._powers[: len(raised)] + 1
        self._add = self.adding(unit.start)
        self._remove = np.zeros((size, size))
        self._remove[raised, below] = copies * unit.exit[1:]
        self._drift = -self._remove
        moves = copies[:, :, None] * unit.generator[1:, 1:]
        np.add.at(self._drift, (raised[:, :, None], raised[:, None, :]), moves)

    def size(self, count: int) -> int:
        return term_count(self.phases, min(count, self.depth))

    def degrees(self, count: int) -> Integers:
        return np.asarray(self._degrees[: self.size(count)])

    def adding(self, vector: Floats) -> Floats:
        """One more unit joins, with this vector in the basis."""
        matrix: Floats = np.eye(len(self._powers)) * vector[0]
        matrix[np.arange(len(self._raised))[:, None], self._raised] = vector[1:]
        return matrix

    def ageing(self, count: int) -> Floats:
        """Moves between phases, and the loss by leaving."""
        size = self.size(count)
        settled = (count - self._degrees[:size, None]) * self.unit.exit[0]
        return np.asarray(self._drift[:size, :size] - settled * self._add[:size, :size])

    def leaving(self, count: int) -> Floats:
        """The rates at which one of `count` units ends its time."""
        rows, columns = self.size(count), self.size(count - 1)
        matrix = self._remove[:rows, :columns].copy()
        matrix.flat[: columns**2 : columns + 1] = (count - self._degrees[:columns]) * self.unit.exit[0]
        return matrix

    def joining(self, count: int) -> Floats:
        """A new unit joins `count` others."""
        return self._add[: self.size(count), : self.size(count + 1)]

    def _alike(self, count: int, states: Floats) -> Floats:
        """Independent units, all with the same vector: a row for each row of `states`."""
        powers, degrees = self._powers[: self.size(count)], self.degrees(count)
        falling = np.cumprod(np.concatenate([[1.0], count - np.arange(degrees[-1])]))
        ways = falling[degrees] / special.factorial(powers).prod(axis=1)
        exponents = np.arange(degrees[-1] + 1)
        modes = (states[:, 1:, None] ** exponents)[:, np.arange(self.phases - 1), powers].prod(axis=2)
        return np.asarray(ways * (states[:, :1] ** (count - exponents))[:, degrees] * modes)

    def all_new(self, count: int) -> Floats:
        return np.asarray(self._alike(count, self.unit.start[None])[0])

    def cut_from_first_leaving(self, count: int) -> Floats | None:
        """What the dropped terms add to the top degree, as the first of `count` new units leaves.

        New units are far from equilibrium together, so these terms are large at first, and would be most of
        the error. But until one leaves the units are independent, each with the vector v(t) = α exp(Tt), so
        the flow is known: count · ∫ (the rate of leaving from v's modes) · (the other units' term) dt.
        None for the exponential model, at the full depth, and for a fit with a mode that grows.
        """
        rates = -np.linalg.eigvals(self.unit.generator)
        if not 0 < self.depth < count or rates.real.min() <= 0:
            return None
        earliest, latest = _EARLIEST / count / abs(rates).max(), _LATEST / rates.real.min()
        doublings, step = math.ceil(math.log2(latest / earliest)), math.log(2) / _POINTS_PER_DOUBLING
        times = earliest * np.exp(step * np.arange(doublings * _POINTS_PER_DOUBLING))
        # exp(Tt) − I keeps the slow rates' digits as t doubles. It starts from the (1, 1) Padé approximant.
        first = times[:_POINTS_PER_DOUBLING, None, None] * self.unit.generator
        changes = [np.linalg.solve(np.eye(self.phases) - first / 2, first)]
        while len(changes) < doublings:
            changes.append(2 * changes[-1] + changes[-1] @ changes[-1])
        states = self.unit.start + self.unit.start @ np.concatenate(changes)
        flows = count * (states[:, 1:] @ self.unit.exit[1:]) * times * step
        return np.asarray(flows @ self._alike(count - 1, states) * (self._degrees == self.depth))
