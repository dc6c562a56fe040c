"""The down time D in a period by simulation.

Paths are split by their promise: Σ P(D + S > x) / P(S₀ > x) over the allowances x that D has not passed,
where S is the down time still to come, and S₀ that of a whole period. For this alone, outages are taken as a
compound Poisson process with the lengths that the pilot saw.
"""

import math

import numpy as np

from ninefold.arrays import Floats
from ninefold.over_time.down_time import TIE, Exceeding, Sampled, relative_errors
from ninefold.systems.description import Component, System
from ninefold.systems.method import Question
from ninefold.systems.simulation.cost import longest_stretch
from ninefold.systems.simulation.experiment import Experiment, plain_plan, spans_of
from ninefold.systems.simulation.from_new import lags
from ninefold.systems.simulation.long_run import mark_slow
from ninefold.systems.simulation.plant import as_component, cycle_of, plant_of

_GRID = np.geomspace(1e-9, 1, 6000)
"""Shares of the period, 0.35% apart."""
_PARTS, _LATTICE = 16, 256
"""The promise is tabulated for so many parts of the period, and steps up to an allowance."""
_HAZARD_OF_OLDEST = 12.0
"""An outage that is under way at the start of a period is forced if it is no older than such a repair."""


def _added(a: Floats, b: Floats) -> Floats:
    """The law of a sum on a lattice whose last point stands for all beyond it."""
    both = np.convolve(a, b)
    return np.append(both[: len(a) - 1], both[len(a) - 1 :].sum())


def _exceeding(lengths: Floats, counts: Floats, allowance: float) -> Floats:
    """By the parts of the period that are left, 1 … `_PARTS`, and by j: P(S > j steps of the lattice)."""
    places = np.minimum(lengths / allowance * _LATTICE, _LATTICE + 1)
    # A short length is shared between its two neighbours, which keeps the mean. A long one is rounded down,
    # since a few fixed outages may add up to just the allowance.
    places = np.where(places > _LATTICE / 10, np.floor(places), places)
    below, size = places.astype(int), _LATTICE + 3
    rates = np.bincount(below, counts * (1 + below - places), size)
    rates += np.bincount(below + 1, counts * (places - below), size)
    doublings = 6 + max(math.ceil(math.log2(rates.sum() / _PARTS)), 0)
    part = rates[:-1] / (_PARTS * 2**doublings)
    part[0] += 1 - part.sum()
    for _ in range(doublings):
        part = _added(part, part)
    laws = [part]
    while len(laws) < _PARTS:
        laws.append(_added(laws[-1], part))
    return np.cumsum(np.array(laws)[:, :0:-1], axis=1)[:, ::-1]


def _promise(down_times: Floats, outages: Floats, allowances: list[float]) -> tuple[Floats, Floats]:
    """`Plan.worth` and `Plan.log_promise`, from the outages of each length in a period."""
    worth, promise = np.zeros(len(down_times)), np.ones((_PARTS + 1, len(down_times)))
    least = np.append(0, down_times[:-1])
    for allowance in allowances if outages.any() else ():
        tails = _exceeding(least, outages, allowance)
        if (whole := tails[-1, -1]) > 1e-250:
            steps_left = np.maximum((1 - least / allowance) * _LATTICE, 0).astype(int)
            # Nothing is left at the very end, so the fall over the part before is continued.
            last = tails[0] * np.minimum(tails[0] / np.maximum(tails[1], 1e-300), 1)
            ahead = np.vstack([tails[::-1], last])
            promise += (down_times <= allowance) * ahead[:, steps_left] / whole
            worth += (down_times > allowance) / whole
    # The paths of a period then grow in number with the root of the number of tiers.
    return worth, np.log(promise / math.sqrt(promise[0, 0]))


def _oldest(system: System) -> float:
    parts = [as_component(leaf) for leaf in system.leaves]
    laws = [part.repair for part in parts if isinstance(part, Component) and part.repair]
    repairs = [float(law.time_at_hazard(_HAZARD_OF_OLDEST)) for law in laws]
    downs = [3 * cycle.down for cycle in map(cycle_of, parts) if cycle.down < math.inf]
    return max([*repairs, *downs], default=0.0)


def down_time(system: System, question: Question) -> Exceeding:
    period, asked = question.period, np.array([0.0, *question.allowed])
    allowances = [allowance for allowance in set(question.allowed) if allowance > 0]
    plant, tables = plant_of(system, math.inf, sorted(allowances))
    lead = min(_oldest(system), longest_stretch(system, question))
    mark_slow(plant, lead + period, question.tolerance)
    marks = lags(system, lead)
    ends, down_times = np.union1d(-marks[marks > period / 20], [0, period]), np.union1d(asked, period * _GRID)
    plan = plain_plan(plant, spans_of(ends, np.array([0, period]), counted_from=0))._replace(
        start=-float(lead),
        # A random gap between periods lets each start anywhere in the calendar.
        stagger=float(min(plant.leaves["interval"].max(), 20 * period)),
        has_period=True,
        bins=down_times * (1 + TIE),
        worth=np.zeros(len(down_times)),
        log_promise=np.zeros((2, len(down_times))),
    )
    experiment = Experiment(plant, tables, plan, question, purpose=13)

    def learn() -> None:
        counted = experiment.tally.spans[:, -1]
        periods = (counted["up_time"] + counted["down_time"]).sum() / period
        outages = experiment.tally.bins[:, :, 1].sum(axis=0) / periods
        worth, log_promise = _promise(down_times, outages, sorted(allowances))
        experiment.plan = experiment.plan._replace(worth=worth, log_promise=log_promise)

    def found() -> Sampled:
        sampled = Sampled()
        for weights in experiment.tally.bins[:, 1:, 0] / experiment.stretches:
            sampled.add(down_times[1:][weights != 0], weights[weights != 0])
        return sampled

    # What starts before the period matters only if it is not far shorter than the period.
    shares = np.clip(4 * np.diff(ends, prepend=-lead) / period, 0.01, 1)
    experiment.pilot(lambda steps: steps * shares + (ends > 0), learn)
    experiment.run_until(lambda: float(relative_errors(found()(asked)).max()))
    return found()
