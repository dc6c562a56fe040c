"""The law from which busy periods are drawn, learned by the cross-entropy method.

Each random choice has a table for each context, which is a level and a stage. An update moves the table
towards the frequencies of the choices among the paths, weighted by what each path adds to the figures:
R. Y. Rubinstein and D. P. Kroese, "The Cross-Entropy Method" (Springer, 2004), chapter 3.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ninefold.arrays import Booleans, Floats, Integers
from ninefold.pools.problem import Problem
from ninefold.pools.rules import Rules
from ninefold.simulation.tables import knots_of, times_at

CLIMBING, SET_BACK, EXHAUSTED = range(3)
"""The stages: no repair has ended yet; one has; the spares have run out."""
NOTHING, REPAIR, ANY_UNIT, RUNNING_UNIT, SPARE_UNIT = range(5)
"""The kinds of event. The last three are failures."""

_STEP = 0.125
_SCORES = np.arange(-7, 24, _STEP)
EDGES = np.append(0, -special.log_ndtr(-_SCORES))
"""Cells for a standard exponential variable, evenly spaced in its normal score, out to a chance of 1e-125."""
NATURAL = np.exp(-EDGES[:-1]) * -np.expm1(-np.diff(EDGES))
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2

# These four were set by the variance on everyday pools, which changes little within a factor of 2 of each.
_PRIOR_PATHS = 10
"""A table's old shape counts as this many paths."""
_DEFENSIVE = 0.03
"""The share of the first, broad table in every later one. It bounds the weights."""
_BANDWIDTH = 0.3
"""Of the smoothing of a table, in normal scores."""
_RARE_BRANCH = 0.7
"""The odds of a failure are raised to this power, since the rarer branch has the wider spread of weights."""
_LEVELS_PAST_THE_SPARES = 6


def _normalised(masses: Floats) -> Floats:
    return np.asarray(masses / np.maximum(masses.sum(axis=-1, keepdims=True), 1e-300))


@cache
def _smoothing() -> Floats:
    gaps = (_SCORES[:, None] - _SCORES) / _BANDWIDTH
    return _normalised(np.exp(-(gaps**2) / 2) + 0.03 * np.exp(-abs(gaps) / 2))


def _trust(contexts: Integers, scores: Floats, count: int) -> Floats:
    """How far to follow a sample in each context, by its effective size."""
    totals = np.bincount(contexts, scores, count)
    shares = scores / np.maximum(totals, 1e-300)[contexts]
    return np.asarray((totals > 0) / (1 + _PRIOR_PATHS * np.bincount(contexts, shares**2, count)))


class Table:
    """For each context, the chance of each cell."""

    def __init__(self, masses: Floats, smoothing: Floats | None = None) -> None:
        self._first, self._smoothing = _normalised(masses), smoothing
        self._set(self._first)

    def _set(self, masses: Floats) -> None:
        self.masses, sums = masses, np.cumsum(masses, axis=1)
        self._ends = (sums / sums[:, -1:] + np.arange(len(masses))[:, None]).ravel()
        self._widths = np.diff(self._ends, prepend=0)

    def draw(self, contexts: Integers, uniforms: Floats) -> tuple[Integers, Floats, Floats]:
        """The cell, numbered through all contexts; its chance; and a uniform place within it."""
        points = contexts + np.minimum(uniforms, 1 - 1e-12)
        cells = self._ends.searchsorted(points, "right")
        chances = self._widths[cells]
        return cells, chances, 1 - (self._ends[cells] - points) / chances

    def draw_exponential(self, contexts: Integers, uniforms: Floats) -> tuple[Integers, Floats, Floats]:
        """The cell, a value in it, and the likelihood ratio that makes the value a standard exponential."""
        cells, chances, places = self.draw(contexts, uniforms)
        own = cells - contexts * len(NATURAL)
        widths = np.diff(EDGES)[own]
        values = EDGES[own] + places * widths
        return cells, values, np.exp(-values) * widths / chances

    def learn(self, cells: Integers, scores: Floats) -> None:
        count, width = self.masses.shape
        seen: Floats = np.bincount(cells, scores, count * width).astype(float).reshape(count, width)
        seen = _normalised(seen if self._smoothing is None else seen @ self._smoothing)
        trust = _trust(cells // width, scores, count)[:, None]
        self._set(self.masses + trust * (seen + _DEFENSIVE * (self._first - seen) - self.masses))


class Outcomes(NamedTuple):
    """What a failure can lead to: a row for each level, and a column for each way."""

    kind: Integers
    jump: Integers
    takes_over: Booleans
    chance: Floats
    """Given the kind."""


def _outcomes(rules: Rules, levels: int) -> Outcomes:
    tells_apart = rules.spare_pace and (rules.start_failure or rules.has_switchover)
    table = np.zeros((4, levels, rules.spares + 4))
    for level in range(levels):
        kinds = (RUNNING_UNIT, SPARE_UNIT) if tells_apart and level < rules.spares else (ANY_UNIT,)
        ways = [
            (kind, extra + 1, takes_over, chance)
            for kind in kinds
            for takes_over, chances in zip(
                (1, 0), rules.outcomes(level, of_spare=kind == SPARE_UNIT), strict=True
            )
            for extra, chance in enumerate(chances)
            if chance
        ]
        table[:, level, : len(ways)] = np.transpose(ways)
    kind, jump, takes_over, chance = table[:, :, table[3].any(axis=0)]
    return Outcomes(kind.astype(np.int64), jump.astype(np.int64), takes_over > 0, chance)


class Proposal:
    def __init__(self, problem: Problem, horizon: float) -> None:
        """No path is followed for longer than `horizon`."""
        rules = problem.rules
        self.problem, self.horizon = problem, horizon
        self.levels = min(rules.top, rules.spares + _LEVELS_PAST_THE_SPARES) + 1
        self.outcomes = _outcomes(rules, self.levels)
        stages, levels = np.divmod(np.arange(3 * self.levels), self.levels)
        to_go = np.where((stages < EXHAUSTED) & (levels > 0), np.maximum(rules.spares + 1 - levels, 0), 0)
        self.time_scale = min(problem.repair.mean, horizon) if rules.crew else horizon
        self.failure_chances = np.where(to_go > 0, 0.85, 0.05)
        """Of a failure before the next repair ends."""
        self.ways = Table(self.outcomes.chance[levels] ** 0.25)
        self.to_go = to_go
        """The failures that an outage still needs."""
        self.failure_times = Table(np.tile(NATURAL @ _smoothing(), (len(levels), 1)), _smoothing())
        self.repair_knots = knots_of(problem.repair) if rules.crew else np.zeros(0)
        self.repairs = Table(self._size_biased(to_go), _smoothing())
        self.switchover_knots = knots_of(problem.switchover) if problem.switchover else np.zeros(0)
        self.switchovers = Table(np.tile(NATURAL @ _smoothing(), (len(levels), 1)), _smoothing())

    def _size_biased(self, to_go: Integers) -> Floats:
        """j failures within a repair R have a chance that goes as Rʲ, until R is long enough for them."""
        problem, masses = self.problem, np.tile(NATURAL, (len(to_go), 1))
        if not problem.rules.crew:
            return masses
        enough = min((problem.rules.spares + 1) / problem.failure_rate, self.horizon)
        sizes = np.minimum(times_at(self.repair_knots, CENTRES) / enough, 1)
        powers = (to_go / np.clip(to_go, 1, problem.rules.crew) + 1)[:, None]
        biased = sum(
            _normalised(NATURAL * (sizes / sizes[-1]) ** (share * powers)) for share in (0.5, 0.8, 1)
        )
        return np.asarray((masses + biased) @ _smoothing())

    def context(self, stages: Integers, levels: Integers) -> Integers:
        return np.asarray(stages * self.levels + np.minimum(levels, self.levels - 1))

    def learn_failures(self, contexts: Integers, failed: Booleans, scores: Floats) -> None:
        count = len(self.failure_chances)
        shares = np.bincount(contexts, scores * failed, count) / np.maximum(
            np.bincount(contexts, scores, count), 1e-300
        )
        wanted = special.expit(_RARE_BRANCH * special.logit(np.clip(shares, 1e-3, 0.999)))
        self.failure_chances += _trust(contexts, scores, count) * (wanted - self.failure_chances)
