"""The time to the first failure, and figures at mission times, by repeated runs from all units new."""

import math
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.pools.simulation import event_loop as loop
from ninefold.pools.simulation.experiment import Experiment
from ninefold.pools.simulation.streams import STREAMS, Team, most_expected, ratio_error, team_for

_ENOUGH_RUNS_EACH = 10


class SimulatedMttf(NamedTuple):
    mttf: float
    error: float
    """Infinite where too few runs came to a failure."""


def _first_round(experiment: Experiment) -> int:
    return 5_000 + 20 * (experiment.layout.units + experiment.layout.spares)


def simulate_mttf(experiment: Experiment, tolerance: float, most_events: int) -> SimulatedMttf:
    with team_for(experiment, loop.FIRST_FAILURES, math.inf) as team:

        def estimate() -> SimulatedMttf:
            runs = team.counters(loop.RUNS)
            if runs.min() < _ENOUGH_RUNS_EACH or team.is_mid_run:
                return SimulatedMttf(math.nan, math.inf)
            times = np.array([stream.clocks[loop.FINISHED_TIME] for stream in team.streams])
            return SimulatedMttf(float(times.sum() / runs.sum()), float(ratio_error(times, runs)))

        for _ in team.refine(lambda: estimate().error, tolerance, _first_round(experiment), most_events):
            pass
        return estimate()


class SimulatedMissions(NamedTuple):
    """By time: rows of unreliability, unavailability and the share of (0, t) that is down."""

    values: Floats
    errors: Floats
    """Relative to each value, and infinite where few runs added to it."""
    runs: int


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


def simulate_missions(
    experiment: Experiment, times: Floats, tolerance: float, most_events: int
) -> SimulatedMissions:
    """For positive, ascending `times`. If a mission is too long for the events allowed, `runs` is 0."""
    with team_for(experiment, loop.MISSIONS, float(times[-1])) as team:
        totals = [_Totals(times) for _ in team.streams]
        for stream, total in zip(team.streams, totals, strict=True):
            stream.on_outages = total.add

        def error() -> float:
            return float(_missions(team, totals).errors.max())

        for _ in team.refine(error, tolerance, _first_round(experiment), most_events):
            pass
        return _missions(team, totals)


def _missions(team: Team, totals: list[_Totals]) -> SimulatedMissions:
    runs = team.counters(loop.RUNS)
    sums = np.array([total.sums() for total in totals])
    if team.is_mid_run:
        return SimulatedMissions(np.zeros_like(sums[0]), np.full_like(sums[0], np.inf), 0)
    errors = ratio_error(sums, runs[:, None, None])
    errors[np.count_nonzero(sums, axis=0) < STREAMS * 0.75] = np.inf
    # Even where every run agrees, some unseen share of runs may not.
    errors += most_expected(0.0) / runs.sum()
    return SimulatedMissions(np.minimum(sums.sum(axis=0) / runs.sum(), 1), errors, int(runs.sum()))
