"""Maximum likelihood under right-censoring, with bounds from the profile likelihood.

SciPy's own censored fit takes no counts and stops at about four digits, so only its one-dimensional
searches are used. They work on condensed records; Newton steps on the full ones then fix the last digits.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ninefold import progress
from ninefold.arrays import Floats
from ninefold.records.fitting.families import Family
from ninefold.records.fitting.records import Records

LOG_SCALES = (-69.0, 69.0)
"""What a law in a request may have."""
_STEP = 1e-4
_EDGE = 1e-3

Curve = Callable[[float], float]
Interval = tuple[float | None, float | None]


class Estimate(NamedTuple):
    """Intervals and errors are of the logarithms; the shape's are (None, None) and None if it was fixed."""

    log_scale: float
    shape: float
    log_likelihood: float
    scale_interval: Interval
    shape_interval: Interval
    scale_error: float
    shape_error: float | None
    correlation: float | None


class Likelihood(NamedTuple):
    family: Family
    records: Records

    def __call__(self, location: float, log_shape: float) -> float:
        """Of the logarithms of the times."""
        progress.checkpoint()
        (failed, censored), shape = self.records, math.exp(log_shape)
        total = failed.counts @ self.family.log_density(failed.logs - location, shape)
        if len(censored.logs):
            total += censored.counts @ self.family.log_survival(censored.logs - location, shape)
        return float(total)


def peak(curve: Curve, start: float, step: float, limits: tuple[float, float]) -> tuple[float, float]:
    """Where a curve with one peak is highest within `limits`, and its height there."""
    low, high = limits
    best = min(max(start, low), high)
    height = curve(best)
    ends = [best, best]
    for side, direction in enumerate((-1, 1)):
        stride, moved = step, False
        while (ahead := min(max(best + direction * stride, low), high)) != best:
            if (reached := curve(ahead)) <= height:
                break
            ends[1 - side], best, height, stride, moved = best, ahead, reached, 2 * stride, True
        ends[side] = ahead
        if moved:
            break
    # Measured from `best`, because the search's tolerance grows with the size of its argument.
    found = optimize.minimize_scalar(
        lambda offset: -curve(best + offset),
        bounds=(ends[0] - best, ends[1] - best),
        method="bounded",
        options={"xatol": 1e-6 * step},
    )
    return (best + float(found.x), -float(found.fun)) if -found.fun > height else (best, height)


def _interval(curve: Curve, centre: float, step: float, drop: float, limits: tuple[float, float]) -> Interval:
    """Where the curve has fallen by `drop` from its peak at `centre`; None if it does not within `limits`."""
    top = curve(centre)

    def excess(place: float) -> float:
        # The root of the fall is nearly a straight line, on which the search is quick.
        return math.sqrt(max(top - curve(place), 0.0)) - math.sqrt(drop)

    def end(limit: float) -> float | None:
        inside, stride = centre, math.copysign(step, limit - centre)
        while inside != limit:
            outside = limit if abs(stride) >= abs(limit - inside) else inside + stride
            if excess(outside) > 0:
                return float(optimize.brentq(excess, inside, outside, xtol=1e-8 * step, disp=False))
            inside, stride = outside, 2 * stride
        return None

    return end(limits[0]), end(limits[1])


def estimate(family: Family, records: Records, shape: float | None, confidence: float) -> Estimate | None:
    """None if the best law is past the family's range."""
    rough, tilt = Likelihood(family, records.condensed()), family.tilt
    log_shapes = math.log(family.shapes[0]), math.log(family.shapes[1])
    middle = float(records.failed.logs @ records.failed.counts) / records.failed.units

    def best_location(log_shape: float) -> tuple[float, float]:
        limits = LOG_SCALES[0] + tilt * log_shape, LOG_SCALES[1] + tilt * log_shape
        return peak(lambda place: rough(place, log_shape), middle, family.width(math.exp(log_shape)), limits)

    def shape_profile(log_shape: float) -> float:
        return best_location(log_shape)[1]

    log_shape = math.log(shape) if shape else peak(shape_profile, 0.0, 0.5, log_shapes)[0]
    # From here on, searches for the location start at its estimate.
    middle = best_location(log_shape)[0]
    if not _is_inside(middle - tilt * log_shape, LOG_SCALES) or not (
        shape or _is_inside(log_shape, log_shapes)
    ):
        return None
    exact = Likelihood(family, records)
    polished = _polish(exact, np.array([middle, log_shape]), 1 if shape else 2)
    if polished is None:
        return None
    (middle, log_shape), covariance = polished[0].tolist(), polished[1]
    log_scale = middle - tilt * log_shape
    to_scale = np.array([[1, -tilt], [0, 1]])
    covariance = to_scale @ covariance @ to_scale.T
    scale_error, shape_error = np.sqrt(np.diag(covariance)).tolist()

    def scale_profile(place: float) -> float:
        def along(log_shape: float) -> float:
            return rough(place + tilt * log_shape, log_shape)

        return along(log_shape) if shape else peak(along, log_shape, min(shape_error, 1), log_shapes)[1]

    score = float(special.ndtri((1 + confidence) / 2))
    drop = score**2 / 2
    return Estimate(
        log_scale,
        shape or math.exp(log_shape),
        exact(middle, log_shape) - float(records.failed.logs @ records.failed.counts),
        _interval(scale_profile, log_scale, score * scale_error, drop, LOG_SCALES),
        (None, None) if shape else _interval(shape_profile, log_shape, score * shape_error, drop, log_shapes),
        scale_error,
        None if shape else shape_error,
        None if shape else float(covariance[0, 1]) / (scale_error * shape_error),
    )


def _is_inside(place: float, limits: tuple[float, float]) -> bool:
    return limits[0] + _EDGE < place < limits[1] - _EDGE


def _polish(likelihood: Likelihood, point: Floats, free: int) -> tuple[Floats, Floats] | None:
    """Newton steps in the first `free` of (location, ln shape); gives the peak and its covariance."""
    steps = _STEP * np.array([likelihood.family.width(math.exp(point[1])), 1.0])
    for _ in range(2):
        offsets = np.arange(-1, 2)
        grid = np.array(
            [
                [likelihood(point[0] + across * steps[0], point[1] + along * steps[1]) for along in offsets]
                if free == 2
                else [likelihood(point[0] + across * steps[0], point[1])] * 3
                for across in offsets
            ]
        )
        grid -= grid[1, 1]
        near = np.array([grid[2, 1] - grid[0, 1], grid[1, 2] - grid[1, 0]])[:free]
        far = [
            likelihood(*(point + step)) - likelihood(*(point - step)) for step in np.diag(2 * steps)[:free]
        ]
        slope = (8 * near - far) / 12
        mixed = (grid[2, 2] - grid[2, 0] - grid[0, 2] + grid[0, 0]) / 4
        bend = -np.array([[grid[2, 1] + grid[0, 1], mixed], [mixed, grid[1, 2] + grid[1, 0]]])[:free, :free]
        if np.linalg.eigvalsh(bend)[0] <= 0:
            return None
        inverse = np.zeros((2, 2))
        inverse[:free, :free] = np.linalg.inv(bend)
        moved = point + steps * (inverse[:, :free] @ slope)
        # A long step, or one downhill, comes from rounding: the search had found the peak already.
        if abs(moved - point).max() < _EDGE and likelihood(*moved) > likelihood(*point) - 1e-9:
            point = moved
    return point, inverse * np.outer(steps, steps)


def shortest_scale(family: Family, records: Records, shape: float, confidence: float) -> float | None:
    """The ln scale at which all units would survive with probability 1 − confidence."""
    likelihood, log_shape = Likelihood(family, records), math.log(shape)

    def excess(log_scale: float) -> float:
        # The logarithm of a cumulative hazard is nearly a straight line in ln scale.
        hazard = -likelihood(log_scale + family.tilt * log_shape, log_shape)
        return math.log(max(hazard, 1e-300) / -math.log1p(-confidence))

    if not excess(LOG_SCALES[0]) > 0 > excess(LOG_SCALES[1]):
        return None
    return float(optimize.brentq(excess, *LOG_SCALES, xtol=1e-13, maxiter=200))
