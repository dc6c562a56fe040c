"""The down time in a period, from long runs that are cut into periods."""

from functools import partial

import numpy as np

from ninefold.arrays import Floats
from ninefold.over_time.down_time import TIE, Exceeding, Tail, relative_errors, tabulated
from ninefold.over_time.sla import Sla
from ninefold.pools.problem import Problem
from ninefold.pools.simulation import event_loop as loop
from ninefold.pools.simulation.replications import replications
from ninefold.simulation.intervals import most_expected, ratio_error
from ninefold.simulation.streams import STREAMS

_GRID = np.geomspace(1e-9, 1, 8_192, endpoint=False)
"""Shares of the period, 0.25% apart. Counting by these keeps the memory the same however long the run."""
_FEWEST_MISSES = 50
"""With fewer, the replications' counts are too far from normal for an interval."""


def simulate_periods(problem: Problem, sla: Sla, tolerance: float, most_events: int) -> Exceeding:
    asked = np.append(0.0, sla.allowances())
    grid = np.union1d(asked, sla.period * _GRID)
    counts = np.zeros((STREAMS, len(grid) + 1))

    def count(index: int, rows: Floats) -> None:
        counts[index] += np.bincount(grid.searchsorted(rows[:, 0] / (1 + TIE)), rows[:, 1], len(grid) + 1)

    with replications(problem, loop.PERIODS, most_events, sla.period) as runs:
        runs.warm_up()
        before = runs.clocks(loop.FINISHED_TIME)
        for index, each in enumerate(runs.all):
            each.on_log = partial(count, index)

        def tail() -> Tail:
            periods = (runs.clocks(loop.FINISHED_TIME) - before) / sla.period
            beyond = np.cumsum(counts[:, :0:-1], axis=1)[:, ::-1]
            if not (runs.is_warm and periods.all()):
                return Tail(np.zeros(len(grid)), np.full(len(grid), np.inf))
            seen = beyond.sum(axis=0)
            # Where misses are few, or certain, only a Poisson bound on what was not seen is left.
            with np.errstate(invalid="ignore"):
                spread = seen * ratio_error(beyond, periods[:, None])
            errors = np.where(
                seen < _FEWEST_MISSES, 2 * most_expected(seen), np.maximum(spread, most_expected(0.0))
            )
            return Tail(seen / periods.sum(), errors / periods.sum())

        def error() -> float:
            return float(relative_errors(tail())[grid.searchsorted(asked)].max())

        for _ in runs.rounds(error, tolerance, 4 * runs.events_each):
            pass
        return tabulated(grid, tail())
