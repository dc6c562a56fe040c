"""Densities that are even within each cell, and that learn from weighted samples.

For samples with the scores s, the variance is least if a cell's chance q becomes √(q Σ s²), normalised:
R. Y. Rubinstein and D. P. Kroese, "The Cross-Entropy Method" (Springer, 2004), section 3.2.
"""

from functools import cache

import numpy as np

from ninefold.arrays import Floats, Integers
from ninefold.simulation.compiler import inlined, lean

# Set by the variance on everyday pools, which changes little within a factor of 2 of each.
_PRIOR_PATHS = 10
"""An old shape counts as this many paths."""
_DEFENSIVE = 0.03
"""The least share of the first, broad shape in every later one. It bounds the weights."""


def normalised(masses: Floats) -> Floats:
    return np.asarray(masses / np.maximum(masses.sum(axis=-1, keepdims=True), 1e-300))


def sums_of(masses: Floats) -> Floats:
    """For each row, the distribution function at the edges."""
    sums = np.hstack([np.zeros((len(masses), 1)), masses.cumsum(axis=1)])
    return np.asarray(sums / sums[:, -1:])


def trust(contexts: Integers, scores: Floats, count: int) -> Floats:
    """How far to follow a sample in each context, by its effective size."""
    squares = np.bincount(contexts, scores, count) ** 2
    return np.asarray(squares / (squares + _PRIOR_PATHS * np.bincount(contexts, scores**2, count) + 1e-300))


@cache
def _smoothing(cells: int, bandwidth: float) -> Floats:
    gaps = (np.arange(cells)[:, None] - np.arange(cells)) / bandwidth
    return normalised(np.exp(-(gaps**2) / 2) * (abs(gaps) < 8))


@inlined
def cell_of(bounds: Floats, value: float) -> int:
    """The number of cells is a power of 2."""
    cell, half = 0, len(bounds) // 2
    while half:
        cell += half * (bounds[cell + half] <= value)
        half >>= 1
    return cell


@inlined
def invert(sums: Floats, edges: Floats, uniform: float) -> tuple[int, float, float]:
    """The cell, the value, and the inverse of its density."""
    cell = cell_of(sums, uniform)
    ratio = (edges[cell + 1] - edges[cell]) / (sums[cell + 1] - sums[cell])
    return cell, edges[cell] + (uniform - sums[cell]) * ratio, ratio


@lean
def _invert_all(sums: Floats, edges: Floats, contexts: Integers, uniforms: Floats, found: Floats) -> None:
    for at in range(len(contexts)):
        found[0, at], found[1, at], found[2, at] = invert(sums[contexts[at]], edges, uniforms[at])


class Histogram:
    """It has a row of masses for each context. What it learns is smoothed over a `bandwidth` of cells."""

    def __init__(self, edges: Floats, masses: Floats, bandwidth: float) -> None:
        self.edges, self._smoothing = edges, _smoothing(len(edges) - 1, bandwidth)
        self._first = self._masses = normalised(masses @ self._smoothing)
        self.sums = sums_of(self._masses)

    def draw(self, contexts: Integers, uniforms: Floats) -> Floats:
        """The rows are those of `invert`."""
        found = np.empty((3, len(contexts)))
        _invert_all(self.sums, self.edges, contexts, uniforms, found)
        return found

    def learn(self, contexts: Integers, cells: Integers, scores: Floats) -> None:
        count, width = self._masses.shape
        squares = np.bincount(contexts * width + cells, scores**2, count * width).reshape(count, width)
        wanted = normalised(np.sqrt(squares * self._masses @ self._smoothing))
        step = trust(contexts, scores, count)[:, None]
        wanted += np.minimum(_DEFENSIVE + 1 - step, 1) * (self._first - wanted)
        self._masses = self._masses + step * (wanted - self._masses)
        self.sums = sums_of(self._masses)
