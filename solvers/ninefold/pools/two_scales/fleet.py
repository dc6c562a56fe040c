"""The likelihood of a busy period among independent units, and how far that can be wrong."""

import math

import numpy as np
from scipy import special

from ninefold.arrays import Booleans, Floats, Integers
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event.fleet import Fleet, Weights
from ninefold.pools.rare_event.paths import Paths
from ninefold.pools.rare_event.proposal import REPAIR
from ninefold.simulation.tables import hazards_at

_SAFETY = 1.5
"""On each estimate of a bias, which is its leading term with a coefficient of about 1."""
_NODES = 400
_SECONDS_AN_EVENT = 4.5e-7


class RenewalFleet(Fleet):
    is_poisson = True
    settled_span = 2.0

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        life, (self._repairs, self._chances) = problem.lifetime, self.repairs
        self._ages = np.append(0, np.geomspace(1e-4 * problem.repair.mean, 30 * life.mean, _NODES))
        own = self._failed(self._ages)
        self._recent = (
            own if self.is_hot else self._failed(self._ages[:, None] + self._repairs) @ self._chances
        )
        """By s: the chance that a failure at t + s is not the first of its unit since it was last idle."""
        self._mean_recent = _running_mean(self._ages, self._recent)
        lost = 0 if self.is_hot else np.interp(self._repairs, self._ages, _running_mean(self._ages, own))
        self._absence = float(self._chances @ (self._repairs * (1 - lost)))
        """For each failure: how long its unit, or its position, is not idle."""

    def _failed(self, ages: Floats) -> Floats:
        return np.asarray(-np.expm1(-hazards_at(self.knots, ages.ravel())[0]).reshape(ages.shape))

    def weigh_settled(self, paths: Paths, uniforms: Floats) -> Weights:
        return self.weigh(paths, np.full(uniforms.shape, self._absence), 0.0)

    def weigh(
        self, paths: Paths, starts: Floats, horizon: float, *, to_first_outage: bool = False
    ) -> Weights:
        events, renewal, (start,) = paths.events, self.renewal(horizon), np.maximum(starts, 0)
        rate, before = renewal.at(start)
        earlier = renewal.at(start - self._absence)[1]
        present = np.maximum(1 - (before - earlier), 1e-3)
        # An old unit is one that was up at the start. These are its density and its survival at each event.
        later, so_far = renewal.at(start[events.path] + events.aged)
        recent, mean_recent = (
            np.interp(events.aged, self._ages, each) for each in (self._recent, self._mean_recent)
        )
        spent = (so_far - before[events.path]) * (1 - mean_recent) / present[events.path]
        old_totals = -np.log1p(-np.clip(spent, 0, 1 - 1e-12))
        old_hazards = later * (1 - recent) / present[events.path] * np.exp(old_totals)
        # That takes u as constant over the time in which an earlier failure would have had to come.
        usual = (so_far - earlier[events.path]) / (events.aged + self._absence)
        drift = np.minimum(abs(usual / np.maximum(later, 1e-300) - 1), 3)
        weights, doubts = self._follow(paths, old_totals, old_hazards, recent * drift)
        idle, crowded = self._shop((1 - present) / (present if self.is_hot else 1))
        grid_error = (self.problem.rules.spares + 1) * renewal.error(start) / np.maximum(rate, 1e-300)
        doubts += (self._dependence(1 - present) + crowded + np.minimum(grid_error, 3))[events.path]
        doubts += self.count * (1 - present[events.path]) * drift * self.problem.repair.cv**2 / 2
        idle *= starts[0] >= 0
        self.seconds += _SECONDS_AN_EVENT * len(weights)
        return Weights(
            (weights * idle[events.path])[None],
            idle[None],
            np.ones(starts.shape),
            None,
            _SAFETY * doubts[None],
        )

    def _follow(self, paths: Paths, old_totals: Floats, old_hazards: Floats, old_doubts: Floats) -> Floats:
        """The weight and the doubt of each event. A failure is of an old unit, or of a new one."""
        events, rules = paths.events, self.problem.rules
        found, olds = np.zeros((2, len(events.path))), np.zeros(len(events.path), dtype=np.int64)
        births, spent, picks = np.zeros((0, paths.count)), np.zeros(paths.count), paths.picks.copy()
        for step, last in zip(paths.steps, [None, *paths.steps], strict=False):
            now, kind, count = events.aged[step], events.kind[step], step.stop - step.start
            if last:
                previous = events.previous[step]
                (weight, doubt), old = found[:, previous], olds[previous]
                births, spent, picks = (
                    each.take(previous - last.start, axis=-1) for each in (births, spent, picks)
                )
                births = births[~np.isnan(births).all(axis=1)]
            else:
                weight, doubt, old = np.ones(count), np.zeros(count), np.full(count, self.count)
            # Row 0 stands for all the old units; a row of NaN births is vacant.
            totals, hazards = np.zeros((2, len(births) + 1, count))
            is_new = ~np.isnan(births)
            totals[1:][is_new], hazards[1:][is_new] = hazards_at(self.knots, (now - births)[is_new])
            totals[0], hazards[0] = old_totals[step], old * old_hazards[step]
            total = totals[1:].sum(axis=0) + old * totals[0]
            weight = weight * events.factor[step] * np.exp(spent - total)
            level, jump, fails = events.level[step], events.jump[step], kind > REPAIR
            shares = hazards / np.maximum(hazards.sum(axis=0), 1e-300)
            if self.count <= rules.spares:
                # An outage then needs new units to fail, however unlikely that is, and in any order.
                shares += np.vstack([old, is_new]) / self.count * (level < rules.spares)
            rows, was_old, spent = _take(shares, picks, fails, births, totals, total)
            own = rows, np.arange(count)
            weight *= np.where(fails, hazards[own] * shares.sum(axis=0) / np.maximum(shares[own], 1e-300), 1)
            old, doubt = old - was_old, doubt + was_old * old_doubts[step]
            enters = (kind == REPAIR) & (self.is_hot | (level > rules.spares))
            births = _added(
                births, np.where(enters | (events.takes_over[step] & (not self.is_hot)), now, np.nan)
            )
            if (misread := events.takes_over[step] & (level + jump > rules.spares)).any():
                totals = np.vstack(
                    [
                        totals[:1],
                        np.nan_to_num(hazards_at(self.knots, np.nan_to_num(now - births).ravel())[0]).reshape(
                            births.shape
                        ),
                    ]
                )
                _, was_old, spent = _take(
                    np.vstack([old, ~np.isnan(births)]), picks, misread, births, totals, spent
                )
                old = old - was_old
            found[0, step], found[1, step], olds[step] = weight, doubt, old
        return found

    def _shop(self, ratios: Floats) -> tuple[Floats, Floats]:
        """The chance that it is idle, as if repairs were exponential; and the error of that.

        `ratios` are of a unit's time in repair to its time at work.
        """
        problem, rules = self.problem, self.problem.rules
        term, total, waiting = np.ones(len(ratios)), np.ones(len(ratios)), np.zeros(len(ratios))
        for level in range(min(rules.top, rules.spares + 12)):
            term = term * ratios * (rules.exposure(level) / rules.in_repair(level + 1))
            total += term
            waiting += term * (level >= rules.crew > 1)
        uncounted = rules.start_failure + (
            problem.switchover.mean / problem.repair.mean if problem.switchover else 0
        )
        return 1 / total, (waiting + term * (rules.top > rules.spares + 12)) / total + uncounted * (total - 1)

    def _dependence(self, absent: Floats) -> Floats:
        """An idle shop says more of the young units than is allowed for: that none was waiting, and with cold
        spares that the failure before the last was repaired too."""
        problem, rules, life = self.problem, self.problem.rules, self.problem.lifetime
        young, memoryless = self._failed(self._repairs), -np.expm1(-self._repairs / life.mean)
        contrast = float(self._chances @ abs(young - memoryless))
        load, crew = self.count * absent, min(rules.crew, 20)
        waits = (rules.crew < rules.top) * load**crew / math.factorial(crew) * (1 + problem.repair.cv**2) / 2
        delays = (
            waits
            + rules.start_failure
            + (problem.switchover.mean / problem.repair.mean if problem.switchover else 0)
        )
        again = 0 if self.is_hot else float(self._chances @ young) + absent
        # Waiting also parts units that failed together, which shows if their lives are nearly alike.
        parted = (
            (rules.spares * problem.repair.mean * life.sharpness) ** 2 * waits * (not life.is_exponential)
        )
        return np.asarray((rules.spares + 1) * contrast * (delays + again) + parted)

    def clustering(self, total: float, time: float) -> float:
        """An outage renews its units, so the rate of another x later is g(x) times the usual one. The
        cumulative hazard is then off by the share (Λ/t) ∫ (1 − x/t)(g − 1) dx, to first order."""
        problem, involved = self.problem, min(self.problem.rules.spares + 1, self.count)
        renewal = self.renewal(min(span for span in self.renewals if span >= time))
        gaps = np.geomspace(min(self._absence, time / 2), time, _NODES)
        rates, widths = renewal.at(gaps)[0], np.gradient(gaps)
        rates /= max(rates.max(), 1e-300)
        rates /= max(float(rates**involved @ widths / widths.sum()) ** (1 / involved), 1e-300)
        shared = np.arange(involved + 1)
        ways = special.comb(involved, shared) * special.comb(self.count - involved, involved - shared)
        excess = (rates[:, None] ** shared @ (ways / ways.sum()) - 1) * (1 - gaps / time) * widths
        # Nor can a busy period start within another.
        length = involved * problem.repair.mean * (1 + problem.repair.cv**2)
        return float(_SAFETY * total / time * (abs(excess.cumsum()).max() + min(length, time)))

    def disturbance(self, unavailability: float, outages_a_life: float) -> float:
        """Outages halt positions, and read errors cut lives short."""
        rules = self.problem.rules
        halted = unavailability * (not (self.is_hot and rules.fail_while_down))
        cut = outages_a_life / self.count * bool(rules.rebuild_failure)
        return _SAFETY * (rules.spares + 1) * (halted + cut) * (not self.problem.lifetime.is_exponential)


def _running_mean(points: Floats, values: Floats) -> Floats:
    return np.append(values[0], np.cumsum((values[1:] + values[:-1]) / 2 * np.diff(points)) / points[1:])


def _added(births: Floats, new: Floats) -> Floats:
    """Each goes to the first vacant row of its column."""
    for row in births:
        is_vacant = np.isnan(row)
        row[:], new = np.where(is_vacant, new, row), np.where(is_vacant, np.nan, new)
    return births if np.isnan(new).all() else np.vstack([births, new])


def _take(
    shares: Floats, picks: Floats, among: Booleans, births: Floats, totals: Floats, total: Floats
) -> tuple[Integers, Booleans, Floats]:
    """Vacates a row picked by its share, and leaves in `picks` where they fell within it.

    Gives the rows, where they were the old units', and the total without one unit of that row.
    """
    rows, sums = np.zeros(len(total), dtype=np.int64), shares.cumsum(axis=0)
    if len(births):
        (columns,) = (among & (sums[-1] > 0)).nonzero()
        points = picks[columns] * sums[-1, columns]
        rows[columns] = picked = (sums[:-1].take(columns, axis=1) <= points).sum(axis=0)
        places = 1 - (sums[picked, columns] - points) / np.maximum(shares[picked, columns], 1e-300)
        picks[columns] = np.clip(places, 0, 1 - 1e-12)
        births[picked[picked > 0] - 1, columns[picked > 0]] = np.nan
    return rows, among & (rows == 0) & (shares[0] > 0), total - among * totals[rows, np.arange(len(total))]
