"""The slope at 0 of a function whose values carry errors, by differences with a step chosen for them.

Two differences, at steps h and 2h, are extrapolated (Richardson). Their gap bounds the error from the
step, which grows as h²; the errors of the values add one that grows as 1/h. The step balances the two.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

_LARGEST_STEP = 0.15
_GOOD_ENOUGH = 1e-8
_ROUNDS = 6
_ROUNDING = 1e-15
# The values at these multiples of the step, and their weights in the slope at step h and at step 2h.
_CENTRAL = ((-2, -1, 1, 2), (0, -1 / 2, 1 / 2, 0), (-1 / 4, 0, 0, 1 / 4))
_ONE_SIDED = ((4, 2, 1, 0), (0, -1 / 2, 2, -3 / 2), (-1 / 4, 1, 0, -3 / 4))


class Sample(NamedTuple):
    value: float
    error: float
    precision: float
    """The relative error of what the value was made from, which suggests the step."""


class Slope(NamedTuple):
    value: float
    truncation: float
    noise: float
    precision: float

    @property
    def error(self) -> float:
        return self.truncation + self.noise


Function = Callable[[float], Sample | None]
"""Gives None where it has no value, as past a parameter's bound."""


def slope_at_zero(function: Function, precision: float) -> Slope | None:
    function = cache(function)
    step, shrunk = _step_for(precision), False
    found: list[Slope] = []
    for _ in range(_ROUNDS):
        slope = (
            _difference(function, step, _CENTRAL)
            or _difference(function, step / 2, _ONE_SIDED)
            or _difference(function, -step / 2, _ONE_SIDED)
        )
        if slope is None:
            step, shrunk = step / 8, True
            continue
        found.append(slope)
        if slope.truncation > max(4 * slope.noise, _GOOD_ENOUGH * abs(slope.value)):
            step, shrunk = step * max((slope.noise / slope.truncation / 2) ** (1 / 3), 0.01), True
        elif not shrunk and _step_for(slope.precision) > 4 * step:
            # The point itself was solved more exactly than its neighbours, as at a Weibull shape of 1.
            step = _step_for(slope.precision)
        else:
            break
    return min(found, key=lambda slope: slope.error, default=None)


def _step_for(precision: float) -> float:
    return float(min(max(precision, _ROUNDING) ** (1 / 3), _LARGEST_STEP))


def _difference(function: Function, step: float, rule: tuple[tuple[float, ...], ...]) -> Slope | None:
    multiples, near, far = rule
    samples = []
    for multiple in multiples:
        if (sample := function(multiple * step)) is None:
            return None
        samples.append(sample)
    # Weights add up to 0, so a common part may go first; a constant then has a slope of exactly 0.
    rises = [(sample.value - samples[0].value) / step for sample in samples]
    weights = [(4 * fine - coarse) / 3 for fine, coarse in zip(near, far, strict=True)]
    value = sum(weight * rise for weight, rise in zip(weights, rises, strict=True))
    unextrapolated = sum(weight * rise for weight, rise in zip(near, rises, strict=True))
    noise = sum(abs(weight) * sample.error for weight, sample in zip(weights, samples, strict=True))
    # The argument is rounded too.
    noise += _ROUNDING * abs(value)
    return Slope(
        value + 0.0, abs(value - unextrapolated), noise / abs(step), max(each.precision for each in samples)
    )
