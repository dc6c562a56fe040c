"""Hazards and random times of tabulated laws, for compiled code. `law` is a place in `tabulate`'s list.

Times are drawn by inversion, X = H⁻¹(E) for a standard exponential E, with a guide table:
Devroye, Non-Uniform Random Variate Generation (Springer, 1986), III.2.4 and VI.2.
"""

import math

import numpy as np

from ninefold.simulation.compiler import inlined
from ninefold.simulation.tables import GUIDE_SHIFT, GUIDE_SIZE, HAZARD, SLOPE, TIME, TOTAL, Tables


@inlined
def _knot(tables: Tables, law: int, by: int, key: float) -> int:
    """The last one whose TIME or TOTAL is at most `key`, which is not negative."""
    knots, guides = tables
    step = (np.float64(key).view(np.int64) >> GUIDE_SHIFT) - guides[law, by, GUIDE_SIZE + 1]
    step = min(max(step, 0), GUIDE_SIZE - 1)
    low, high = np.uint32(guides[law, by, np.uint64(step)]), np.uint32(guides[law, by, np.uint64(step + 1)])
    while high > low + 1:
        middle = np.uint32((low + high) >> 1)
        if knots[middle, by] <= key:
            low = middle
        else:
            high = middle
    return high if knots[high, by] <= key else low  # type: ignore[return-value]


@inlined
def cumulative_hazard(tables: Tables, law: int, age: float) -> float:
    """H(age) = −ln P(X > age)."""
    return hazards(tables, law, age)[0]


@inlined
def hazard(tables: Tables, law: int, age: float) -> float:
    """The rate of failing at this age. Atoms have no part in it."""
    return hazards(tables, law, age)[1]


@inlined
def hazards(tables: Tables, law: int, age: float) -> tuple[float, float]:
    """Both `cumulative_hazard` and `hazard`, in the time of one."""
    knots, at = tables.knots, _knot(tables, law, TIME, age)
    past = age - knots[at, TIME]
    rate, rise = knots[at, HAZARD], past * knots[at, SLOPE]
    return float(knots[at, TOTAL] + past * (rate + 0.5 * rise)), float(rate + rise)


@inlined
def time_at(tables: Tables, law: int, total: float) -> float:
    """The age at which H passes `total`. An atom's time is given exactly."""
    knots, at = tables.knots, _knot(tables, law, TOTAL, total)
    rest, rate = total - knots[at, TOTAL], knots[at, HAZARD]
    mean = 0.5 * (rate + math.sqrt(max(rate * rate + 2 * knots[at, SLOPE] * rest, 0.0)))
    return float(knots[at, TIME] + (rest / mean if mean > 0 else 0.0))


@inlined
def draw(tables: Tables, law: int, random: np.random.Generator) -> float:
    return time_at(tables, law, random.standard_exponential())


@inlined
def draw_remaining(tables: Tables, law: int, age: float, random: np.random.Generator) -> float:
    """X − age, given that X > age."""
    total = cumulative_hazard(tables, law, age) + random.standard_exponential()
    return max(time_at(tables, law, total) - age, 0.0)


@inlined
def end_of(now: float, length: float) -> float:
    """However short a switchover is, it is an outage, so rounding must not lose it."""
    return max(now + length, now * (1 + 2.0**-52)) if length > 0 else now
