"""Integrals over time of several positive functions at once, by adaptive Gauss–Legendre quadrature.

The error on a panel is taken to be its last two Legendre coefficients, which overstates it for a smooth
function. Gonnet, "A review of error estimation in adaptive quadrature", ACM Computing Surveys 44 (2012).
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss, legval, legvander

from ninefold.arrays import Floats
from ninefold.progress import checkpoint

ORDER = 12
_MOST_ROUNDS = 50
"""The panel after an edge shrinks 8 times a round, which integrates t^−0.85 to 1e-6."""
_MOST_ADDED = 4_000
"""Panels that refining may add to twice as many as were given. The error tells if they are too few."""
_NARROWEST = 1e-10
"""Relative to its place in time: below this, the rounding of a time shows."""


class Integrals(NamedTuple):
    edges: Floats
    """The given ones, and those that were added."""
    sums: Floats
    """A row for each function: its integral from the first edge to each end."""
    errors: Floats
    """Absolute."""


@cache
def _rule(order: int) -> tuple[Floats, Floats]:
    points, weights = leggauss(order)
    return (points + 1) / 2, weights / 2


def nodes_and_weights(edges: Floats, order: int = ORDER) -> tuple[Floats, Floats]:
    (points, weights), widths = _rule(order), np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * points).ravel(), (widths * weights).ravel()


@cache
def _to_series() -> Floats:
    """From a panel's values to their Legendre coefficients."""
    points, weights = _rule(ORDER)
    return np.asarray(legvander(2 * points - 1, ORDER - 1) * weights[:, None] * (2 * np.arange(ORDER) + 1))


def interpolated(functions: Callable[[Floats], Floats], edges: Floats) -> Callable[[Floats], Floats]:
    """A polynomial on each panel, for functions that are costly to evaluate."""
    values = functions(nodes_and_weights(edges)[0])
    series = (values.reshape(len(values), -1, ORDER) @ _to_series()).transpose(2, 0, 1)

    def at(times: Floats) -> Floats:
        panels = np.clip(np.searchsorted(edges, times, "right") - 1, 0, len(edges) - 2)
        places = 2 * (times - edges[panels]) / (edges[panels + 1] - edges[panels]) - 1
        return np.asarray(np.maximum(legval(places, series[..., panels], tensor=False), 0))

    return at


def integrate(
    functions: Callable[[Floats], Floats],
    edges: Floats,
    ends: Floats,
    tolerance: float,
    steering: int | None = None,
) -> Integrals:
    """`functions` gives a row for each. The first `steering` of them are refined to the relative tolerance.

    `ends` rise, and the last is the last edge. No function may hide a peak or a jump between two edges.
    """
    points, to_series = _rule(ORDER)[0], _to_series()
    given = np.union1d(edges, ends)
    low, high, fresh = given[:-1], given[1:], 0
    sums = errors = np.zeros((0, 0))
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        checkpoint()
        widths = (high - low)[fresh:]
        values = functions((low[fresh:, None] + widths[:, None] * points).ravel())
        series = values.reshape(len(values), -1, ORDER) @ to_series[:, [0, -2, -1]] * widths[:, None]
        sums = np.hstack([sums.reshape(len(values), -1), series[..., 0]])
        errors = np.hstack([errors.reshape(len(values), -1), abs(series[..., 1:]).sum(axis=-1)])
        stretch = np.searchsorted(ends, high)
        totals, total_errors = (
            np.cumsum([np.bincount(stretch, row, len(ends)) for row in each], axis=1)
            for each in (sums, errors)
        )
        # A panel may err by its own share of the tolerance, or by an even share of the whole.
        allowed = tolerance / 2 * np.maximum(sums, totals[:, stretch] / len(low))
        again = (errors > allowed)[:steering].any(axis=0) & (high - low > _NARROWEST * high)
        met = (total_errors <= tolerance * totals)[:steering].all()
        if met or not again.any() or not rounds_left or len(low) > 2 * len(given) + _MOST_ADDED:
            break
        cuts = low[again] + (high - low)[again] * np.where(np.isin(low[again], given), 1 / 8, 1 / 2)
        fresh, sums, errors = int((~again).sum()), sums[:, ~again], errors[:, ~again]
        low = np.concatenate([low[~again], low[again], cuts])
        high = np.concatenate([high[~again], cuts, high[again]])
    return Integrals(np.union1d(low, high), totals.astype(float), total_errors.astype(float))
