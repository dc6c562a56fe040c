"""Missions and the MTTF from busy periods that start at random times after all units were new.

With Aⱼ the chance of a first outage in the j-th span of time, and Rⱼ the share of plain runs without one
before it, the reliability is Π (1 − Aⱼ/Rⱼ): the product limit of Kaplan and Meier (JASA 53, 1958).
"""

import math
from typing import Self

import numpy as np

from ninefold.arrays import Booleans, Floats, Integers
from ninefold.pools.estimates import MissionEstimates
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event.climbs import Climbs, climbs_of
from ninefold.pools.rare_event.fleet import Fleet
from ninefold.pools.rare_event.paths import Paths
from ninefold.pools.rare_event.proposal import CENTRES, NATURAL, Proposal, Table
from ninefold.pools.rare_event.sampling import Batch, Result, Scores, Study
from ninefold.simulation.streams import STREAMS
from ninefold.simulation.tables import knots_of, times_at

_START_CELLS = 80
_TREND_NODES = 2_000
_MTTF_SPANS = 1_000
"""They are then about 2% wide, and the hazard's change within one moves the MTTF by under 2e-4."""
_GROUP_RATIO, _MOST_GROUPS = 3.0, 16
_LONG = 8
"""A time is long if it has room for this many of the repairs that lead to outages."""


def groups_of(problem: Problem, times: Floats) -> list[slice]:
    """Of ascending times that can share their paths. Those for a short time must be hurried."""
    rules, long = problem.rules, math.inf
    if rules.crew:
        repairs = times_at(knots_of(problem.repair), CENTRES)
        sizes = np.minimum(repairs * problem.failure_rate, rules.spares + 1)
        weights = NATURAL * (sizes / sizes[-1]) ** (rules.spares / min(rules.crew, rules.spares + 1) + 1)
        long = _LONG * float(weights @ repairs) / max(float(weights.sum()), 1e-300)
    logs = np.log(np.minimum(times, long or math.inf))
    width = max(math.log(_GROUP_RATIO), float(logs[-1] - logs[0]) / _MOST_GROUPS)
    groups, start = [], 0
    while start < len(times):
        groups.append(slice(start, start := int(logs.searchsorted(logs[start] + width, "right"))))
    return groups


def _grid(low: float, high: float, cells: int) -> Floats:
    """From 0, then even in ln t at first and in t at last."""
    fine = np.geomspace(low, high, 2_000)
    bent = np.log(fine) + 8 * fine / high
    return np.concatenate([[0], np.interp(np.linspace(bent[0], bent[-1], cells)[:-1], bent, fine), [high]])


class _Trend:
    """The control variates from new: each climb, times the usual rate at its end for each failure."""

    def __init__(self, climbs: Climbs, grid: Floats, rates: Floats) -> None:
        self.climbs, self._grid, self._powers = climbs, grid, rates ** climbs.failures[:, None]
        centres = (grid[1:] + grid[:-1]) / 2
        at_ends, at_centres = self.rates(grid), self.rates(centres)
        pieces = (at_ends[..., 1:] + 4 * at_centres + at_ends[..., :-1]) * np.diff(grid) / 6
        self._pieces = np.concatenate([np.zeros((len(pieces), 2, 1)), pieces], axis=2)

    @classmethod
    def of(cls, proposal: Proposal, fleet: Fleet, grid: Floats) -> Self | None:
        # A hazard that is infinite at age 0 bears on a climb only by its mean over a repair.
        times = np.maximum(grid, proposal.time_scale / 2)
        if not proposal.problem.rules.crew or not (rates := fleet.usual_rates(times, proposal.horizon)).any():
            return None
        shares = (rates / rates.max()) ** (proposal.problem.rules.spares + 1) * np.gradient(grid)
        usual = float(shares @ rates / shares.sum())
        climbs = climbs_of(proposal, usual)
        return cls(climbs, grid, np.minimum(rates / usual, 1e3)) if climbs else None

    def factors(self, times: Floats, lags: Floats | float = 0.0) -> Floats:
        """By climb, for ends at these times that come so long after their starts."""
        powers = np.array([np.interp(times, self._grid, power) for power in self._powers])
        return np.asarray(powers * np.exp(-self.climbs.discount * lags))

    def rates(self, times: Floats) -> Floats:
        """By climb: the expected rate of outages, and the chance of being down."""
        return self.climbs.expected(times) * self.factors(times)[:, None]

    def totals(self, ends: Floats) -> Floats:
        """The integrals of `rates` up to each end from the one before; the ends are in the grid."""
        return np.add.reduceat(self._pieces, np.append(0, self._grid.searchsorted(ends[:-1]) + 1), axis=2)


class _FromNew(Study):
    """The first columns are the first outages in each span and past the last. After the study's own come the
    runs without an outage at the start of each span, and the samples."""

    def __init__(self, proposal: Proposal, fleet: Fleet, ends: Floats, shortest: float) -> None:
        super().__init__(proposal, fleet)
        problem, self.horizon = proposal.problem, proposal.horizon
        low = 1e-3 * min(shortest, proposal.time_scale, 1 / problem.failure_rate)
        self._cells = _grid(max(low, 1e-14 * self.horizon), self.horizon, _START_CELLS)
        self.ends = np.union1d(ends, self._cells[1:])
        self.columns = len(self.ends) + 1
        gaps = np.arange(_START_CELLS)[:, None] - np.arange(_START_CELLS)
        smoothing = np.exp(-(gaps**2) / 2.0)
        self._starts = Table(
            np.diff(self._cells)[None] / self.horizon + 1 / _START_CELLS, smoothing / smoothing.sum(axis=0)
        )
        self._drawn = np.zeros((0, 0), dtype=np.int64)
        self._trend = _Trend.of(
            proposal, fleet, np.union1d(self.ends, _grid(self._cells[1], self.horizon, _TREND_NODES))
        )

    def _draw_starts(self, paths: Paths, uniforms: Floats) -> tuple[Floats, Floats]:
        """Each leaves its path time for an outage, and comes with the inverse of its density."""
        (firsts,), room = (paths.events.outage == 1).nonzero(), np.zeros(paths.count)
        room[paths.events.path[firsts]] = 1 - paths.events.time[firsts] / self.horizon
        self._drawn, chances, places = self._starts.draw(np.zeros(1, dtype=np.int64), uniforms)
        widths = np.diff(self._cells)[self._drawn]
        starts = (self._cells[self._drawn] + places * widths) * room
        return np.where(room > 0, starts, -1), widths / chances * room

    def _batch(self, paths: Paths, starts: Floats, shares: Floats, others: list[Scores]) -> Batch:
        weights = self.fleet.weigh(paths, starts, self.horizon, to_first_outage=not others)
        (firsts,) = (paths.events.outage == 1).nonzero()
        own = paths.events.path[firsts]
        opened = starts.take(own, axis=1) + paths.events.time[firsts]
        scores = Scores(firsts, self.ends.searchsorted(opened), (shares * weights.unfailed).take(own, axis=1))
        if trend := self._trend:
            opens = trend.climbs.weights(paths)[0][:, None, firsts]
            scores = scores._replace(
                controls=opens * trend.factors(opened, paths.events.time[firsts]) * shares.take(own, axis=1)
            )
        counts = np.zeros((STREAMS, len(self.ends) + 1))
        counts[:, -1] = samples = starts.size / STREAMS
        if weights.first_outages is not None:
            for row, ended in zip(counts, np.sort(weights.first_outages), strict=True):
                row[:-1] = samples * (
                    1 - ended.searchsorted(np.append(0, self.ends[:-1]), "right") / len(ended)
                )
        return Batch(weights, [scores, *others], counts, self._expected(trend) if trend else None)

    def _expected(self, trend: _Trend) -> Floats:
        return np.pad(trend.totals(self.ends)[:, 0], [(0, 0), (0, 1)])

    def learn(self, scores: Floats) -> None:
        self._starts.learn(self._drawn[self._drawn >= 0], scores[self._drawn >= 0])

    def hazards(self, sums: Floats) -> Floats:
        """−ln of the chance of getting through each span. It is 0 where no run is left to tell."""
        firsts, left = sums[..., : len(self.ends)], sums[..., self.columns : -1]
        if self.fleet.is_poisson:
            return firsts / sums[..., -1:]
        return np.asarray(-np.log1p(-np.minimum(firsts / np.where(left > 0.5, left, np.inf), 1 - 1e-9)))

    def _exposed(self, sums: Floats) -> Floats:
        return (
            np.full(len(self.ends), sums[-1])
            if self.fleet.is_poisson
            else np.maximum(sums[self.columns : -1], 1)
        )


def _inverse(values: Floats) -> Floats:
    return np.divide(1, values, out=np.zeros(values.shape), where=values > 1e-300)


class MissionStudy(_FromNew):
    """Its own columns are the down time by each of the times, and being down at each."""

    def __init__(self, problem: Problem, fleet: Fleet, times: Floats, is_open: Booleans) -> None:
        """`is_open` says which figures are wanted, with the rows of `MissionEstimates`."""
        super().__init__(Proposal(problem, float(times[-1])), fleet, times, float(times[0]))
        self._times, self._at = times, self.ends.searchsorted(times)
        self._down, self.columns = self.columns, self.columns + 2 * (len(times) + 1)
        # A path serves all later times in a total, but only one of them for being down at that time.
        self.wanted, (self._instants,) = is_open.ravel(), is_open[1].nonzero()
        self._instant_share = 1 - 1 / (1 + math.sqrt(len(self._instants)))

    def weigh(self, paths: Paths, starts: Floats, instants: Floats) -> Batch:
        times, share = self._times, self._instant_share
        events, lags, lengths = _down_instants(paths, instants)
        own, is_instant = paths.events.path[events], starts < share
        choices = len(self._instants) / share if share else 0
        aims = np.append(self._instants, 0).take(
            (starts.take(own, axis=1) * choices).astype(np.int64), mode="clip"
        )
        starts, shares = self._draw_starts(paths, np.maximum(starts - share, 0) / (1 - share))
        self._drawn[is_instant], starts[is_instant], shares[is_instant] = -1, -1, 0
        shares /= 1 - share
        is_instant = is_instant.take(own, axis=1)
        starts[:, own] = begun = np.where(is_instant, times[aims] - lags, starts.take(own, axis=1))
        columns = self._down + np.where(is_instant, len(times) + 1 + aims, times.searchsorted(begun + lags))
        values = lengths * np.where(is_instant, choices, shares.take(own, axis=1))
        scores = Scores(events, columns, values * (begun >= 0))
        if trend := self._trend:
            down = trend.climbs.weights(paths)[1][:, None, events]
            scores = scores._replace(controls=down * trend.factors(begun + lags, lags) * scores.values)
        return self._batch(paths, starts, shares, [scores])

    def _expected(self, trend: _Trend) -> Floats:
        is_drawn = np.isin(np.arange(len(self._times)), self._instants)
        parts = (trend.totals(self._times)[:, 1], trend.rates(self._times)[:, 1] * is_drawn)
        return np.hstack([super()._expected(trend), *(np.pad(part, [(0, 0), (0, 1)]) for part in parts)])

    def figures(self, sums: Floats) -> Floats:
        """The unreliability at each time, then the unavailability, then the share of time down."""
        spent, at = np.split(sums[:, self._down : self.columns] / sums[:, -1:], 2, axis=1)
        failed = -np.expm1(-self.hazards(sums).cumsum(axis=1)[:, self._at])
        return np.hstack([failed, at[:, :-1], spent.cumsum(axis=1)[:, :-1] / self._times])

    def influence(self, sums: Floats) -> Floats:
        spent, at = np.split(sums[self._down : self.columns], 2)
        totals = np.expm1(np.minimum(self.hazards(sums).cumsum()[self._at], 700))
        firsts = _inverse(totals[self._times.searchsorted(self.ends)] * self._exposed(sums))
        return np.concatenate([firsts, [0], _inverse(spent.cumsum()[:-1]), [0], _inverse(at)])

    def doubt(self, sums: Floats) -> Floats:
        totals = self.hazards(sums).cumsum()[self._at]
        # An error in the cumulative hazard counts for less as the unreliability nears 1.
        damping = totals * _inverse(np.expm1(np.minimum(totals, 700)))
        failed = damping * [
            self.fleet.clustering(total, time) for total, time in zip(totals, self._times, strict=True)
        ]
        return np.concatenate([failed, np.zeros(2 * len(totals))])

    def estimates(self, result: Result) -> MissionEstimates:
        total = result.sums.sum(axis=0)
        values, complements = (
            np.minimum(self.figures(total[None]).reshape(3, -1), 1),
            np.full((3, len(self._times)), np.nan),
        )
        complements[0] = np.exp(-self.hazards(total).cumsum()[self._at])
        return MissionEstimates(
            np.where(values > 0, values, np.nan), result.errors.reshape(3, -1), complements=complements
        )


def _down_instants(paths: Paths, uniforms: Floats) -> tuple[Integers, Floats, Floats]:
    """For each path with down time: the event that follows an instant drawn from it, that instant, and all
    its down time."""
    events = paths.events
    lengths: Floats = np.bincount(events.path, events.down, paths.count).astype(float)
    left, found, lags = uniforms * lengths, np.full(paths.count, -1), np.zeros(paths.count)
    for step in paths.steps:
        among = step.start + events.down[step].nonzero()[0]
        among = among[left[events.path[among]] >= 0]
        own = events.path[among]
        found[own], lags[own] = among, events.time[among] - events.wait[among] + left[own]
        left[own] -= events.down[among]
    return found[found >= 0], lags[found >= 0], lengths[found >= 0]


class MttfStudy(_FromNew):
    """MTTF = ∫ R(t) dt, where from the settling time on the hazard is constant.

    Given the long run's `frequency` of outages, only the share of them that come first is left to estimate,
    which takes far fewer paths. The study's own column is then all the outages after the settling time.
    """

    def __init__(self, problem: Problem, fleet: Fleet, frequency: float = 0.0) -> None:
        horizon = fleet.settled_span * fleet.settling_time
        shortest = min(problem.repair.mean, 1 / problem.failure_rate)
        ends = np.append(
            _grid(max(1e-2 * shortest, 1e-12 * horizon), horizon, _MTTF_SPANS)[1:], fleet.settling_time
        )
        super().__init__(Proposal(problem, horizon), fleet, ends, horizon)
        self._widths, self._is_settled = np.diff(self.ends, prepend=0), self.ends > fleet.settling_time
        self._frequency, self.columns = frequency, self.columns + 1
        self._trend = None if frequency else self._trend

    def weigh(self, paths: Paths, starts: Floats, instants: Floats) -> Batch:
        starts, shares = self._draw_starts(paths, starts)
        if not self._frequency:
            return self._batch(paths, starts, shares, [])
        (events,) = paths.events.outage.nonzero()
        opened = starts.take(paths.events.path[events], axis=1) + paths.events.time[events]
        values = (
            shares.take(paths.events.path[events], axis=1)
            * (opened > self.fleet.settling_time)
            * (opened <= self.horizon)
        )
        return self._batch(
            paths, starts, shares, [Scores(events, np.full(values.shape, self.columns - 1), values)]
        )

    def _expected(self, trend: _Trend) -> Floats:
        return np.pad(super()._expected(trend), [(0, 0), (0, 1)])

    def _parts(self, sums: Floats) -> tuple[Floats, Floats, Floats]:
        """The integral over each span, and past them all; and the settled part of the cumulative hazard."""
        hazards, window = self.hazards(sums), self.horizon - self.fleet.settling_time
        if self._frequency:
            excess = self._frequency * window * sums[..., -1:] * _inverse(sums[..., self.columns - 1, None])
            hazards = hazards * np.where(self._is_settled, excess, 1)
        totals, settled = hazards.cumsum(axis=-1), hazards[..., self._is_settled].sum(axis=-1)
        means = np.where(hazards > 1e-12, -np.expm1(-hazards) * _inverse(hazards), 1)
        # Once no run is left, there is no more to add.
        is_open = self.fleet.is_poisson | (sums[..., self.columns : -1] > 0.5)
        beyond = np.exp(-totals[..., -1]) * window * _inverse(settled)
        return np.exp(hazards - totals) * means * self._widths * is_open, beyond * is_open[..., -1], settled

    def mttf(self, sums: Floats) -> Floats:
        """NaN where some runs are left and no outage is."""
        spans, beyond, settled = self._parts(sums)
        return np.where((settled > 0) | (spans[..., -1] == 0), spans.sum(axis=-1) + beyond, np.nan)

    def figures(self, sums: Floats) -> Floats:
        """The mean life over the MTTF."""
        return np.nan_to_num(self.proposal.problem.lifetime.mean / self.mttf(sums))[:, None]

    def influence(self, sums: Floats) -> Floats:
        spans, beyond, settled = self._parts(sums)
        mttf = spans.sum() + beyond
        later = (spans[::-1].cumsum()[::-1] + beyond) / mttf + self._is_settled * beyond / mttf * _inverse(
            settled
        )
        return np.append(later / self._exposed(sums), [0, 0])

    def doubt(self, sums: Floats) -> float:
        time = min(float(np.nan_to_num(self.mttf(sums), nan=np.inf)), self.horizon)
        return self.fleet.clustering(float(self.hazards(sums)[self.ends <= time].sum()), time)
