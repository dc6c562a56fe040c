"""Small stand-ins for a large chain, which keep the distribution of its down time.

That distribution has the double transform π (θI_U + sI_D − Q)⁻¹ 1_D. Scaled by √π, as A = Π^½ Q Π^−½, the
generator is dissipative, so every Galerkin projection VᵀAV is stable, and rare states weigh as they should.
V has one block for the up states and one for the down states. It holds the right and left solutions at more
and more points (θ, s), where the transform and its gradient are then exact, and a Krylov space at s ≈ 0,
which finds the long outages however rare they are.

Benner, Gugercin and Willcox, "A survey of projection-based model reduction methods for parametric dynamical
systems", SIAM Review 57 (2015), section 3.1. Freund, "SPRIM: structure-preserving reduced-order interconnect
macromodeling", Proc. ICCAD (2004), for the two blocks.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import bicgstab, splu

from ninefold.arrays import Booleans, Floats, Numbers
from ninefold.chains.chain import Chain
from ninefold.chains.occupation import Censored, Occupation
from ninefold.errors import UnsolvableError
from ninefold.progress import checkpoint

_POINTS_A_ROUND = 4
_KRYLOV_STEPS_A_ROUND = 3
_MOST_VECTORS = 120
"""Of the down states. Pools and systems of up to 40,000 states needed 20 to 70."""
_NEW = 1e-9
"""A vector adds to a basis if this share of it lies outside."""
_SPREAD = np.array([0.7548776662466927, 0.5698402909980532])
"""Multiples of these, modulo 1, fill a square evenly: the inverse plastic number and its square."""
_QUICK_FLOPS = 2e8
"""An elimination within this costs no more than an iteration."""
_MOST_FILL = 5e7
"""Entries of the band: about 1 GB of factors."""
_MOST_ITERATIONS = 400

Solver = Callable[[Floats, bool], Floats]
"""Takes a right-hand side, and whether to transpose."""


class ReducedOccupation(Occupation):
    """In Schur bases, where slow and fast modes stand apart; a deficit is 1 less the diagonal entry."""

    def __init__(self, generator: Floats, weights: Floats, up: int) -> None:
        turn = linalg.block_diag(linalg.schur(generator[:up, :up])[1], linalg.schur(generator[up:, up:])[1])
        self._generator, self._weights, self._up = turn.T @ generator @ turn, weights @ turn, up
        super().__init__(len(weights), self._weights[up:])

    def censored(self, rates: Numbers) -> Censored:
        up, rows = self._up, np.vstack([self._generator[self._up :], self._weights])
        shifted = rates[:, None, None] * np.eye(up) - np.triu(self._generator[:up, :up], -1)
        rows = rows[:, up:] + rows[:, :up] @ np.linalg.solve(shifted, self._generator[None, :up, up:])
        return Censored(rows[:, -1], rows[:, :-1], -np.einsum("kii->ki", rows[:, :-1]))

    def first_deficits(self, series: Numbers, steps: Numbers, decays: Numbers) -> Numbers:
        return np.asarray(-np.einsum("kij,kji->ki", steps, series))

    def doubled_deficits(self, powers: Numbers, deficits: Numbers) -> Numbers:
        others = powers * (1 - np.eye(len(self.ends)))
        return np.asarray(deficits * (2 - deficits) - np.einsum("kij,kji->ki", others, others))

    def restore(self, powers: Numbers, deficits: Numbers, small: Booleans) -> None:
        np.copyto(np.einsum("kii->ki", powers), 1 - deficits, where=small)


def _extended(basis: Floats, vector: Floats, measure: float = 0.0) -> Floats:
    """With one more orthonormal row, unless what is new is negligible beside the vector or `measure`."""
    new = vector - (basis @ vector) @ basis
    new -= (basis @ new) @ basis
    size = linalg.norm(new)
    return np.vstack([basis, new / size]) if size > _NEW * max(measure, linalg.norm(vector)) else basis


class _Projection:
    """The two bases, which start from √π. Vectors have the up states first."""

    def __init__(self, generator: Any, weights: Floats, up: int) -> None:
        self.generator, self.weights, self.parts = generator, weights, (slice(up), slice(up, None))
        self.bases = [np.zeros((0, len(weights[part]))) for part in self.parts]
        self.add(weights, weights)

    def add(self, vector: Floats, measure: Floats) -> None:
        """A part that is negligible beside that of `measure` is left out."""
        for which, part in enumerate(self.parts):
            self.bases[which] = _extended(self.bases[which], vector[part], linalg.norm(measure[part]))

    def projected(self) -> tuple[Floats, Floats]:
        """V, with a row for each vector, and VᵀAV."""
        basis = linalg.block_diag(*self.bases)
        return basis, basis @ (self.generator @ basis.T)

    def interpolate(self, shifts: Floats, solve: Solver) -> None:
        """Solving for the residual gives the new direction itself, which a difference would drown."""
        for transposed in (False, True):
            right, (basis, small) = self.weights.copy(), self.projected()
            if not transposed:
                right[self.parts[0]] = 0
            small = np.diag(basis**2 @ shifts) - (small.T if transposed else small)
            known = np.linalg.solve(small, basis @ right) @ basis
            moved = (self.generator.T if transposed else self.generator) @ known
            self.add(solve(right - shifts * known + moved, transposed), known)


class _Solvers:
    """For diag(shifts) − A: sparse elimination where the band is narrow or iteration fails."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator
        places = np.argsort(csgraph.reverse_cuthill_mckee(generator))
        rows, columns = generator.nonzero()
        band = float(abs(places[rows] - places[columns]).max(initial=0))
        self._iterates, self._fill = len(places) * band**2 > _QUICK_FLOPS, len(places) * band

    def at(self, shifts: Floats) -> Solver:
        matrix = (sparse.diags_array(shifts) - self._generator).tocsc()
        factors: Any = cache(lambda: splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}))
        scales = matrix.diagonal() ** -0.5
        balanced = sparse.diags_array(scales) @ matrix @ sparse.diags_array(scales)

        def solve(right: Floats, transposed: bool) -> Floats:
            checkpoint()
            if self._iterates and (size := linalg.norm(scales * right)):
                system = balanced.T if transposed else balanced
                found, _ = bicgstab(system, scales * right / size, rtol=1e-10, maxiter=_MOST_ITERATIONS)
                if linalg.norm(system @ found - scales * right / size, check_finite=False) < 1e-5:
                    return np.asarray(scales * found * size)
                if self._fill > _MOST_FILL:
                    raise UnsolvableError.at(
                        "", f"{len(shifts):,} states matter here, and they mix too slowly. Use fewer states."
                    )
                self._iterates = False
            return np.asarray(factors().solve(right, "T" if transposed else "N") if right.any() else right)

        return solve


def reductions(
    chain: Chain, exits: Floats, probabilities: Floats, up: Booleans, period: float
) -> Iterator[ReducedOccupation]:
    """Ever larger ones. `exits` include the rates into states that were left out of the chain."""
    order, count = np.argsort(~up, kind="stable"), int(up.sum())
    roots = np.sqrt(probabilities)
    scaled = chain._replace(rates=chain.rates * roots[chain.sources] / roots[chain.targets])
    generator = scaled.renamed(np.argsort(order), chain.size).matrix() - sparse.diags_array(exits[order])
    projection, solvers = _Projection(generator, roots[order], count), _Solvers(generator)
    is_up = up[order]
    # The inversion looks at θt from 13 to 200. A rate s stands for a down time of 1/s.
    lows, highs = np.array([5, 1]) / period, np.array([500 / period, 3 * exits[~up].max() + 30 / period])
    points = (lows * (highs / lows) ** ((0.5 + k * _SPREAD) % 1) for k in itertools.count())
    slowest = solvers.at(np.where(is_up, 30, 10) / period)
    krylov = [(roots[order] * ~is_up / linalg.norm(roots[~up]))[None]] * 2
    for _ in range(_MOST_VECTORS // _POINTS_A_ROUND):
        for transposed in (False, True) * _KRYLOV_STEPS_A_ROUND:
            found = slowest(krylov[transposed][-1], transposed)
            projection.add(found, found)
            krylov[transposed] = _extended(krylov[transposed], found * ~is_up)
        for point in itertools.islice(points, _POINTS_A_ROUND):
            shifts = np.where(is_up, *point)
            projection.interpolate(shifts, solvers.at(shifts))
        basis, small = projection.projected()
        weights = np.zeros(len(basis))
        weights[[0, len(projection.bases[0])]] = linalg.norm(roots[up]), linalg.norm(roots[~up])
        yield ReducedOccupation(small, weights, len(projection.bases[0]))
        if len(projection.bases[1]) > _MOST_VECTORS:
            return
