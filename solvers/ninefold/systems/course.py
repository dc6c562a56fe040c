"""How an independent leaf fares over time, and how the leaves stand at the instants when one goes down."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.laws.convolution import NO_ATOMS, Atoms
from ninefold.laws.quadrature import log_of

INSTANT = 1e-12
"""Times that differ by less than this share are one instant, reached by different sums."""
SPENT_HAZARD = 30.0
"""The cumulative hazard by which a law has as good as surely ended."""
_GRADE = 8.0


class States(NamedTuple):
    """An entry for each time. At an instant of change, the state after it."""

    up: Floats
    down: Floats
    rate: Floats
    """Of going down."""
    error: Floats
    """Relative."""


@dataclass(frozen=True, eq=False)
class Course:
    at: Callable[[Floats], States]
    edges: Floats
    """Between two of these times it is smooth, and has no narrow peak."""
    falls: Atoms = NO_ATOMS
    """The instants at which it may go down, with their probabilities."""
    is_certain: bool = False
    """Whether it is surely up or surely down at any time."""


def graded(shortest: float, horizon: float) -> Floats:
    """Edges for what starts at time 0 and changes no faster than `shortest`. All leaves share the grid."""
    first, last = np.floor(np.log([max(min(shortest, horizon), 1e-300), horizon]) / np.log(_GRADE))
    return np.asarray(_GRADE ** np.arange(first, last + 1))


def all_edges(courses: Sequence[Course], horizon: float) -> Floats:
    edges = [each for course in set(courses) for each in (course.edges, course.falls.times)]
    inner = _instants(np.concatenate([[0.0], *edges]))[0]
    return np.append(inner[(inner >= 0) & (inner < horizon * (1 - INSTANT))], horizon)


def _instants(times: Floats) -> tuple[Floats, Floats]:
    """The distinct instants in order, and the instant of each time."""
    ordered = np.sort(times)
    distinct = ordered[np.diff(ordered, prepend=-np.inf) > INSTANT * abs(ordered)]
    return distinct, distinct[np.searchsorted(distinct, times, "right") - 1]


def states_of(courses: Sequence[Course], times: Floats) -> States:
    """With a row for each leaf. Like leaves share a course, which is evaluated once."""
    rows = {course: row for row, course in enumerate(dict.fromkeys(courses))}
    table = np.array([course.at(times) for course in rows])
    return States(*table[[rows[course] for course in courses]].transpose(1, 0, 2))


class Falls(NamedTuple):
    """A column for each instant and each leaf that may go down in it. Rows are leaves; values are logarithms.

    The leaves that fall in one instant do so in turn, and after those that come back in it.
    """

    times: Floats
    ups: Floats
    downs: Floats
    chances: Floats
    """Of the fall; −inf but for the column's own leaf."""
    before: Floats
    """Where one window opens as another closes: 1 for each that was closed just before, and −1 for each that
    was open. Elsewhere 0."""


def falls_of(courses: Sequence[Course], start: float, end: float) -> Falls:
    """Those after `start`, up to and at `end`."""
    leaves = np.repeat(np.arange(len(courses)), [len(course.falls.times) for course in courses])
    times, chances = map(np.concatenate, zip(*(course.falls for course in courses), strict=True))
    within = (times > start * (1 + INSTANT)) & (times <= end * (1 + INSTANT))
    leaves, chances, (instants, times) = leaves[within], chances[within], _instants(times[within])
    columns = np.searchsorted(instants, times)
    if not len(times):
        return Falls(times, *np.zeros((4, len(courses), 0)))
    before, after = (states_of(courses, instants * (1 + side * 4 * INSTANT)) for side in (-1, 1))
    falling = np.zeros(before.up.shape, dtype=bool)
    falling[leaves, columns] = True
    rows = np.arange(len(courses))[:, None]
    yet_to_fall = falling[:, columns] & (rows >= leaves)
    ups = np.where(yet_to_fall, before.up[:, columns], after.up[:, columns])
    downs = np.where(yet_to_fall, before.down[:, columns], after.down[:, columns])
    is_window = np.array([course.is_certain for course in courses])
    signs = is_window[:, None] * (before.up - before.down)
    hands_over = ((signs < 0) & (after.up == 1)).any(axis=0)[columns] & is_window[leaves]
    own = log_of((rows == leaves) * chances)
    return Falls(times, log_of(ups), log_of(downs), own, signs[:, columns] * hands_over)
