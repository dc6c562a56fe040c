"""The long run of a component that has proof tests and is replaced at an age a, by the phase between tests.

A replacement does not wait for a test, so lives start at any phase. For each repair R, which starts at phase
0, they start with the measure

    s = R ∗ Σⱼ (P(X > a) δₐ ∗ D)ʲ

on the circle of phases, where D is the time of a replacement. On a lattice that is a geometric series of
discrete Fourier transforms. Each law is put on the lattice so that it keeps its mean (Gerber, "On the
numerical evaluation of the distribution of aggregate claims and its stop-loss premiums", Insurance:
Mathematics and Economics 1, 1982).
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.fft import irfft, rfft

from ninefold.arrays import Complexes, Floats
from ninefold.laws.distribution import Distribution
from ninefold.systems.course import SPENT_HAZARD, Course, States
from ninefold.systems.description import Replacement

_MOST_CELLS, _FEWEST_CELLS, _MOST_POINTS = 2**16, 2**7, 2**21
"""Cells in an interval: as many as so many points along a life allow. An hour of a year is 7 cells."""
_STEPS = 1_024
"""Cells are then merged into this many steps, short where something changes."""
_MOST_WRAPS = 8
"""A down time that lasts longer than this many intervals ends at any phase alike."""
MOST_TESTS_A_LIFE = _MOST_POINTS // _FEWEST_CELLS


@lru_cache(maxsize=16)
def by_phase(
    life: Distribution, repair: Distribution, plan: Replacement, interval: float, coarseness: int
) -> Course:
    """A step function from 0 to the interval. A `coarseness` of 2 halves both the cells and the steps."""
    wraps = math.ceil(plan.age / interval)
    cells = min(2 ** int(math.log2(_MOST_POINTS / wraps)), _MOST_CELLS) // coarseness
    width, (failing, lasting) = interval / cells, np.exp(life.log_tails(plan.age))

    def wrapped(function: Callable[[Floats], Floats], wraps: int, area: float) -> Floats:
        """The mean of a falling function over each cell, summed over the turns."""
        means = function((np.arange(wraps * cells) + 0.5) * width).reshape(wraps, cells).sum(axis=0)
        means[0] += area / width - means.sum()
        return np.asarray(means)

    def busy(law: Distribution) -> Floats:
        wraps = min(int(law.time_at_hazard(SPENT_HAZARD) / interval) + 1, _MOST_WRAPS)
        beyond = float(law.stop_loss(wraps * interval))
        return wrapped(law.sf, wraps, law.mean - beyond) + beyond / interval

    def endings(means: Floats, mass: float) -> Complexes:
        return np.asarray(rfft(np.roll(means, 1) - means) + mass)

    turns, part = divmod(plan.age / width, cells)
    running = turns + np.clip(part - np.arange(cells), 0, 1)
    area = plan.age * failing - float(life.shortfall(plan.age))
    doomed = wrapped(lambda t: np.where(t < plan.age, failing - life.cdf(t), 0), wraps, area)
    repairing, replacing = busy(repair), busy(plan.duration)
    missed = 1 - endings(running, 1) * endings(replacing, 1)
    missed[0] = 0
    starts = failing * endings(repairing, 1) / (failing + lasting * missed)
    failures, due = irfft(starts * endings(doomed, failing)), starts * lasting * endings(running, 1)
    up = irfft(starts * rfft(doomed + lasting * running))
    down = failing * repairing + irfft(due * rfft(replacing)) + failures.cumsum() - failures[0] / 2
    falls = failures + irfft(due)
    table = np.maximum([up, down, (falls + np.roll(falls, -1)) / (2 * width)], 0) / (up + down).mean()
    return _in_steps(table, width, _STEPS // coarseness)


def _in_steps(table: Floats, width: float, steps: int) -> Course:
    """`table` has a row each for up, down and the rate, and a column for each cell."""
    changes = abs(np.diff(table[1:], prepend=table[1:, :1]))
    scales = changes.sum(axis=1, keepdims=True) + 1e-9 * table[1:].mean(axis=1, keepdims=True)
    progress = ((changes / scales).sum(axis=0) + 1 / table.shape[1]).cumsum()
    firsts = np.unique(np.searchsorted(progress, np.arange(steps) / steps * progress[-1]))
    means = np.add.reduceat(table, firsts, axis=1) / np.diff(firsts, append=table.shape[1])
    edges = firsts * width

    def at(phases: Floats) -> States:
        up, down, rate = means[:, np.searchsorted(edges, phases, "right") - 1]
        return States(up, down, rate, 0 * phases)

    return Course(at, edges)
