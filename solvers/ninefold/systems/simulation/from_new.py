"""Missions and the first failure, by simulation from time 0.

The mean time to the first failure may be a billion lives. Once the start is forgotten, at some time T, the
rate γ of first failures is constant, so

    MTTF = E min(X, T) + R(T) / γ.
"""

import math

import numpy as np

from ninefold.arrays import Floats
from ninefold.indices import log
from ninefold.over_time.missions import Curves
from ninefold.simulation.intervals import mean_error, ratio_error
from ninefold.simulation.streams import STREAMS
from ninefold.systems.description import ChainLeaf, Component, System
from ninefold.systems.method import FirstFailure, Missions, Question
from ninefold.systems.simulation.cost import event_rate, longest_stretch
from ninefold.systems.simulation.experiment import Experiment, plain_plan, spans_of
from ninefold.systems.simulation.plant import as_component, cycle_of, plant_of

_MOST_SPANS = 600
_LIVES_TO_FORGET = 12
"""At the least. The renewal density of a Weibull law of shape 2 to 5 is then at its limit to 1e-4."""
_HAZARD_TO_FORGET = 10.0
"""A long tail is remembered until this cumulative hazard."""


def lags(system: System, longest: float) -> Floats:
    """Times before a moment, in steps of 3, at which an outage that lasts until that moment may start."""
    cycles = [cycle_of(as_component(leaf)) for leaf in system.leaves]
    downs = [cycle.down for cycle in cycles if 0 < cycle.down < math.inf]
    if not downs:
        return np.zeros(0)
    times = min(downs) / 2 * 3.0 ** np.arange(1 + math.ceil(math.log(60 * max(downs) / min(downs), 3)))
    return np.asarray(times[times < longest])


def missions(system: System, question: Question) -> Missions:
    times = np.array(question.times)
    plant, tables = plant_of(system, times[-1])
    # An outage at a given moment is rare even among outages, so side paths are crowded before each.
    before = lags(system, times[-1])[: 0 if question.survival_only else _MOST_SPANS // len(times)]
    marks = times[:, None] - before
    ends = np.union1d(times, marks[marks > np.append(0, times[:-1])[:, None]])
    plan = plain_plan(plant, spans_of(ends, times), from_new=True, until_failure=question.survival_only)
    experiment, reports = Experiment(plant, tables, plan, question, purpose=11), ends.searchsorted(times)

    def figures() -> Missions:
        spans, runs = experiment.tally.spans, np.full((STREAMS, len(times)), float(experiment.stretches))
        up, down, surviving = (spans[name][:, reports] for name in ("up", "down", "surviving"))
        up_time, down_time, failures, failed = (
            spans[name].cumsum(axis=1)[:, reports]
            for name in ("up_time", "down_time", "failures", "first_failures")
        )
        shares, errors = [], []
        for good, bad, whole in (
            (surviving, failed, runs),
            (up, down, up + down),
            (up_time, down_time, up_time + down_time),
        ):
            rarer = np.where(bad.sum(axis=0) <= good.sum(axis=0), bad, good)
            sums = np.column_stack([good.sum(axis=0), bad.sum(axis=0)])
            shares.append(sums / np.maximum(whole.sum(axis=0), 1e-300)[:, None])
            errors.append(ratio_error(rarer, whole))
        error = errors[0] if question.survival_only else np.max([*errors, mean_error(failures)], axis=0)
        curves = Curves(shares[0], shares[1], shares[2], error)
        return Missions(curves, failures.sum(axis=0) / runs.sum(axis=0))

    def quotas_for(steps: Floats) -> Floats:
        """However early a time is, its first span and those just before it get their share."""
        report = times.searchsorted(ends)
        is_near, is_first = times[report] - ends < before.max(initial=0), np.diff(report, prepend=-1) > 0
        shares = is_near / max(is_near.sum(), 1) + is_first / (2 * len(times))
        return np.asarray(steps + shares * steps[~is_near].sum())

    experiment.pilot(quotas_for)
    experiment.run_until(lambda: float(figures().curves.error.max()))
    return figures()


def _memory(leaf: Component | ChainLeaf) -> float:
    """About how long a leaf remembers its start."""
    cycle = cycle_of(leaf)
    if isinstance(leaf, ChainLeaf):
        return _LIVES_TO_FORGET * (leaf.relaxation_time + cycle.down)
    life, test = leaf.lifetime, leaf.proof_test
    calendar = test.first + 4 * _LIVES_TO_FORGET * test.interval if test else 0
    last = float(life.time_at_hazard(_HAZARD_TO_FORGET))
    if leaf.replacement:
        # Its overhauls keep time until it fails, and one that never fails repeats itself.
        failing = float(life.cdf(leaf.replacement.age))
        return calendar + cycle.up * max(_HAZARD_TO_FORGET / failing if failing else 0, 4 * _LIVES_TO_FORGET)
    if not leaf.repair:
        return last if last < 1e100 else 0.0
    repairs = calendar + 2 * float(leaf.repair.time_at_hazard(_HAZARD_TO_FORGET))
    if life.is_exponential:
        return repairs
    # Units of one age fall out of step by 2π² cv² in each life, in the logarithm.
    return repairs + max(last, (cycle.up + cycle.down) * max(_LIVES_TO_FORGET, 0.5 / max(life.cv**2, 1e-4)))


def first_failure(system: System, question: Question) -> FirstFailure:
    wanted = 2 * max(*(_memory(as_component(leaf)) for leaf in system.leaves), 4 / (event_rate(system) or 1))
    horizon = min(wanted, longest_stretch(system, question))
    plant, tables = plant_of(system, horizon)
    ends = horizon * np.array([0.25, 0.5, 1])
    if (interval := plant.leaves["interval"].max()) and ends[0] > interval:
        ends = np.ceil(ends / interval) * interval
    plan = plain_plan(plant, spans_of(ends, ends), from_new=True, until_failure=True)
    experiment = Experiment(plant, tables, plan, question, purpose=12)

    def estimate() -> tuple[float, float, float]:
        """The mean, its error from chance, and that from a rate that had not settled."""
        spans = experiment.tally.spans
        time, failed, left = spans["time_survived"], spans["first_failures"], spans["surviving"][:, -1]
        if not left.any():
            mean = time.sum() / (STREAMS * experiment.stretches)
            return mean, float(mean_error(time.sum(axis=1))) if mean else 0.0, 0.0
        if not failed[:, -1].any():
            return time.sum() / (STREAMS * experiment.stretches), math.inf, 0.0
        rate = failed[:, -1].sum() / time[:, -1].sum()
        # The failures and the survivors add up to the runs on average, and move with the time as they do.
        ended = failed.sum(axis=1) + left
        shares = left / left.mean() + time[:, -1] / time[:, -1].mean() - failed[:, -1] / failed[:, -1].mean()
        beyond = left.mean() / rate * shares
        total = time.sum(axis=1) + beyond
        earlier = failed[:, 1].sum() / time[:, 1].sum()
        noise = float(np.hypot(*ratio_error(failed[:, 1:], time[:, 1:])))
        drift = abs(earlier / rate - 1)
        # A horizon that the effort has cut short may hide a change of the rate that is still to come.
        drift = max(drift - 1.5 * noise, 0) if horizon == wanted else drift + (horizon < wanted / 4)
        return total.sum() / ended.sum(), float(ratio_error(total, ended)), drift * beyond.sum() / total.sum()

    experiment.pilot()
    experiment.run_until(lambda: estimate()[1])
    mean, *errors = estimate()
    return FirstFailure(log(mean), sum(errors))
