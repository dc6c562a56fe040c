"""The down time D in a period of the long run, also where it takes several rare outages to pass x.

Each busy period with the down time d is favoured by z = exp(θ min(d/x, 1)), an exponential tilt. Since Π z is
the sum of Π (z − 1) over all subsets of the busy periods, Mecke's formula gives

    P(D > x) = Σₖ 1/k! ∫…∫ E[ 1(D > x) Π (z − 1) L / Π z ],

where k busy periods from the proposal are put into a plain run, and the last product is over the plain ones
too. θ makes x the usual down time; where it already is, this is plain simulation. See G. Last and M. Penrose,
"Lectures on the Poisson Process" (Cambridge, 2017), chapter 4.
"""

import math

import numpy as np
from scipy import optimize, special

from ninefold import progress
from ninefold.arrays import Floats, Integers
from ninefold.over_time.down_time import TIE, Exceeding, Sampled, Tail, relative_errors
from ninefold.over_time.sla import Sla
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event.fleet import Fleet
from ninefold.pools.rare_event.history import new_pool
from ninefold.pools.rare_event.paths import Paths, Points, draw_paths, new_shifts
from ninefold.pools.rare_event.periods import Insertions, Plan, run_periods
from ninefold.pools.rare_event.sampling import STRETCH, USABLE
from ninefold.pools.rare_event.study import Scores, Study, inverse
from ninefold.simulation.intervals import mean_error
from ninefold.simulation.streams import STREAMS, side_by_side

_FIRST_PERIODS, _MOST_PERIODS = 256, 2_048
"""Of each stream in a batch."""
_MOST_FAILURES = 100_000
"""Of each stream in a batch, so that a solve can be stopped."""
_MOST_KEPT = 4_000_000
"""Periods with down time, in all, for the sake of memory."""
_MOST_INSERTED = 20.0
_RARE = 2.0
"""Below this exponent a miss comes in one period of 20 or more, and plain periods do better."""


def _reach(paths: Paths, period: float) -> tuple[Integers, Floats, Floats, Floats]:
    """For each whole path with down time: its last event; that down time; the earliest start that puts some
    of it into the period; and the span of such starts."""
    events, (first, last) = paths.events, np.zeros((2, paths.count))
    spells = events[events["down"] > 0]
    begun = spells["time"] - spells["wait"]
    last[spells["path"]], first[spells["path"][::-1]] = begun + spells["down"], begun[::-1]
    downs = np.bincount(spells["path"], spells["down"], paths.count).astype(float)
    lasts = np.flatnonzero(events["is_last"] & (downs[events["path"]] > 0))
    own = events["path"][lasts]
    return lasts, downs[own], -last[own], period + (last - first)[own]


class _Tilt(Study):
    """Learns θ, and the paths that are worth putting in."""

    columns = 1
    whole = True

    def __init__(self, fleet: Fleet, period: float, allowance: float) -> None:
        super().__init__(fleet)
        self.period, self.cap = period, max(allowance, 1e-12 * period)
        self.tilt = self.inserted = 0.0

    def scores(self, paths: Paths) -> Scores:
        lasts, downs, _, spans = _reach(paths, self.period)
        shares = np.minimum(np.minimum(downs, self.period) / self.cap, 1)
        starts = np.full(len(lasts), self.fleet.steady_time)
        rates = paths.events["weight"][lasts] * self.fleet.approximate(paths, lasts, starts)[0]
        counts = rates * spans / paths.count

        def excess(tilt: float) -> float:
            return float(special.logsumexp(tilt * shares, b=counts * shares))

        self.tilt = 0.0
        if counts.any() and excess(0) < 0:
            self.tilt = optimize.brentq(excess, 0, 700, xtol=0.01) if excess(700) > 0 else 700.0
        # Chernoff's bound on a miss is e to minus this.
        if self.tilt - counts @ np.expm1(self.tilt * shares) < _RARE:
            self.tilt = 0.0
        favour = np.expm1(self.tilt * shares)
        self.inserted = min(float(counts @ favour), _MOST_INSERTED)
        return Scores(lasts, starts, 0 * lasts, favour / max(favour.max(initial=0), 1e-300) * spans)

    def figures(self, means: Floats) -> Floats:
        return means

    def influence(self, means: Floats, emphasis: Floats) -> Floats:
        return inverse(means)


def _batch(study: _Tilt, periods: int, points: Points, random: np.random.Generator) -> tuple[Floats, float]:
    """By stream, the down times and the weights of so many periods; and the nominal seconds."""
    fleet, model, draws, randoms = study.fleet, study.fleet.model, study.draws(), random.spawn(STREAMS)
    digits = points.take(1 << int(periods * study.inserted + 16).bit_length())
    plan = Plan(
        *map(
            float,
            (fleet.settling_time, study.period, max(study.period, fleet.stride / 4), study.cap, study.tilt),
        )
    )
    found, seconds = np.zeros((STREAMS, 2, periods)), np.zeros(STREAMS)

    def run_stream(index: int) -> None:
        own = randoms[index]
        paths = draw_paths(model.rules, draws, model.tables, digits, new_shifts(own), own)
        lasts, _, earliest, spans = _reach(paths, study.period)
        mean = study.inserted if len(lasts) else 0.0
        counts = own.poisson(mean, periods)
        chosen = own.integers(max(len(lasts), 1), size=counts.sum())
        starts = earliest[chosen] + spans[chosen] * own.random(len(chosen))
        order = np.lexsort((starts, np.repeat(np.arange(periods), counts)))
        weights = spans[chosen[order]] * len(lasts) / paths.count / (mean or 1)
        insertions = Insertions(np.append(0, counts.cumsum()), lasts[chosen[order]], starts[order], weights)
        pools, room = (new_pool(model.rules), new_pool(model.rules)), fleet.room_for(paths)
        done = run_periods(model, plan, paths.events, paths.units, insertions, pools, room, found[index], own)
        found[index, 1] *= math.exp(mean)
        seconds[index] = paths.seconds + fleet.seconds(done, len(chosen) + periods / 4)

    with side_by_side() as for_each_stream:
        for_each_stream(run_stream)
    return found, float(seconds.sum())


def _sampled(
    study: _Tilt, seconds: float, most_kept: float, random: np.random.Generator
) -> tuple[Sampled, float]:
    problem, points, allowance = study.fleet.problem, Points(random), study.cap
    spent = study.teach(problem.tolerance / 10, seconds / 4, random)[1]
    most = min(
        _MOST_FAILURES / problem.failure_rate / max(study.period, study.fleet.stride / 4),
        _MOST_PERIODS / max(study.inserted, 1),
    )
    kept: list[list[Floats]] = [[] for _ in range(STREAMS)]
    misses, done = np.zeros(STREAMS), 0
    while not done or (most_kept > 0 and (error := mean_error(misses)) > problem.tolerance):
        if done and spent > seconds * (STRETCH if USABLE < error < 4 * USABLE else 1):
            break
        progress.report(spent / seconds, "Sampling periods")
        periods = math.ceil(min(max(done, _FIRST_PERIODS), most))
        batch, more = _batch(study, periods, points, random)
        for index, found in enumerate(batch):
            kept[index].append(found[:, found[0] > 0])
            misses[index] += found[1] @ (found[0] > allowance * (1 + TIE))
            most_kept -= kept[index][-1].shape[1]
        done, spent = done + periods, spent + more
    sampled = Sampled()
    for parts in kept:
        down_times, weights = np.hstack(parts)
        sampled.add(down_times, weights / done)
    return sampled, spent


def exceeding_of(problem: Problem, sla: Sla, seconds: float, random: np.random.Generator) -> Exceeding:
    """From one sample for each allowance. A sample serves longer down times too, but not shorter ones."""
    fleet, allowances, samples, left = (
        Fleet(problem, math.inf, steers=False),
        np.union1d(0, sla.allowances()),
        [],
        seconds,
    )
    for place, allowance in enumerate(allowances.tolist()):
        with progress.span(place / len(allowances), (place + 1) / len(allowances)):
            share = max(left / (len(allowances) - place), seconds / len(allowances))
            study = _Tilt(fleet, sla.period, allowance)
            sample, spent = _sampled(study, share, _MOST_KEPT / len(allowances), random)
        samples.append(sample)
        left -= spent

    def exceeding(down_times: Floats) -> Tail:
        tails = [sample(down_times) for sample in samples]
        errors = np.minimum([relative_errors(tail) for tail in tails], 1e9)
        serves = np.where(
            np.isin(down_times, allowances),
            allowances[:, None] == down_times,
            allowances[:, None] < down_times,
        )
        best = np.where(serves, errors, np.inf).argmin(axis=0)
        return Tail(*np.array(tails)[best, :, np.arange(len(best))].T)

    return exceeding
