"""Any law as a table of its cumulative hazard H(t) = −ln P(X > t), for compiled code to read.

Between two knots the hazard is linear, so H is quadratic and its inverse is exact. A jump of H is an atom.
H is held for itself, so a chance of 1e-200 in either tail keeps its digits.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ninefold.arrays import Floats, Integers
from ninefold.laws.distribution import Distribution

TIME, TOTAL, HAZARD, SLOPE = range(4)
"""The columns of a knot: t, H(t), and the hazard just after t with its derivative."""
GUIDE_SHIFT = 44
"""Dropping these bits of a float leaves 256 steps in each power of 2."""
GUIDE_SIZE = 48 * 256

_LAST_TOTAL = 700.0
"""No time is drawn past this H: the chance is below the range of a float."""
_UNEVENNESS = 0.004
"""How far the two halves of a cell may differ in mass. The hazard is then right to about 3e-5."""
_CLOSEST = 1e-7
"""Of two first knots, relative to their time."""
_FINEST = 1e-9
"""The narrowest cell, and the least rise of H in one, relative to their ends: below it lies rounding."""


class Tables(NamedTuple):
    knots: Floats
    """Of all the laws, one after another."""
    guides: NDArray[np.int32]
    """By law and by TIME or TOTAL: the last knot before each step of a float's leading bits. The entry
    after the steps is the law's last knot, and the one after that is the first step's bits."""


def tabulate(laws: Sequence[Distribution]) -> Tables:
    """A law takes a few milliseconds and about 300 kB, and is known by its place in `laws`."""
    return tables_of([knots_of(law) for law in laws])


def tables_of(each: Sequence[Floats]) -> Tables:
    starts = np.cumsum([0, *map(len, each)])
    guides = [
        [_guide(knots[:, by], start) for by in (TIME, TOTAL)]
        for knots, start in zip(each, starts[:-1], strict=True)
    ]
    return Tables(np.concatenate(each), np.array(guides, dtype=np.int32))


def _guide(keys: Floats, start: int) -> Integers:
    first = max((int(keys[-1].view(np.int64)) >> GUIDE_SHIFT) + 1 - GUIDE_SIZE, 0)
    steps = ((first + np.arange(GUIDE_SIZE)) << GUIDE_SHIFT).view(np.float64)
    before = np.searchsorted(keys, steps, side="right") - 1
    before[0] = 0
    return np.append(start + before, [start + len(keys) - 1, first])


@lru_cache(maxsize=8)
def knots_of(law: Distribution) -> Floats:
    """The rows of one law's table. The last few are kept, since the parts of one solve ask again."""
    times, totals = _refined(law)
    # A knot stands twice where H jumps: first with the value before the jump.
    (places,) = np.nonzero(np.isin(times, law.atoms.times))
    befores = totals.copy()
    befores[places] = np.clip(_total_before(law, times[places]), np.r_[0, totals][places], totals[places])
    rises, widths = befores[1:] - totals[:-1], np.diff(times)
    means = rises / widths
    slopes = _slopes(times, means, np.isin(times, law.kinks))
    hazards = np.r_[means - slopes * widths / 2, 0]
    knots = np.column_stack([times, totals, hazards, np.r_[slopes, 0]])
    left = np.column_stack([times, befores, np.zeros((len(times), 2))])
    return np.insert(knots, places, left[places], axis=0)


def _total(law: Distribution, times: Floats) -> Floats:
    return np.minimum(np.abs(law.log_sf(times)), _LAST_TOTAL)


def _total_before(law: Distribution, times: Floats) -> Floats:
    return np.where(times > 0, _total(law, np.nextafter(times, 0)), 0)


def _refined(law: Distribution) -> tuple[Floats, Floats]:
    """Halves cells until the hazard is nearly even in each."""
    last = min(float(law.time_at_hazard(_LAST_TOTAL)), law.maximum, 1e250)
    if last == 0:
        return np.zeros(1), np.full(1, _LAST_TOTAL)
    lowest = np.floor(np.log2(min(float(law.quantile(0.5)) or law.mean, law.mean))) - 44
    times = np.unique(np.r_[0, 2 ** np.arange(lowest, np.log2(last)), law.kinks, law.landmarks, last])
    times = times[(times == 0) | (times >= 2**lowest) | np.isin(times, law.kinks)]
    times = times[times <= last]
    # Landmarks may differ by rounding alone. The hazard between them would be noise, and spoil the slopes.
    is_fixed, is_close = np.isin(times, [*law.kinks, last]), np.diff(times) < _CLOSEST * times[1:]
    times = times[is_fixed | ~(np.r_[False, is_close] | np.r_[is_close & is_fixed[1:], False])]
    found = [np.array([times, _total(law, times)])]
    low, high = found[0][:, :-1], found[0][:, 1:].copy()
    # An atom at a cell's end is no part of the cell.
    ends = np.isin(high[0], law.atoms.times)
    high[1, ends] = _total_before(law, high[0, ends])
    while low.size:
        width, rise = high - low
        is_open = (width > _FINEST * high[0]) & (rise > _FINEST * high[1]) & (high[1] > 1e-280) & (low[0] > 0)
        low, high, rise = low[:, is_open], high[:, is_open], rise[is_open]
        centres = (low[0] + high[0]) / 2
        found.append(middle := np.array([centres, _total(law, centres)]))
        # Far tails bear only on figures that are themselves far below any use, and get wider cells.
        allowed = 2 * _UNEVENNESS * np.maximum(np.log10(high[1]) ** 2 / 200, np.clip(low[1] / 50, 1, 10))
        uneven = np.abs(low[1] + high[1] - 2 * middle[1]) > np.minimum(allowed, 0.05) * rise
        uneven |= high[0] > 1.1 * low[0]
        low, high = (
            np.hstack([low[:, uneven], middle[:, uneven]]),
            np.hstack([middle[:, uneven], high[:, uneven]]),
        )
    times, totals = np.hstack(found)
    order = np.argsort(times)
    return times[order], np.maximum.accumulate(totals[order])


def _slopes(times: Floats, means: Floats, is_kink: NDArray[np.bool_]) -> Floats:
    """Of the hazard in each cell, from its neighbours' means, never across a kink nor down to below 0."""
    widths = np.diff(times)
    gaps = (widths[1:] + widths[:-1]) / 2
    weights = np.where(is_kink[1:-1], 0, 1 / gaps)
    with np.errstate(over="ignore", invalid="ignore"):
        weighted = weights * np.diff(means) / gaps
        slopes = (np.r_[0, weighted] + np.r_[weighted, 0]) / (np.r_[0, weights] + np.r_[weights, 0])
        steepest = 2 * means / widths
    return np.asarray(np.clip(np.nan_to_num(slopes[: len(means)], posinf=0, neginf=0), -steepest, steepest))


def times_at(knots: Floats, totals: Floats) -> Floats:
    """The inverse of H for one law at a flat array, in NumPy."""
    time, total, hazard, slope = knots.take(knots[:, TOTAL].searchsorted(totals, "right") - 1, axis=0).T
    rest = totals - total
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = (hazard + np.sqrt(np.maximum(hazard * hazard + 2 * slope * rest, 0))) / 2
        return np.asarray(time + np.where(mean > 0, rest / mean, 0))


def hazards_at(knots: Floats, ages: Floats) -> tuple[Floats, Floats]:
    """H and the hazard for one law, in NumPy."""
    time, total, hazard, slope = knots.take(knots[:, TIME].searchsorted(ages, "right") - 1, axis=0).T
    rise = (ages - time) * slope
    return total + (ages - time) * (hazard + rise / 2), hazard + rise
