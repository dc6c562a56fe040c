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
from ninefold.arrays import Floats
from ninefold.over_time.down_time import TIE, Exceeding, Sampled, Tail, relative_errors
from ninefold.over_time.sla import Sla
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event.paths import Paths, draw_paths
from ninefold.pools.rare_event.periods import run_periods
from ninefold.pools.rare_event.proposal import Proposal
from ninefold.pools.rare_event.sampling import SECONDS_AN_EVENT, STRETCH, USABLE, Batch, Scores, Study, teach
from ninefold.pools.rare_event.simulated_fleet import SimulatedFleet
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


class _Tilt(Study):
    """Learns θ, and the paths that are worth putting in."""

    columns = 1
    whole = True

    def __init__(self, fleet: SimulatedFleet, period: float, allowance: float) -> None:
        super().__init__(Proposal(fleet.problem, math.inf), fleet)
        self.period, self.cap = period, max(allowance, 1e-12 * period)
        self.tilt = self.inserted = 0.0

    def reach(self, paths: Paths) -> tuple[Floats, Floats, Floats]:
        """By path: its down time, 0 if it was cut short; the earliest start that puts some of that into the
        period; and the span of such starts."""
        events, (first, last) = paths.events, np.zeros((2, paths.count))
        (among,) = events.down.nonzero()
        begun = events.time[among] - events.wait[among]
        last[events.path[among]] = begun + events.down[among]
        first[events.path[among[::-1]]] = begun[::-1]
        downs = np.bincount(events.path, events.down, paths.count) * paths.is_whole
        return downs.astype(float), -last, self.period + last - first

    def weigh(self, paths: Paths, starts: Floats, instants: Floats) -> Batch:
        weights, (downs, _, spans) = self.fleet.weigh_settled(paths, starts), self.reach(paths)
        (lasts,) = ((paths.following < 0) & (downs[paths.events.path] > 0)).nonzero()
        own = paths.events.path[lasts]
        shares = np.minimum(np.minimum(downs[own], self.period) / self.cap, 1)
        counts = weights.events[:, lasts].mean(axis=0) * spans[own] / paths.count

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
        values = favour / max(favour.max(initial=0), 1e-300) * spans[own]
        return Batch(weights, [Scores(lasts, np.zeros_like(lasts), values)], np.zeros((STREAMS, 0)))

    def figures(self, sums: Floats) -> Floats:
        return sums

    def influence(self, sums: Floats) -> Floats:
        return np.asarray(1 / np.maximum(sums, 1e-300))


def _batch(fleet: SimulatedFleet, study: _Tilt, periods: int, random: np.random.Generator) -> Floats:
    """By stream, the down times and the weights of so many periods."""
    each = max(int(periods * study.inserted / fleet.repeats), 16)
    paths = draw_paths(study.proposal, each * STREAMS, lambda _, among: random.random(len(among)), whole=True)
    (downs, earliest, spans), events = study.reach(paths), fleet.events_of(paths)
    terms = (fleet.settling_time, study.period, max(study.period, fleet.stride), study.cap, study.tilt)
    found, done = np.zeros((STREAMS, 2, periods)), np.zeros(STREAMS)

    def run_stream(index: int) -> None:
        own, useful = (
            fleet.randoms[index],
            index * each + downs[index * each : (index + 1) * each].nonzero()[0],
        )
        mean = study.inserted if len(useful) else 0.0
        counts = own.poisson(mean, periods)
        chosen = own.choice(useful, counts.sum())
        starts = earliest[chosen] + spans[chosen] * own.random(len(chosen))
        order = np.lexsort((starts, np.repeat(np.arange(periods), counts)))
        shares = spans[chosen[order]] * len(useful) / each / (mean or 1)
        insertions = (np.append(0, counts.cumsum()), chosen[order], starts[order], shares)
        spells, rooms = (
            (paths.events.time, paths.events.wait, paths.events.down),
            np.array([fleet.room()] * 2),
        )
        done[index] = run_periods(
            *(fleet.rules, fleet.tables, events, spells, insertions, terms),
            *(rooms, np.zeros(len(paths.following)), found[index], own),
        )
        found[index, 1] *= math.exp(mean)

    with side_by_side() as for_each_stream:
        for_each_stream(run_stream)
    path_events = len(paths.following) / paths.count * study.inserted * periods * STREAMS
    fleet.spend(done.sum() + 4 * periods * STREAMS, 2 * path_events)
    fleet.seconds += SECONDS_AN_EVENT * len(paths.following)
    return found


def _sampled(
    fleet: SimulatedFleet, period: float, allowance: float, seconds: float, most_kept: float
) -> Sampled:
    problem, end = fleet.problem, fleet.seconds + seconds
    study, random = _Tilt(fleet, period, allowance), np.random.default_rng(fleet.randoms[0].integers(2**63))
    teach(study, seconds / 4, random)
    most = min(
        _MOST_FAILURES / problem.failure_rate / max(period, fleet.stride),
        _MOST_PERIODS / max(study.inserted, 1),
    )
    kept: list[list[Floats]] = [[] for _ in range(STREAMS)]
    misses, done = np.zeros(STREAMS), 0
    while not done or (most_kept > 0 and (error := mean_error(misses)) > problem.tolerance):
        if done and fleet.seconds > end + (STRETCH - 1) * seconds * (USABLE < error < 4 * USABLE):
            break
        progress.report(1 - (end - fleet.seconds) / seconds, "Sampling periods")
        periods = math.ceil(min(max(done, _FIRST_PERIODS), most))
        for index, found in enumerate(_batch(fleet, study, periods, random)):
            kept[index].append(found[:, found[0] > 0])
            misses[index] += found[1] @ (found[0] > allowance * (1 + TIE))
            most_kept -= kept[index][-1].shape[1]
        done += periods
    sampled = Sampled()
    for parts in kept:
        down_times, weights = np.hstack(parts)
        sampled.add(down_times, weights / done)
    return sampled


def exceeding_of(problem: Problem, sla: Sla, seconds: float, purpose: int) -> Exceeding:
    """From one sample for each allowance. A sample serves longer down times too, but not shorter ones."""
    fleet, allowances, samples = SimulatedFleet(problem, purpose), np.union1d(0, sla.allowances()), []
    for place, allowance in enumerate(allowances.tolist()):
        with progress.span(place / len(allowances), (place + 1) / len(allowances)):
            share = max((seconds - fleet.seconds) / (len(allowances) - place), seconds / len(allowances))
            samples.append(_sampled(fleet, sla.period, allowance, share, _MOST_KEPT / len(allowances)))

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
