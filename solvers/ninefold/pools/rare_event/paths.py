"""Busy periods as arrays, drawn on randomised Sobol points."""

from dataclasses import dataclass

import numpy as np

from ninefold.arrays import Floats, Integers, Records
from ninefold.pools.rare_event import walk
from ninefold.pools.rare_event.proposal import Draws
from ninefold.pools.rules import Rules
from ninefold.simulation.tables import Tables

_COORDINATES = 24
_SECONDS_A_STEP, _SECONDS_A_UNIT = 2e-7, 1e-8
"""Measured: for an event, and for each unit that is listed with one."""


class Points:
    """One Sobol sequence. Each digital shift of it is an independent sample, so their spread is a true
    interval: P. L'Ecuyer, "Randomized quasi-Monte Carlo: an introduction for practitioners" (2018)."""

    def __init__(self, random: np.random.Generator) -> None:
        # SciPy's statistics take a third of a second to import.
        from scipy.stats.qmc import Sobol

        self._sobol = Sobol(_COORDINATES, bits=30, rng=random)

    def take(self, count: int) -> Integers:
        return np.asarray(self._sobol.random(count) * 2**53).astype(np.int64)


def new_shifts(random: np.random.Generator) -> Integers:
    return random.integers(2**53, size=_COORDINATES)


@dataclass(frozen=True)
class Paths:
    events: Records
    """Path by path."""
    units: Records
    choices: Records
    uniforms: Floats
    """Two rows that the walk has not used, with a column for each path."""
    seconds: float

    @property
    def count(self) -> int:
        return int(self.uniforms.shape[1])

    def credits(self, scores: Floats) -> Floats:
        """`scores` are by event. A choice earns those of all the events that it leads to."""
        sums = np.append(0, scores.cumsum())
        ends = np.bincount(self.events["path"], minlength=self.count).cumsum()
        return np.asarray(sums[ends[self.choices["path"]]] - sums[self.choices["event"]])


def draw_paths(
    rules: Rules,
    draws: Draws,
    tables: Tables,
    digits: Integers,
    shifts: Integers,
    random: np.random.Generator,
    *,
    notes_choices: bool = False,
) -> Paths:
    steps, needed = len(digits) * (2 * rules.spares + 4), rules.spares + 1
    sizes, seed = np.array([steps, 2 * needed * steps, 4 * steps * notes_choices]), random.bit_generator.state
    units, ends = np.empty(needed + 2 * walk.MOST_STEPS, walk.UNIT), np.empty(rules.crew)
    while True:
        events, listed, choices = map(np.empty, sizes, (walk.EVENT, walk.UNIT, walk.CHOICE))
        walks = np.zeros(1, walk.WALK)
        walk.draw_paths(
            rules, draws, tables, digits, shifts, random, walks, (units, ends, choices), events, listed
        )
        (done,) = walks
        used = np.array([done["events"], done["listed"], done["choices"] * notes_choices])
        if (used <= sizes).all():
            break
        # The very same paths again: others would be shorter on average, which is a bias.
        sizes, random.bit_generator.state = used, seed
    uniforms = (digits[:, : walk.STUDY_COORDINATES] ^ shifts[: walk.STUDY_COORDINATES]).T * 2.0**-53
    seconds = _SECONDS_A_STEP * done["steps"] + _SECONDS_A_UNIT * done["listed"]
    return Paths(events[: used[0]], listed[: used[1]], choices[: used[2]], uniforms, float(seconds))
