"""Long-run figures by simulation."""

import math
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.pools.phases.fleets import Layout
from ninefold.pools.phases.levels import Levels
from ninefold.pools.simulation import event_loop as loop
from ninefold.pools.simulation.experiment import Experiment
from ninefold.pools.simulation.streams import STREAMS, Team, most_expected, ratio_error, team_for

ENOUGH_OUTAGES = 200
"""With fewer, the streams' down times are too far from normal for an interval."""


class SimulatedLongRun(NamedTuple):
    levels: Levels
    error: float
    """Of the unavailability: the relative half-width of a 95% interval."""
    lesser_errors: Floats
    """Likewise, of the availability, the failure frequency, the mean failed and queued units,
    and the fill rate."""
    upper_bound: float | None
    """On the unavailability, where the outages were too few for an interval."""
    events: int


def simulate_long_run(experiment: Experiment, tolerance: float, most_events: int) -> SimulatedLongRun:
    layout, lifetime, repair, _ = experiment
    units = layout.units + layout.spares
    with team_for(experiment, loop.LONG_RUN, 16 * lifetime.mean + 16 * repair.mean) as team:
        # Fixed times may never forget their start, and the start that the model speaks of is all new.
        if not lifetime.has_atoms:
            for stream in team.streams:
                stream.start_in_equilibrium()
        warm_up = 1_000 + 20 * units
        team.run(warm_up, most_events / STREAMS)
        _forget(team)
        for target in team.refine(lambda: _error(team, experiment), tolerance, 4 * warm_up, most_events):
            # The warm-up grows with the run, so that its bias shrinks faster than the interval.
            if target >= 10 * team.events_each:
                _forget(team)
        return _result(team, experiment)


def _forget(team: Team) -> None:
    for stream in team.streams:
        stream.tallies[:] = 0


def _by_stream(team: Team, spares: int) -> tuple[Floats, Floats, Floats]:
    """Time up, time down and outages."""
    times = [stream.tallies[loop.TIME] for stream in team.streams]
    return (
        np.array([time[: spares + 1].sum() for time in times]),
        np.array([time[spares + 1 :].sum() for time in times]),
        np.array([stream.tallies[loop.FAILURES, spares] for stream in team.streams]),
    )


def _error(team: Team, experiment: Experiment) -> float:
    up, down, outages = _by_stream(team, experiment.layout.spares)
    error, seen = float(ratio_error(down, up + down)), outages.sum()
    if seen >= ENOUGH_OUTAGES and np.count_nonzero(down) >= STREAMS * 0.75:
        return error
    if down.sum() <= up.sum():
        return math.inf
    # Nearly always down: it is spells of time up that may have been missed.
    spell = max(up.sum() / max(seen, 1), 5 * _cluster(experiment, load=0))
    return max(error, float(most_expected(seen)) * spell / down.sum())


def _cluster(experiment: Experiment, load: float) -> float:
    """A cautious length for a run of outages: the repair under way at a random moment, and its backlog."""
    repair = experiment.repair
    return 2 * repair.mean * (1 + repair.cv**2) / max(1 - load, 0.05)


def _lesser_errors(team: Team, layout: Layout) -> Floats:
    times, _, operating = np.stack([stream.tallies for stream in team.streams], axis=1)
    up, down, outages = _by_stream(team, layout.spares)
    failed = np.arange(layout.top + 1)
    parts = [up, outages, times @ failed, times @ np.maximum(failed - layout.crew, 0)]
    filled = ratio_error(operating[:, : layout.spares].sum(axis=1), operating.sum(axis=1))
    errors = np.array([*(ratio_error(part, up + down) for part in parts), filled])
    # These two are exactly 0 where nobody can wait, and where there are no spares.
    errors[3:][[layout.crew == layout.top, not layout.spares]] = 0
    return errors


def _result(team: Team, experiment: Experiment) -> SimulatedLongRun:
    layout, lifetime, repair, _ = experiment
    _, down, outages = _by_stream(team, layout.spares)
    times, failures, operating = sum((stream.tallies for stream in team.streams), np.zeros((3, 1)))
    levels = Levels(times, failures, operating[: layout.spares], np.zeros(len(times)))
    error, bound = _error(team, experiment), None
    if error == math.inf and times.sum() > 0:
        cluster = _cluster(experiment, layout.units * repair.mean / lifetime.mean / layout.crew)
        seen = outages.sum()
        length = max(cluster, 2 * down.sum() / max(seen, 1))
        bound = min(float(most_expected(seen) * length / times.sum()), 1.0)
    return SimulatedLongRun(levels, error, _lesser_errors(team, layout), bound, team.events)
