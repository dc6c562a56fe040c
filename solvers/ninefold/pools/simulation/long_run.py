"""Long-run figures by simulation."""

import math

import numpy as np

from ninefold.arrays import Floats
from ninefold.indices import LongRun, log
from ninefold.pools.estimates import Levels, LongRunEstimate, probabilities_of, totals_of
from ninefold.pools.problem import Problem
from ninefold.pools.simulation import event_loop as loop
from ninefold.pools.simulation.replications import Replications, replications
from ninefold.simulation.intervals import most_expected, ratio_error
from ninefold.simulation.streams import STREAMS

ENOUGH_OUTAGES = 200
"""With fewer, the streams' down times are too far from normal for an interval."""


def simulate_long_run(problem: Problem, most_events: int) -> LongRunEstimate | None:
    """None if no time passes."""
    with replications(problem, loop.LONG_RUN, most_events) as runs:
        runs.warm_up()
        _forget(runs)
        for target in runs.rounds(lambda: _error(runs, problem), problem.tolerance, 4 * runs.events_each):
            # The warm-up grows with the run, so that its bias shrinks faster than the interval.
            if target >= 10 * runs.events_each:
                _forget(runs)
        return _estimate(runs, problem)


def _forget(runs: Replications) -> None:
    for each in runs.all:
        each.tallies = np.zeros(each.tallies.shape)


def _up_down_outages(runs: Replications, spares: int) -> Floats:
    """A column for each replication."""

    def totals(tallies: Floats) -> list[float]:
        (stocked, short), switching = (
            np.split(tallies[loop.TIME], [spares + 1]),
            tallies[loop.SWITCHING, : spares + 1],
        )
        return [(stocked - switching).sum(), short.sum() + switching.sum(), tallies[loop.OUTAGES].sum()]

    return np.array([totals(each.tallies) for each in runs.all]).T


def _error(runs: Replications, problem: Problem) -> float:
    """Of the unavailability: the relative half-width of a 95% interval."""
    up, down, outages = _up_down_outages(runs, problem.rules.spares)
    error, seen = float(ratio_error(down, up + down)), outages.sum()
    if seen >= ENOUGH_OUTAGES and np.count_nonzero(down) >= STREAMS * 0.75:
        return error
    if down.sum() <= up.sum():
        return math.inf
    # Nearly always down: it is spells of time up that may have been missed.
    spell = max(up.sum() / max(seen, 1), 5 * _cluster(problem, load=0))
    return max(error, float(most_expected(seen)) * spell / down.sum())


def _cluster(problem: Problem, load: float) -> float:
    """A cautious length for a run of outages: the repair under way at a random moment, and its backlog."""
    repair = problem.repair
    return 2 * repair.mean * (1 + repair.cv**2) / max(1 - load, 0.05)


def _lesser_errors(runs: Replications, problem: Problem) -> Floats:
    """Of the figures of `WATCHED` after the first."""
    rules, levels = problem.rules, np.arange(problem.rules.top + 1)
    up, down, outages = _up_down_outages(runs, rules.spares)
    failed, queued, filled, unfilled = np.array(
        [
            [
                times @ levels,
                times @ (levels - rules.in_repair(levels)),
                takeovers.sum(),
                failures[rules.spares :].sum(),
            ]
            for times, failures, takeovers, *_ in (each.tallies for each in runs.all)
        ]
    ).T
    errors = [ratio_error(part, up + down) for part in (up, outages, failed, queued)]
    # These two are exactly 0 where nobody can wait, and where there are no spares.
    is_zero = [False] * 3 + [rules.crew == rules.top, not rules.spares]
    return np.where(is_zero, 0, [*errors, ratio_error(filled, filled + unfilled)])


def _estimate(runs: Replications, problem: Problem) -> LongRunEstimate | None:
    rules = problem.rules
    up, down, outages = _up_down_outages(runs, rules.spares).sum(axis=1).tolist()
    if not up + down > 0:
        return None
    times, failures, takeovers, *_ = sum((each.tallies for each in runs.all), np.zeros((1, 1)))
    levels = Levels(times, failures, takeovers, np.zeros(len(times)))
    long_run, error, bound = LongRun(log(up), log(down), log(outages)), _error(runs, problem), None
    if error == math.inf:
        length = max(_cluster(problem, problem.load), 2 * down / max(outages, 1))
        bound = min(float(most_expected(outages)) * length / (up + down), 1.0)
        error = max(bound * (up + down) / down - 1, 1.0) if down else 1.0
        if not down:
            # The bound stands in for the unavailability, which is not known to be 0.
            long_run = LongRun(log(up), log(bound * up) - math.log1p(-min(bound, 1 - 1e-16)), math.nan)
    errors = np.append(error, _lesser_errors(runs, problem))
    return LongRunEstimate(
        "simulation",
        totals_of(levels, rules)._replace(long_run=long_run),
        probabilities_of(levels),
        errors if runs.is_warm else np.full_like(errors, np.inf),
        {"events": runs.events, "unavailability_upper_bound": bound},
    )
