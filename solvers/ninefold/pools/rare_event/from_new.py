"""Missions and the MTTF from busy periods that start at random times after all units were new.

With Aⱼ the chance of a first outage in the j-th span of time, and Rⱼ the share of plain runs without one
by then, the reliability is exp(−Σ Aⱼ/Rⱼ): O. Aalen, Annals of Statistics 6 (1978).
"""

import math

import numpy as np
from scipy import special

from ninefold.arrays import Booleans, Floats, Integers
from ninefold.pools.estimates import MissionEstimates, MttfEstimate
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event.fleet import Fleet
from ninefold.pools.rare_event.histogram import Histogram
from ninefold.pools.rare_event.paths import Paths
from ninefold.pools.rare_event.proposal import repair_nodes
from ninefold.pools.rare_event.sampling import Result
from ninefold.pools.rare_event.study import Scores, Study, inverse

_START_CELLS, _START_CONTEXTS = 128, 8
_SPANS = 1_000
"""They are then about 2% wide."""
_GROUP_RATIO, _MOST_GROUPS = 3.0, 16
_LONG = 8
"""A time is long if it has room for this many of the repairs that lead to outages."""
_MOST_AIMS = 4
"""The times for which one path scores being down."""
_ODDS_SLOPE = 2 / 3
"""Set by trial, for an unreliability of 0.99 to 0.99999."""
_SETTLED_SPAN = 3.0
"""The MTTF's runs last for so many settling times."""


def groups_of(problem: Problem, times: Floats) -> list[slice]:
    """Of ascending times that can share their paths. Those for a short time must be hurried."""
    rules, long = problem.rules, math.inf
    if rules.crew:
        repairs, chances = repair_nodes(problem)
        sizes = np.minimum(repairs * problem.failure_rate, rules.spares + 1)
        weights = chances * (sizes / sizes[-1]) ** (rules.spares / min(rules.crew, rules.spares + 1) + 1)
        long = _LONG * float(weights @ repairs) / max(float(weights.sum()), 1e-300)
    logs = np.log(np.minimum(times, long or math.inf))
    width = max(math.log(_GROUP_RATIO), float(logs[-1] - logs[0]) / _MOST_GROUPS)
    groups, start = [], 0
    while start < len(times):
        groups.append(slice(start, start := int(logs.searchsorted(logs[start] + width, "right"))))
    return groups


def _grid(low: float, high: float, cells: int) -> Floats:
    """From 0, then even in ln t at first and in t at last."""
    fine = np.geomspace(max(low, 1e-13 * high), high, 2_000)
    bent = np.log(fine) + 8 * fine / high
    return np.concatenate([[0], np.interp(np.linspace(bent[0], bent[-1], cells)[:-1], bent, fine), [high]])


class _FromNew(Study):
    """The first columns are the first outages in each span."""

    def __init__(self, fleet: Fleet, marks: Floats) -> None:
        """A span ends at each of the `marks`."""
        super().__init__(fleet)
        problem, horizon = fleet.problem, fleet.horizon
        shortest = min(marks[0], problem.repair.mean, 1 / problem.failure_rate)
        cells = _grid(1e-3 * shortest, horizon, _START_CELLS)
        masses = np.tile(np.diff(cells) / horizon + 1 / _START_CELLS, (_START_CONTEXTS, 1))
        self._starts = Histogram(cells, masses, 1.5)
        self.ends = np.union1d(marks, _grid(1e-2 * shortest, horizon, _SPANS)[1:])
        self.columns = self.first_columns = self.spread_columns = len(self.ends)

    def _draw(self, paths: Paths, events: Integers) -> tuple[Integers, Floats]:
        """The more old units fail on a path, the more it belongs to the times when their hazard is high."""
        contexts = (paths.events["last_unit"] - paths.events["first_unit"])[events] % _START_CONTEXTS
        return contexts, self._starts.draw(contexts, paths.uniforms[0][paths.events["path"][events]])

    def _spread(self, paths: Paths, events: Integers, lags: Floats) -> Floats:
        """Starts that leave time for these lags, and the inverse of their density."""
        return self._draw(paths, events)[1][1:] * np.maximum(1 - lags / self.fleet.horizon, 0)

    def scores(self, paths: Paths) -> Scores:
        (events,) = (paths.events["outage"] == 1).nonzero()
        lags = paths.events["time"][events]
        starts, values = self._spread(paths, events, lags)
        return Scores(events, starts, self.ends[:-1].searchsorted(starts + lags), values)

    def survivals(self, first_outages: Floats) -> Floats:
        left = 1 - first_outages.searchsorted(np.append(0, self.ends), "right") / len(first_outages)
        return np.asarray((left[1:] + left[:-1]) / 2)

    def learn(self, paths: Paths, scores: Scores, credits: Floats) -> None:
        super().learn(paths, scores, credits)
        is_spread = scores.columns < self.spread_columns
        contexts, drawn = self._draw(paths, scores.events[is_spread])
        self._starts.learn(contexts, drawn[0].astype(np.int64), credits[is_spread])

    def totals(self, means: Floats) -> Floats:
        """−ln of the reliability at the end of each span. Without repair the sums need no runs."""
        # Where hardly a run is left, a span's correction is all noise, and must not bring the others back.
        sums = np.maximum.accumulate(means[..., : self.first_columns].cumsum(axis=-1), axis=-1)
        return sums if self.fleet.problem.rules.crew else -np.log1p(-np.minimum(sums, 1 - 1e-9))


class MissionStudy(_FromNew):
    """Its own columns are the down time since the time before each of the times, and being down at each."""

    def __init__(self, problem: Problem, times: Floats, is_open: Booleans) -> None:
        """`is_open` says which figures are wanted, with the rows of `MissionEstimates`."""
        super().__init__(Fleet(problem, float(times[-1]), has_firsts=is_open[0].any()), times)
        self._times, self._at, self._is_open = times, self.ends.searchsorted(times), is_open
        self.spread_columns += len(times)
        self.columns, self.emphasis = self.spread_columns + len(times), is_open.ravel().astype(float)

    def scores(self, paths: Paths) -> Scores:
        """An instant drawn from each spell of down time stands for all of it."""
        times, (events,) = self._times, paths.events["down"].nonzero()
        down, time, wait, path = (paths.events[name][events] for name in ("down", "time", "wait", "path"))
        lags, parts = time - wait + paths.uniforms[1][path] * down, []
        if self._is_open[0].any():
            parts.append(super().scores(paths))
        if self._is_open[2].any():
            starts, shares = self._spread(paths, events, lags)
            columns = self.first_columns + times[:-1].searchsorted(starts + lags)
            parts.append(Scores(events, starts, columns, shares * down))
        (instants,) = self._is_open[1].nonzero()
        for turn in range(turns := min(len(instants), _MOST_AIMS)):
            stride = len(instants) / turns
            aims = instants.take(((turn + paths.uniforms[0][path]) * stride).astype(int), mode="clip")
            starts = times[aims] - lags
            parts.append(
                Scores(events, abs(starts), self.spread_columns + aims, down * stride * (starts >= 0))
            )
        return Scores(*map(np.concatenate, zip(*parts, strict=True)))

    def figures(self, means: Floats) -> Floats:
        """The unreliability at each time, then the unavailability, then the share of time down."""
        spent, at = np.split(means[:, self.first_columns :], 2, axis=1)
        return np.hstack(
            [-np.expm1(-self.totals(means)[:, self._at]), at, spent.cumsum(axis=1) / self._times]
        )

    def influence(self, means: Floats, emphasis: Floats) -> Floats:
        """A span bears most on the first of the open figures that it is part of."""
        spent, at = np.split(means[self.first_columns :], 2)
        totals = self.totals(means)[self._at]
        # With repair the odds are e^Λ − 1, but so steep a slope would hide an error that makes Λ larger.
        slope = _ODDS_SLOPE if self.fleet.problem.rules.crew else 0
        odds = -np.expm1(-totals) * np.exp(slope * np.minimum(totals, 700))
        firsts, at, spent = inverse(np.array([odds, at, spent.cumsum()])) * emphasis.reshape(3, -1)
        firsts, spent = (np.maximum.accumulate(each[::-1])[::-1] for each in (firsts, spent))
        return np.concatenate([firsts[self._times.searchsorted(self.ends)], spent, at])

    def sizes(self, figures: Floats) -> Floats:
        return np.tile(figures.reshape(3, -1).max(axis=0), 3)

    def estimates(self, result: Result) -> MissionEstimates:
        values = np.minimum(self.figures(result.means[None]).reshape(3, -1), 1)
        complements = np.full(values.shape, np.nan)
        complements[0] = np.exp(-self.totals(result.means)[self._at])
        is_known = (values > 0) & self._is_open
        errors = np.where(is_known, result.errors.reshape(3, -1), np.inf)
        return MissionEstimates(np.where(is_known, values, np.nan), errors, complements)


class MttfStudy(_FromNew):
    """MTTF = ∫ R(t) dt, where from the settling time on the hazard is constant."""

    def __init__(self, problem: Problem, settling_time: float) -> None:
        super().__init__(
            Fleet(problem, _SETTLED_SPAN * settling_time, has_firsts=True), np.array([settling_time])
        )
        self._widths, self._is_settled = np.diff(self.ends, prepend=0), self.ends > settling_time

    def _parts(self, means: Floats) -> tuple[Floats, Floats, Floats]:
        """The integral over each span, and past them all; and the settled part of the cumulative hazard."""
        totals, settled = np.clip(self.totals(means), 0, 700), means[..., self._is_settled].sum(axis=-1)
        spans = np.exp(-totals) * special.exprel(np.diff(totals, prepend=0)) * self._widths
        return (
            spans,
            np.exp(-totals[..., -1]) * self._widths[self._is_settled].sum() * inverse(settled),
            settled,
        )

    def estimate(self, result: Result) -> MttfEstimate | None:
        """Taking the hazard as constant in a span is off by the share λ′ Δt²/12 of its part."""
        spans, (figure,) = self._parts(result.means)[0], self.figures(result.means[None])[0]
        if not figure > 0:
            return None
        mttf = self.fleet.model.mean_life / figure
        slopes = np.gradient(np.diff(self.totals(result.means), prepend=0) / self._widths, self.ends)
        return MttfEstimate(
            math.log(mttf), float(result.errors[0] + abs(spans @ (slopes * self._widths**2)) / 12 / mttf)
        )

    def figures(self, means: Floats) -> Floats:
        """The mean life over the MTTF; 0 if runs are left at the end, and no outage was found for them."""
        spans, beyond, settled = self._parts(means)
        is_known = (settled > 0) | (spans[:, -1] < 1e-9 * spans.sum(axis=1))
        return np.asarray(is_known * self.fleet.model.mean_life / (spans.sum(axis=1) + beyond))[:, None]

    def influence(self, means: Floats, emphasis: Floats) -> Floats:
        spans, beyond, settled = self._parts(means)
        later = (np.append(spans[::-1].cumsum()[::-1], 0) + beyond) / (spans.sum() + beyond)
        return np.asarray(later[:-1] + self._is_settled * later[-1] * inverse(settled))
