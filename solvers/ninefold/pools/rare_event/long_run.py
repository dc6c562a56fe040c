"""The long run from busy periods. Their starts come at a steady rate, so each sum is one for a unit of time.

The outages and the lesser figures have a study each, since they come from very different paths.
"""

import numpy as np

from ninefold.arrays import Floats, Integers, Numbers
from ninefold.indices import LongRun
from ninefold.pools.estimates import (
    Levels,
    LongRunEstimate,
    PoolTotals,
    probabilities_of,
    totals_of,
    watched_logs,
)
from ninefold.pools.rare_event.fleet import Fleet
from ninefold.pools.rare_event.history import are_alike
from ninefold.pools.rare_event.paths import Paths
from ninefold.pools.rare_event.sampling import Result
from ninefold.pools.rare_event.study import Scores, Study, inverse
from ninefold.pools.rules import Rules
from ninefold.simulation.intervals import jackknife_error

_MOST_LEVELS = 2_000


def _scores(fleet: Fleet, parts: list[tuple[Integers | int, Numbers]]) -> Scores:
    """Each part has the column and the value of every event."""
    found = []
    for columns, values in parts:
        among = np.flatnonzero(values)
        starts = np.full(len(among), fleet.steady_time)
        found.append((among, starts, np.broadcast_to(columns, values.shape)[among], values[among]))
    return Scores(*map(np.concatenate, zip(*found, strict=True)))


class OutageStudy(Study):
    """The columns are the down time and the outages."""

    columns = 2
    emphasis = np.array([1, 0.2])

    def scores(self, paths: Paths) -> Scores:
        return _scores(self.fleet, [(0, paths.events["down"]), (1, paths.events["outage"] > 0)])

    def figures(self, means: Floats) -> Floats:
        return means * [1, self.fleet.model.mean_life]

    def influence(self, means: Floats, emphasis: Floats) -> Floats:
        return emphasis * inverse(means)


class LevelStudy(Study):
    """The columns are the time at each level, the failures from each, and the takeovers. The figures are the
    times at the levels from 1 to the first that is short."""

    keeps_all = True

    def __init__(self, fleet: Fleet) -> None:
        super().__init__(fleet)
        self._rules = fleet.model.rules
        self._levels = min(self._rules.top + 1, _MOST_LEVELS)
        self.columns, self.emphasis = 2 * self._levels + 1, np.ones(self._rules.spares + 1)

    def scores(self, paths: Paths) -> Scores:
        events, rules, last = paths.events, self._rules, self._levels - 1
        level = np.minimum(events["level"], last)
        # Among like units a path does not say whether it was a spare that failed, so each counts as much.
        running = rules.units / rules.exposure(np.minimum(level, rules.spares)) if are_alike(rules) else 1
        parts: list[tuple[Integers | int, Numbers]] = [
            (level, events["wait"]),
            (self.columns - 1, events["takes_over"] * running),
        ]
        for passed in range(events["jump"].max()):
            parts.append((self._levels + np.minimum(level + passed, last), events["jump"] > passed))
        return _scores(self.fleet, parts)

    def figures(self, means: Floats) -> Floats:
        return means[:, 1 : self._rules.spares + 2]

    def influence(self, means: Floats, emphasis: Floats) -> Floats:
        shares = np.zeros(self.columns)
        shares[1 : len(emphasis) + 1] = emphasis
        shares[self._levels : self._levels + len(emphasis)], shares[-1] = emphasis / 4, emphasis[0] / 4
        return shares * inverse(means)


def _flows(rules: Rules, outages: Floats, levels: Floats) -> Levels:
    times, failures = np.maximum(levels[:-1], 0).reshape(2, -1)
    if not rules.has_switchover:
        # The outages are known far better, and the levels must agree with them.
        short = times[rules.spares + 1 :]
        short[0] += not short.any()
        short *= outages[0] / short.sum()
        failures[rules.spares] = outages[1]
    times[0] = max(1 - times[1:].sum(), 0)
    return Levels(times, failures, levels[-1:], np.zeros(len(times)))


def _totals(rules: Rules, outages: Floats, levels: Floats) -> PoolTotals:
    with np.errstate(divide="ignore", invalid="ignore"):
        long_run = LongRun(*np.log([1 - outages[0], *outages]).tolist())
    return totals_of(_flows(rules, outages, levels), rules)._replace(long_run=long_run)


def long_run_of(rules: Rules, outages: Result, levels: Result) -> LongRunEstimate | None:
    if not (0 < outages.means[0] < 1 and outages.means[1] > 0):
        return None
    pairs = zip(outages.others, levels.others, strict=True)
    figures = np.exp([watched_logs(_totals(rules, *pair)) for pair in pairs])
    errors = jackknife_error(figures)
    errors[[0, 2]] = outages.errors
    errors[5] += (1 - figures[0, 5]) * are_alike(rules) * rules.spares / rules.units
    # These two are exactly 0 where nobody can wait, and where there are no spares.
    errors[4:][[rules.crew == rules.top, not rules.spares]] = 0
    return LongRunEstimate(
        "rare_event",
        _totals(rules, outages.means, levels.means),
        probabilities_of(_flows(rules, outages.means, levels.means)),
        errors if outages.errors.max() < np.inf else errors + np.inf,
        {"effective_sample_size": int(outages.effective_size)},
        outages.seconds + levels.seconds,
    )
