"""The long run from busy periods. Their starts come at a steady rate, so each sum is one for a unit of time."""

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
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event.fleet import Fleet
from ninefold.pools.rare_event.history import are_alike
from ninefold.pools.rare_event.paths import Paths
from ninefold.pools.rare_event.sampling import Result
from ninefold.pools.rare_event.study import Scores, Study
from ninefold.simulation.intervals import jackknife_error

_DOWN, _OUTAGES, _TAKEOVERS, _LEVELS = range(4)
"""The columns. The times at each level follow, and then the failures from each."""
_MOST_LEVELS = 2_000
_LESSER = 0.01
"""The weight of a figure below an outage: enough for 10 times the error."""


class LongRunStudy(Study):
    main_columns = _TAKEOVERS
    listed_share = 1 / 8
    emphasis = np.array([1, 0.2])

    def __init__(self, problem: Problem) -> None:
        super().__init__(Fleet(problem, np.inf))
        self._rules = self.fleet.model.rules
        self._levels = min(self._rules.top + 1, _MOST_LEVELS)
        self.columns = _LEVELS + 2 * self._levels

    def scores(self, paths: Paths) -> Scores:
        events, share = paths.events, self.listed_share
        listed = events[: events["path"].searchsorted(share * paths.count)]
        level, last = np.minimum(listed["level"], self._levels - 1), self.columns - 1
        parts: list[tuple[Integers | int, Numbers]] = [
            (_DOWN, events["down"]),
            (_OUTAGES, events["outage"] > 0),
            (_TAKEOVERS, listed["takes_over"] * self._running_shares(level) / share),
            (_LEVELS + level, listed["wait"] / share),
        ]
        for passed in range(listed["jump"].max()):
            parts.append(
                (np.minimum(_LEVELS + self._levels + level + passed, last), (listed["jump"] > passed) / share)
            )
        found = []
        for columns, values in parts:
            among = np.flatnonzero(values)
            starts = np.full(len(among), self.fleet.steady_time)
            found.append((among, starts, np.broadcast_to(columns, values.shape)[among], values[among]))
        return Scores(*map(np.concatenate, zip(*found, strict=True)))

    def _running_shares(self, levels: Integers) -> Floats | int:
        """Among like units a path does not say if it was a spare that failed, so each counts as much."""
        rules = self._rules
        return rules.units / rules.exposure(np.minimum(levels, rules.spares)) if are_alike(rules) else 1

    def figures(self, means: Floats) -> Floats:
        """The unavailability, and the outages in a mean life."""
        return means[:, :_TAKEOVERS] * [1, self.fleet.model.mean_life]

    def influence(self, means: Floats, emphasis: Floats) -> Floats:
        shares, spares = np.zeros(self.columns), self._rules.spares
        shares[[_DOWN, _OUTAGES]] = emphasis
        shares[_LEVELS + 1 : _LEVELS + 1 + spares] = _LESSER
        return np.divide(shares, means, out=np.zeros(self.columns), where=means > 1e-300)

    def _flows(self, means: Floats) -> Levels:
        times, failures = np.maximum(means[_LEVELS:], 0).reshape(2, -1)
        if not self._rules.has_switchover:
            # The outages have had far more histories, and the levels must agree with them.
            short = times[self._rules.spares + 1 :]
            short *= means[_DOWN] / max(short.sum(), 1e-300)
            failures[self._rules.spares] = means[_OUTAGES]
        times[0] = max(1 - times[1:].sum(), 0)
        return Levels(times, failures, means[_TAKEOVERS : _TAKEOVERS + 1], np.zeros(self._levels))

    def _totals(self, means: Floats) -> PoolTotals:
        with np.errstate(divide="ignore", invalid="ignore"):
            long_run = LongRun(*np.log([1 - means[_DOWN], means[_DOWN], means[_OUTAGES]]).tolist())
        return totals_of(self._flows(means), self._rules)._replace(long_run=long_run)

    def estimate(self, result: Result) -> LongRunEstimate | None:
        rules, means = self._rules, result.means
        if not (0 < means[_DOWN] < 1 and means[_OUTAGES] > 0):
            return None
        figures = np.exp([watched_logs(self._totals(row)) for row in result.others])
        errors = jackknife_error(figures)
        errors[[0, 2]] = result.errors
        errors[5] += (1 - figures[0, 5]) * are_alike(rules) * rules.spares / rules.units
        # These two are exactly 0 where nobody can wait, and where there are no spares.
        errors[4:][[rules.crew == rules.top, not rules.spares]] = 0
        return LongRunEstimate(
            "rare_event",
            self._totals(means),
            probabilities_of(self._flows(means)),
            errors if result.errors.max() < np.inf else errors + np.inf,
            {"effective_sample_size": int(result.effective_size)},
            result.seconds,
        )
