"""The pool as independent positions: their renewal density, and the tables that follow from it.

With a first life f and later cycles c, the density is u = f + f ∗ v, where v = c + c ∗ c + …. It is taken on
an even grid by the discrete Fourier transform. These tables only guide the sampling, so milliseconds count
and their errors do not; `over_time.renewal` is exact.
"""

import numpy as np
from scipy import special

from ninefold.arrays import Floats
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event.histogram import sums_of
from ninefold.pools.rare_event.history import Bridges, positions
from ninefold.pools.rare_event.likelihood import Spares
from ninefold.pools.rare_event.proposal import repair_nodes
from ninefold.simulation.tables import TIME, TOTAL, hazards_at, knots_of, times_at

_STEPS, _MOST_LIVES = 4_096, 24
_PADDING, _DAMPING = 2, 8.0
"""The transform wraps round after this many spans, and each span is damped by e to minus this power."""
_RESOLVED = 1e-6
"""Below this chance of a first failure, later ones are negligible beside it, and are lost in rounding."""
_BRIDGE_LIVES, _BRIDGE_ROWS, _BRIDGE_CELLS = 8, 256, 64
_PLAIN_SHARE = 0.02
"""Of each bridge, for what the positions' independence misses."""
_SPARE_NODES, _OUTLOOK_AGES = 64, 128


class Renewals:
    """From new to a `horizon`, which may be infinite."""

    def __init__(self, problem: Problem, horizon: float) -> None:
        rules, life = problem.rules, problem.lifetime
        self._problem, self._life, self._count = problem, knots_of(life), positions(rules)
        self._span = min(horizon, _MOST_LIVES * life.mean)
        self._grid = np.linspace(0, self._span, _STEPS + 1)
        waiting = rules.spare_pace * (rules.units + rules.spares - self._count)
        self._spare_age = life.mean * waiting / (rules.units + waiting)
        """Its mean, as a spare takes over."""
        self._absence = problem.repair.mean * (self._count > rules.units)
        later, self._cycles = self._densities()
        self.knots = self._with(later) if rules.crew else self._life
        """A law's table, with u for its hazard. Without repair it is the lifetime's own."""

    def _total(self, ages: Floats) -> Floats:
        return hazards_at(self._life, ages.ravel())[0].reshape(ages.shape)

    def _masses(self, ages: Floats) -> Floats:
        """Of the life that is left from one of these ages. Each time is shared between its two nodes."""
        halves = (np.arange(_STEPS + 1) + np.array([[0.25], [0.75]])) * self._grid[1]
        alive = np.exp(-self._total(ages[:, None, None] + halves)).mean(axis=(0, 1))
        return np.asarray(-np.diff(alive / np.exp(-self._total(ages)).mean(), prepend=1))

    def _densities(self) -> tuple[Floats, Floats]:
        """f ∗ v, and the integral of v."""
        first = cycle = self._masses(np.zeros(1))
        if self._spare_age:
            spares = self._problem.rules.spares
            waits: Floats = special.gammaincinv(spares, np.array([1 / 8, 3 / 8, 5 / 8, 7 / 8]))
            cycle = self._masses(self._spare_age / spares * waits)
        times, chances = repair_nodes(self._problem)
        steps, past = np.divmod(np.minimum(times * bool(self._absence) / self._grid[1], _STEPS), 1)
        down = np.bincount(
            np.r_[steps, steps + 1].astype(int), np.r_[chances * (1 - past), chances * past], _STEPS + 2
        )
        damping = np.exp(-_DAMPING * self._grid / self._span)
        firsts, lives, downs = np.fft.rfft(np.array([first, cycle, down[:-1]]) * damping, _PADDING * _STEPS)
        cycles = lives * downs / (1 - lives * downs)
        later, masses = np.maximum(np.fft.irfft([firsts * cycles, cycles])[:, : _STEPS + 1] / damping, 0)
        return later / self._grid[1] * (first.cumsum() > _RESOLVED), masses.cumsum()

    def _with(self, later: Floats) -> Floats:
        times = np.union1d(self._life[self._life[:, TIME] < self._span, TIME], self._grid[::4])
        total, hazard = hazards_at(self._life, times)
        rates, widths = hazard * np.exp(-total) + np.interp(times, self._grid, later), np.diff(times)
        totals, slopes = np.cumsum(widths * (rates[1:] + rates[:-1]) / 2), np.diff(rates) / widths
        if self._span >= _MOST_LIVES * self._problem.lifetime.mean:
            rates[-1] = 1 / (self._problem.lifetime.mean + self._absence - self._spare_age)
        return np.column_stack([times, np.r_[0, totals], rates, np.r_[slopes, 0]])

    def _renewals(self, times: Floats) -> Floats:
        """The integral of v. Early failures may crowd into less than a step, so the first is taken apart."""
        ends = self._grid + self._grid[1] / 2
        later = np.interp(times, np.r_[0, ends], np.r_[0, self._cycles - self._failed(ends)])
        return np.asarray(self._failed(times) + later)

    def _failed(self, ages: Floats) -> Floats:
        return np.asarray(-np.expm1(-self._total(np.maximum(ages, 0))))

    def outlook(self, lookback: float) -> tuple[Floats, float]:
        """By a unit's age, its position's renewal density so much later: as a law's table, and its squared
        coefficient of variation in the long run."""
        ages = np.append(0, times_at(self._life, np.geomspace(1e-5, 20, _OUTLOOK_AGES)))
        lives = lookback * np.linspace(0, 1, _BRIDGE_CELLS + 1)
        alive = np.exp(-self._total(ages[:, None] + lives))
        rates = alive[:, -1] * hazards_at(self._life, ages + lookback)[1]
        if lookback:
            rates += np.diff(alive) @ np.diff(self._renewals(lookback - lives)) / lives[1]
        rates, widths = rates / alive[:, 0], np.maximum(np.diff(ages), 1e-300)
        weights = alive[1:, 0] * widths
        spread = float(weights @ rates[1:] ** 2 * weights.sum() / max(weights @ rates[1:], 1e-150) ** 2 - 1)
        knots = np.column_stack([ages, ages, rates, np.append(np.diff(rates) / widths, 0)])
        return knots if lookback else self._life, spread

    def bridges(self) -> Bridges:
        span = min(self._span, _BRIDGE_LIVES * self._problem.lifetime.mean)
        lasts = span * ((np.arange(_BRIDGE_ROWS)[:, None] + 0.5) / _BRIDGE_ROWS) ** 2
        # The cells are finest at the end, where a life leaves room only for an early failure.
        edges = special.betainc(2, 4, np.linspace(0, 1, _BRIDGE_CELLS + 1))
        failed = np.minimum(self._failed(lasts) * edges, 1 - 1e-12)
        left = lasts - times_at(self._life, -np.log1p(-failed).ravel()).reshape(failed.shape)
        means = np.diff(self._renewals(left)) / np.minimum(np.diff(left), -1e-300)
        masses = np.maximum(means, 0) * np.diff(edges)
        masses += (_PLAIN_SHARE * masses.sum(axis=1, keepdims=True) + 1e-300) * np.diff(edges)
        return Bridges(float(span), sums_of(masses), edges)

    def spares(self) -> Spares:
        """The one with j behind it joined the line j + 1 failures ago, and those are taken as Poisson."""
        problem, rules = self._problem, self._problem.rules
        if not self._spare_age:
            return Spares(np.zeros(0), *np.zeros((2, 1, 1)))
        if not rules.crew:
            return Spares(np.zeros(0), np.ones((1, rules.spares)), np.zeros((1, rules.spares)))
        times = self._span * (np.arange(1, _SPARE_NODES + 1)[:, None] / _SPARE_NODES) ** 2
        longest = np.minimum(times, 10 * self._spare_age / rules.spare_pace)
        waits = np.hstack([longest * np.linspace(0, 1, _SPARE_NODES) ** 2, times])
        counts = np.interp([times + 0 * waits, times - waits], self.knots[:, TIME], self.knots[:, TOTAL])
        joined = special.gammainc(
            np.arange(rules.spares, 0, -1), rules.units * (counts[0] - counts[1])[:, :, None]
        )
        ages, length = (
            rules.spare_pace * np.hstack([(waits[:, 1:] + waits[:, :-1]) / 2, times]),
            problem.repair.mean,
        )
        now, later = self._total(np.array([ages, ages + length]))[..., None]
        chances = np.diff(joined, axis=1, append=1) * np.exp(-now)
        chances /= np.maximum(chances.sum(axis=1, keepdims=True), 1e-300)
        rates = (chances * -np.expm1(now - later))[:, :-1].sum(axis=1) / length
        return Spares(times[:-1, 0].copy(), chances[:, -1].copy(), rates)
