"""The peak of the likelihood, and bounds from its profile.

A bound on θ is where max over the other parameter of ln L has fallen from the peak by z²/2, for the normal
quantile z (Meeker and Escobar, Statistical Methods for Reliability Data, Wiley 1998, chapter 8).

SciPy's own censored fit takes no counts or late entry and stops at about four digits, so only its
one-dimensional searches are used. Newton steps then fix the last digits.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ninefold.arrays import Floats
from ninefold.records.fitting.families import Family
from ninefold.records.fitting.likelihood import Likelihood, Terms

LOG_SCALES = (-700.0, 700.0)
"""What a double holds. A bound beyond this is given as none."""
_LOCATIONS = (-1e6, 1e6)
"""Past the best location of even the widest shape, so that a shape's bounds do not depend on the unit."""
_STEP = 1e-4
"""Of the differences, in widths of the density: the fourth root of a double's precision."""
_EDGE = 1e-3
"""A peak this near a limit of the search was stopped by it."""
_LONGEST_NEWTON_STEP = 100
"""In `_STEP`s. The search ends far nearer than this to the peak, so a longer step comes from rounding."""
_ON_THE_PROFILE = 1e-4
"""In standard errors. Only the height is needed there, and its error is the square of this."""
_ROUNDING = 1e-14
"""Of ln L, relatively."""

Curve = Callable[[float], float]
Surface = Callable[[float, float], float]
"""ln L at a location and a ln shape."""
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


def _peak(
    curve: Curve, start: float, step: float, limits: tuple[float, float], within: float = 1e-6
) -> tuple[float, float]:
    """Where a curve with one peak is highest in `limits`, to `within` a step, and its height there."""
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
        options={"xatol": within * step},
    )
    return (best + float(found.x), -float(found.fun)) if -found.fun > height else (best, height)


def _interval(curve: Curve, centre: float, step: float, drop: float, limits: tuple[float, float]) -> Interval:
    """Where the curve has fallen by `drop` from its peak at `centre`; None if it does not within `limits`."""
    top = curve(centre)

    @cache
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


def estimate(family: Family, terms: Terms, shape: float | None, confidence: float) -> Estimate | None:
    """None if the likelihood has no peak, or none within a double's range."""
    rough, tilt, middle = Likelihood(family, terms.condensed), family.tilt, terms.middle
    log_shapes = math.log(family.shapes[0]), math.log(family.shapes[1])

    def best_location(log_shape: float) -> tuple[float, float]:
        width = family.width(math.exp(log_shape))
        return _peak(lambda place: rough(place, log_shape), middle, width, _LOCATIONS)

    log_shape = math.log(shape) if shape else _peak(lambda at: best_location(at)[1], 0.0, 0.5, log_shapes)[0]
    # From here on, searches for the location start at its estimate.
    middle = best_location(log_shape)[0]
    is_stopped = not shape and not _is_inside(log_shape, log_shapes)
    if is_stopped or not _is_inside(middle - tilt * log_shape, LOG_SCALES):
        return None
    point, steps = np.array([middle, log_shape]), _STEP * np.array([family.width(math.exp(log_shape)), 1.0])
    surface = _matched(rough, Likelihood(family, terms), point, steps)
    if (polished := _polish(surface, point, steps, 1 if shape else 2)) is None:
        return None
    (middle, log_shape), covariance = polished[0].tolist(), polished[1]
    log_scale = middle - tilt * log_shape
    # The location's standard error at a given shape, which is the step of a search along the profile.
    explained = 0 if shape else covariance[0, 1] ** 2 / (covariance[0, 0] * covariance[1, 1])
    location_error = math.sqrt(covariance[0, 0] * max(1 - explained, _ROUNDING))
    to_scale = np.array([[1, -tilt], [0, 1]])
    covariance = to_scale @ covariance @ to_scale.T
    scale_error, shape_error = np.sqrt(np.diag(covariance)).tolist()

    def shape_profile(at: float) -> float:
        return _peak(lambda place: surface(place, at), middle, location_error, _LOCATIONS, _ON_THE_PROFILE)[1]

    def scale_profile(place: float) -> float:
        def along(log_shape: float) -> float:
            return surface(place + tilt * log_shape, log_shape)

        if shape:
            return along(log_shape)
        return _peak(along, log_shape, min(shape_error, 1), log_shapes, _ON_THE_PROFILE)[1]

    score = float(special.ndtri((1 + confidence) / 2))
    drop = score**2 / 2
    return Estimate(
        log_scale,
        shape or math.exp(log_shape),
        surface(middle, log_shape) - float(terms.exact.places[0] @ terms.exact.counts),
        _interval(scale_profile, log_scale, score * scale_error, drop, LOG_SCALES),
        (None, None) if shape else _interval(shape_profile, log_shape, score * shape_error, drop, log_shapes),
        scale_error,
        None if shape else shape_error,
        None if shape else float(covariance[0, 1]) / (scale_error * shape_error),
    )


def _is_inside(place: float, limits: tuple[float, float]) -> bool:
    return limits[0] + _EDGE < place < limits[1] - _EDGE


def _matched(rough: Surface, exact: Surface, point: Floats, steps: Floats) -> Surface:
    """`rough`, plus the plane that gives it the height and the slope of `exact` at `point`."""

    def gap(place: Floats) -> float:
        return exact(*place) - rough(*place)

    height, (location, log_shape) = gap(point), point.tolist()
    across, along = ((gap(point + step) - height) / step.sum() for step in np.diag(steps))
    return lambda x, y: rough(x, y) + height + float(across * (x - location) + along * (y - log_shape))


def _polish(surface: Surface, point: Floats, steps: Floats, free: int) -> tuple[Floats, Floats] | None:
    """Newton steps in the first `free` of (location, ln shape); gives the peak and its covariance."""
    axes, inverse, surface = np.eye(2)[:free], np.zeros((2, 2)), cache(surface)

    def rise(offset: Floats) -> float:
        return surface(*(point + steps * offset)) - surface(*point)

    for _ in range(2):
        slope = [(8 * (rise(axis) - rise(-axis)) - (rise(2 * axis) - rise(-2 * axis))) / 12 for axis in axes]
        bend = np.diag([-rise(axis) - rise(-axis) for axis in axes])
        if free == 2:
            both, apart = axes[0] + axes[1], axes[0] - axes[1]
            bend[0, 1] = bend[1, 0] = (rise(apart) + rise(-apart) - rise(both) - rise(-both)) / 4
        if np.linalg.eigvalsh(bend)[0] <= _ROUNDING * abs(surface(*point)):
            return None
        inverse[:free, :free] = np.linalg.inv(bend)
        move = inverse[:, :free] @ slope
        if abs(move).max() < _LONGEST_NEWTON_STEP and rise(move) > -1e-9:
            point = point + steps * move
    return point, inverse * np.outer(steps, steps)


def shortest_scale(family: Family, terms: Terms, shape: float, confidence: float) -> float | None:
    """The ln scale at which all units would survive with probability 1 − confidence."""
    likelihood, log_shape = Likelihood(family, terms), math.log(shape)

    def excess(log_scale: float) -> float:
        # The logarithm of a cumulative hazard is nearly a straight line in ln scale.
        hazard = -likelihood(log_scale + family.tilt * log_shape, log_shape)
        return math.log(max(hazard, 1e-300) / -math.log1p(-confidence))

    # Out from the ages, since far from them the hazards before and after a late entry cancel.
    for reach in 2.0 ** np.arange(10):
        ends = terms.middle - reach, terms.middle + reach
        if excess(ends[0]) > 0 > excess(ends[1]):
            return float(optimize.brentq(excess, *ends, xtol=1e-13, maxiter=200))
    return None
