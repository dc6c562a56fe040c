"""The error of taking leaves for independent when their outages keep in step.

Two series of outages, of mean lengths a and b, may start only at offsets on a lattice of step g. Summed over
those offsets they overlap for (ab ± g²/4)/g, and (a + b)/g ± 1 times. So the relative errors are at most

    g²/(4ab)  in the time down together,        g/(a + b)  in how often that is.

Calendars with a distant common period are such series, and so are units with only fixed or observed times.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, product

import numpy as np

from ninefold.arrays import Floats
from ninefold.indices import LongRun
from ninefold.laws.distribution import Distribution
from ninefold.systems.course import INSTANT
from ninefold.systems.description import Component, Leaf, Window
from ninefold.systems.schedules import Calendar, common_period, interval_of

_Outages = dict[float, float]
"""For each period with which outages may start, the shortest mean length of one."""


def _common_step(times: Iterable[float]) -> float:
    """The longest time that goes into all of them; 0 if there is none."""
    step, *others = (time for time in times if time > 0)
    for time in others:
        if not (step := step * time / common_period(step, time)):
            break
    return step


def _is_discrete(law: Distribution) -> bool:
    return law.has_atoms and law.atoms.probabilities.sum() > 1 - INSTANT


def lattice_step(leaf: Leaf) -> float:
    """The step of the lattice that all its cycles lie on; 0 if none, or if its calendar has that step."""
    if not (isinstance(leaf, Component) and leaf.repair and leaf.lifetime.has_atoms):
        return 0.0
    plan, test = leaf.replacement, leaf.proof_test
    if not all(map(_is_discrete, (leaf.lifetime, leaf.repair, plan.duration if plan else leaf.repair))):
        return 0.0
    lives, repairs = leaf.lifetime.atoms.times, leaf.repair.atoms.times
    lives = lives[lives <= plan.age] if plan else lives
    # These sums have the same lattice as all sums of a life and a repair.
    cycles = np.append(np.add.outer(lives[:1], repairs), lives + repairs[0])
    if test:
        cycles = np.ceil(cycles / test.interval * (1 - INSTANT)) * test.interval
    step = _common_step(np.unique(np.append(cycles, plan.age + plan.duration.atoms.times if plan else [])))
    return 0.0 if test and step < 1.5 * test.interval else step


def in_step_errors(
    calendars: Sequence[Calendar], steps: Mapping[int, float], figures: Sequence[LongRun]
) -> Floats:
    """Of the unavailability and the frequency. `steps` has the leaves with a `lattice_step`."""
    series: list[_Outages] = [{} for _ in calendars]
    for outages, calendar in zip(series, calendars, strict=True):
        for place, leaf in calendar.leaves.items():
            if place not in steps and (interval := interval_of(leaf)):
                length = leaf.duration if isinstance(leaf, Window) else interval
                outages[interval] = min(outages.get(interval, length), length)
    lengths: dict[float, list[float]] = {}
    for place, step in steps.items():
        if figures[place].log_down > -math.inf:
            length = math.exp(figures[place].log_down - figures[place].log_failures)
            lengths.setdefault(step, []).append(length)
    series += [{step: length} for step, each in lengths.items() for length in sorted(each)[:2]]
    errors = np.zeros(2)
    for one, other in combinations(series, 2):
        for (first, a), (second, b) in product(one.items(), other.items()):
            step = _common_step((first, second))
            errors = np.maximum(errors, (step**2 / (4 * a * b), step / (a + b)))
    return errors
