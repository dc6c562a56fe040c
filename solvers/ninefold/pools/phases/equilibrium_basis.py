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

from functools import lru_cache
from itertools import combinations_with_replacement
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import special

from ninefold.arrays import Floats, Integers
from ninefold.laws.distribution import Phases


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
    return comb(depth + phases - 1, depth)


def power_terms_by_degree(phases: int, depth: int) -> list[float]:
    return [1.0] + [float(comb(j + phases - 2, j)) for j in range(1, depth + 1)]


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

    def all_new(self, count: int) -> Floats:
        powers, degrees = self._powers[: self.size(count)], self.degrees(count)
        falling = np.cumprod(np.concatenate([[1.0], count - np.arange(degrees[-1])]))
        each = self.unit.start[1:] ** powers / special.factorial(powers)
        return np.asarray(falling[degrees] * each.prod(axis=1))
