"""Curves that are costly to solve, and so are solved once on a grid and interpolated.

What accumulates (down time, failures, hazard) is interpolated, monotonically and on logarithmic axes, and
what is instantaneous is its derivative. Fritsch and Carlson, "Monotone piecewise cubic interpolation", SIAM
Journal on Numerical Analysis 17 (1980). The same from every other point tells the error.
"""

from collections.abc import Callable

import numpy as np

from ninefold.arrays import Floats
from ninefold.systems.course import Course, States
from ninefold.systems.description import Missions

TABLE_MARGIN = 4
"""On the difference from a coarser table. Errors of either sign cancel in an integral, and the difference
alone was seen to fall short of the error by up to 1.3 times."""
_EVEN_POINTS, _EARLY_POINTS = 32, 32
_EARLIEST = 1e-2
"""Of the first time that is asked for."""


def grid_for(times: Floats) -> Floats:
    early = np.geomspace(times[0] * _EARLIEST, times[-1], _EARLY_POINTS)[:-1]
    added = np.append(early, np.linspace(0, times[-1], _EVEN_POINTS + 1)[1:-1])
    # Neighbours that nearly coincide would turn a simulation's noise into a steep slope.
    for others in (times, added[len(early) :]):
        gaps = abs(np.log(added[:, None] / others[:: 1 + len(others) // 1000]))
        added = added[((gaps > 0.01) | (gaps == 0)).all(axis=1)]
    return np.union1d(times, added)


class Accumulated:
    """A function that rises from 0. Before the table it is a power of t."""

    def __init__(self, times: Floats, values: Floats) -> None:
        from scipy.interpolate import PchipInterpolator  # Slow to import, and seldom needed.

        known = (values > 0) & np.isfinite(values)
        x, y = np.log(times[known]), np.log(np.maximum.accumulate(values[known]))
        if len(x) == 1:  # It rises in proportion to t.
            x, y = np.append(x - 1, x), np.append(y - 1, y)
        elif not len(x):  # It stays 0.
            x, y = np.arange(2.0), np.full(2, -1e4)
        self._ends, self._curve = (x[0], x[-1]), PchipInterpolator(x, y)
        self._first_power = (y[1] - y[0]) / (x[1] - x[0])

    def with_slope(self, times: Floats) -> tuple[Floats, Floats]:
        x = np.log(np.maximum(times, 1e-300))
        inside = np.clip(x, *self._ends)
        values = np.exp(self._curve(inside) + self._first_power * np.minimum(x - inside, 0))
        return values, values * np.where(x < inside, self._first_power, self._curve(inside, 1)) / np.exp(x)


def table_course(
    grid: Floats, missions: Missions, asked: Floats, down_at_start: float, dropped: int | None = None
) -> Course:
    """Exact at the times that are asked for, and in its integrals up to them.

    With `dropped`, it does without the even points of the grid, or the odd ones.
    """
    (curves, failures), is_asked = missions, np.isin(grid, asked)
    kept = is_asked | (np.arange(len(grid)) % 2 != dropped)
    totals = [Accumulated(grid[kept], each[kept]) for each in (*(curves.mean[:, :2].T * grid), failures)]

    def at(times: Floats) -> States:
        up, down, rate = (each.with_slope(times)[1] for each in totals)
        shares = np.clip(np.where(down < up, [1 - down, down], [up, 1 - up]), 0, 1)
        shares[:, times == 0] = [[1 - down_at_start], [down_at_start]]
        rows = np.flatnonzero(is_asked)[np.minimum(np.searchsorted(asked, times), len(asked) - 1)]
        up, down = np.where(grid[rows] == times, curves.at[rows, :2].T, shares)
        return States(up, down, rate, curves.error[rows])

    return Course(at, grid[kept])


def hazards_of(survival: Floats) -> Floats:
    """−ln R, from rows of reliability and unreliability: by whichever is smaller."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(survival[:, 1] < 0.5, -np.log1p(-survival[:, 1]), -np.log(survival[:, 0]))


def table_hazard(grid: Floats, survival: Floats, *, coarse: bool = False) -> Callable[[Floats], Floats]:
    """−ln R(t). Past the table it goes on as over its last half, or if `coarse` as over its last quarter."""
    kept = slice((len(grid) - 1) % 2, None, 2) if coarse else slice(None)
    hazards = hazards_of(survival[kept])
    table = Accumulated(grid[kept], hazards)
    end = float(grid[kept][np.isfinite(hazards)].max(initial=grid[0]))
    span = end / (4 if coarse else 2)
    rate = float(np.diff(table.with_slope(np.array([end - span, end]))[0])[0]) / span
    # Where failure is sure from some point of the grid on, it may have been so from the point before.
    ends = np.append(0, grid[:-1]) if coarse else grid
    sure = ends[survival[:, 0] == 0].min(initial=np.inf)
    return lambda t: np.where(t < sure, table.with_slope(t)[0] + rate * np.maximum(t - end, 0), np.inf)
