"""The long run from busy periods. Each adds its times and failures to every unit of idle time."""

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
from ninefold.pools.rare_event.climbs import climbs_of
from ninefold.pools.rare_event.fleet import Fleet
from ninefold.pools.rare_event.paths import Paths
from ninefold.pools.rare_event.proposal import ANY_UNIT, Proposal
from ninefold.pools.rare_event.sampling import Batch, Result, Scores, Study
from ninefold.simulation.intervals import jackknife_error
from ninefold.simulation.streams import STREAMS

_DOWN, _OUTAGES, _UP, _TAKEOVERS, _LEVELS = range(5)
"""The columns. The times at each level follow, then the failures from each, and last the idle time."""
_MOST_LEVELS = 2_000
_LESSER = 0.05
"""The weight of a level below an outage in the proposal: enough for 10 times the error."""


class LongRunStudy(Study):
    main_columns = slice(_UP)

    def __init__(self, proposal: Proposal, fleet: Fleet) -> None:
        super().__init__(proposal, fleet)
        self._rules = proposal.problem.rules
        self._levels = min(self._rules.top + 1, _MOST_LEVELS)
        self.columns = _LEVELS + 2 * self._levels
        self._climbs = climbs_of(proposal, proposal.problem.failure_rate)

    def weigh(self, paths: Paths, starts: Floats, instants: Floats) -> Batch:
        weights = self.fleet.weigh_settled(paths, starts)
        events, rules = paths.events, self._rules
        level = np.minimum(events.level, self._levels - 1)
        # Where the path does not say which kind of unit failed, each counts by its pace of ageing.
        running = np.where(
            events.kind == ANY_UNIT, rules.units / rules.exposure(np.minimum(level, rules.spares)), 1
        )
        parts: list[tuple[int | Integers, Numbers]] = [
            (_DOWN, events.down),
            (_OUTAGES, events.outage > 0),
            (_UP, events.wait - events.down),
            (_TAKEOVERS, events.takes_over * running),
            (_LEVELS + level, events.wait),
        ]
        for passed in range(events.jump.max()):
            parts.append(
                (_LEVELS + self._levels + np.minimum(level + passed, self._levels - 1), events.jump > passed)
            )
        scores = []
        for columns, values in parts:
            (among,) = values.nonzero()
            scores.append(Scores(among, np.broadcast_to(columns, values.shape)[among], values[among]))
        idle = weights.idle.reshape(len(starts), STREAMS, -1).sum(axis=(0, 2))[:, None]
        if not (climbs := self._climbs):
            return Batch(weights, scores, idle)
        expected, rate = np.zeros((len(climbs.failures), self.columns)), climbs.discount
        expected[:, [_OUTAGES, _DOWN]] = climbs.expected(np.array([np.inf]))[:, :, 0]
        opens, down = climbs.weights(paths)
        for column, controls in ((_OUTAGES, opens), (_DOWN, down)):
            among = scores[column].events
            spans = -np.expm1(-rate * events.down[among]) / rate if column == _DOWN else 1
            discounts = np.exp(-rate * (events.time[among] - events.down[among]))
            scores[column] = scores[column]._replace(controls=controls[:, among] * discounts * spans)
        return Batch(weights, scores, idle, expected)

    def figures(self, sums: Floats) -> Floats:
        """The unavailability, and the outages in a mean life."""
        time = np.maximum(sums[:, _UP] + sums[:, _DOWN] + sums[:, -1], 1e-300)
        return np.column_stack(
            [sums[:, _DOWN] / time, sums[:, _OUTAGES] / time * self.proposal.problem.lifetime.mean]
        )

    def influence(self, sums: Floats) -> Floats:
        shares = np.zeros(self.columns)
        shares[[_DOWN, _OUTAGES]] = 1
        shares[_LEVELS + 1 : _LEVELS + 1 + self._rules.spares] = _LESSER
        shares[_UP] = sums[_UP] / max(sums[_UP] + sums[-1], 1e-300)
        return np.divide(shares, sums[:-1], out=np.zeros(self.columns), where=sums[:-1] > 1e-300)

    def doubt(self, sums: Floats) -> float:
        return self.fleet.disturbance(*self.figures(sums[None])[0])

    def _flows(self, sums: Floats) -> Levels:
        times, failures = sums[_LEVELS:-1].reshape(2, -1).copy()
        times[0] += sums[-1]
        if self._climbs:
            # The outages have the benefit of the control variates, and the levels must agree with them.
            short = times[self._rules.spares + 1 :]
            short *= sums[_DOWN] / max(short.sum(), 1e-300)
            failures[self._rules.spares] = sums[_OUTAGES]
        return Levels(times, failures, sums[_TAKEOVERS : _TAKEOVERS + 1], np.zeros(self._levels))

    def _totals(self, sums: Floats) -> PoolTotals:
        with np.errstate(divide="ignore"):
            long_run = LongRun(*np.log([sums[_UP] + sums[-1], sums[_DOWN], sums[_OUTAGES]]).tolist())
        return totals_of(self._flows(sums), self._rules)._replace(long_run=long_run)

    def estimate(self, method: str, result: Result) -> LongRunEstimate | None:
        rules, total = self._rules, result.sums.sum(axis=0)
        if not total[_DOWN] > 0:
            return None

        def watched(sums: Floats) -> Floats:
            return np.exp([watched_logs(self._totals(row)) for row in sums])

        figures, doubted = watched(np.array([total, result.doubted]))
        errors = jackknife_error(watched, result.sums) + abs(doubted - figures) / np.maximum(figures, 1e-300)
        errors[[0, 2]] = result.errors
        errors[5] += (1 - figures[5]) * rules.spare_pace * rules.spares / rules.units
        # These two are exactly 0 where nobody can wait, and where there are no spares.
        errors[4:][[rules.crew == rules.top, not rules.spares]] = 0
        probabilities = probabilities_of(self._flows(total))
        return LongRunEstimate(method, self._totals(total), probabilities, errors, work=result.seconds)
