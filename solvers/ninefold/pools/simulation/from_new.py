"""The time to the first failure, and figures at mission times, by repeated runs from all units new."""

import math

import numpy as np

from ninefold.arrays import Floats
from ninefold.pools.estimates import MissionEstimates, MttfEstimate
from ninefold.pools.problem import Problem
from ninefold.pools.simulation import event_loop as loop
from ninefold.pools.simulation.replications import Replications, replications
from ninefold.simulation.intervals import most_expected, ratio_error
from ninefold.simulation.streams import STREAMS

_ENOUGH_RUNS_EACH = 10


def _first_round(problem: Problem) -> int:
    return 5_000 + 20 * (problem.rules.units + problem.rules.spares)


def simulate_mttf(problem: Problem, most_events: int) -> MttfEstimate | None:
    """None where too few runs came to a failure."""
    with replications(problem, loop.FIRST_FAILURES, most_events) as runs:

        def estimate() -> MttfEstimate:
            counts, times = runs.counters(loop.RUNS), runs.clocks(loop.FINISHED_TIME)
            if counts.min() < _ENOUGH_RUNS_EACH or runs.is_mid_run or not times.any():
                return MttfEstimate(math.nan, math.inf)
            return MttfEstimate(math.log(times.sum() / counts.sum()), float(ratio_error(times, counts)))

        for _ in runs.rounds(lambda: estimate().error, problem.tolerance, _first_round(problem)):
            pass
        return found if (found := estimate()).error < math.inf else None


class _Totals:
    """Sums over one stream's finished missions, for ascending times."""

    def __init__(self, times: Floats) -> None:
        self._times = times
        # At the first time not before them: first failures, outages' starts less ends, and their moments.
        self._steps = np.zeros((3, len(times) + 1))

    def add(self, outages: Floats) -> None:
        starts, ends, firsts = outages.T
        size, ends = len(self._times) + 1, np.minimum(ends, 2 * self._times[-1] + 1)
        begun, over = np.searchsorted(self._times, starts), np.searchsorted(self._times, ends)
        self._steps[0] += np.bincount(begun, firsts, size)
        self._steps[1] += np.bincount(begun, minlength=size) - np.bincount(over, minlength=size)
        self._steps[2] += np.bincount(over, ends, size) - np.bincount(begun, starts, size)

    def sums(self) -> Floats:
        failed, down, moments = np.cumsum(self._steps[:, :-1], axis=1)
        return np.array([failed, down, np.maximum(down + moments / self._times, 0)])


def simulate_missions(problem: Problem, times: Floats, most_events: int, rows: int = 3) -> MissionEstimates:
    """For positive, ascending `times`, until so many of the figures, the first ones, meet the tolerance."""
    with replications(problem, loop.MISSIONS, most_events, float(times[-1])) as runs:
        totals = [_Totals(times) for _ in runs.all]
        for each, total in zip(runs.all, totals, strict=True):
            each.on_log = total.add

        def error() -> float:
            return float(_missions(runs, totals).errors[:rows].max())

        for _ in runs.rounds(error, problem.tolerance, _first_round(problem)):
            pass
        return _missions(runs, totals)


def _missions(runs: Replications, totals: list[_Totals]) -> MissionEstimates:
    counts, sums = runs.counters(loop.RUNS), np.array([total.sums() for total in totals])
    if runs.is_mid_run:
        return MissionEstimates.unknown(sums.shape[2])
    errors = ratio_error(sums, counts[:, None, None])
    errors[np.count_nonzero(sums, axis=0) < STREAMS * 0.75] = np.inf
    # Even where every run agrees, some unseen share of runs may not.
    errors += most_expected(0.0) / counts.sum()
    values = np.minimum(sums.sum(axis=0) / counts.sum(), 1)
    # No outage in any run does not make its chance 0.
    return MissionEstimates(np.where(values[0] > 0, values, np.nan), errors)
