"""The families that are fitted, each as the law of u = ln t − location for a given shape.

Every one has a log-concave density in u, so for a given shape the likelihood has one peak.
"""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from ninefold.arrays import Floats
from ninefold.laws.forms import GammaLaw, LognormalLaw, WeibullLaw
from ninefold.units import UnitName

_FAR = 300.0


def _exp(power: Floats) -> Floats:
    """Goes on as a straight line where it would overflow, so that a search can find its way back."""
    grown: Floats = np.exp(np.minimum(power, _FAR)) * (1 + np.maximum(power - _FAR, 0))
    return grown


class Family(ABC):
    name: str
    form: type[WeibullLaw | GammaLaw | LognormalLaw]
    shape_name: str = "shape"
    scale_name: str = "scale"
    shapes: tuple[float, float]
    """The range in which a shape is sought."""
    tilt: float = 0.0
    """ln scale = location − tilt × ln shape."""

    @abstractmethod
    def log_density(self, u: Floats, shape: float) -> Floats: ...

    @abstractmethod
    def log_survival(self, u: Floats, shape: float) -> Floats: ...

    @abstractmethod
    def quantile(self, share: Floats, shape: float) -> Floats: ...

    @abstractmethod
    def width(self, shape: float) -> float:
        """The distance in u over which the density bends."""

    def scale_parameter(self, log_scale: float) -> float:
        return math.exp(log_scale)

    def law(self, log_scale: float, shape: float, unit: UnitName) -> Any:
        fields = {self.shape_name: shape, self.scale_name: self.scale_parameter(log_scale)}
        return self.form.model_validate({"family": self.name, "unit": unit, **fields})


class WeibullFamily(Family):
    name, form, shapes = "weibull", WeibullLaw, (0.05, 1e6)

    def log_density(self, u: Floats, shape: float) -> Floats:
        return math.log(shape) + shape * u - _exp(shape * u)

    def log_survival(self, u: Floats, shape: float) -> Floats:
        return -_exp(shape * u)

    def quantile(self, share: Floats, shape: float) -> Floats:
        return np.log(-np.log1p(-share)) / shape

    def width(self, shape: float) -> float:
        return 1 / shape


class LognormalFamily(Family):
    name, form, shapes = "lognormal", LognormalLaw, (1e-6, 6.0)
    shape_name, scale_name = "sigma", "mu"

    def log_density(self, u: Floats, shape: float) -> Floats:
        return -((u / shape) ** 2) / 2 - math.log(shape * math.sqrt(2 * math.pi))

    def log_survival(self, u: Floats, shape: float) -> Floats:
        return special.log_ndtr(-u / shape)

    def quantile(self, share: Floats, shape: float) -> Floats:
        return shape * special.ndtri(share)

    def width(self, shape: float) -> float:
        return shape

    def scale_parameter(self, log_scale: float) -> float:
        return log_scale


class GammaFamily(Family):
    """The location is ln mean: unlike the scale, the mean is nearly independent of the shape."""

    name, form, shapes, tilt = "gamma", GammaLaw, (1e-3, 1e8), 1.0

    def log_density(self, u: Floats, shape: float) -> Floats:
        if shape < 100:
            constant = shape * math.log(shape) - shape - math.lgamma(shape)
        else:
            # Stirling's series, since the three terms above cancel.
            constant = math.log(shape / (2 * math.pi)) / 2 - 1 / (12 * shape) + 1 / (360 * shape**3)
        return constant + shape * (u - np.expm1(np.minimum(u, _FAR)))

    def log_survival(self, u: Floats, shape: float) -> Floats:
        x = shape * _exp(u)
        result, early = np.empty_like(u), u < 0
        result[early] = np.log1p(-special.gammainc(shape, x[early]))
        late = special.gammaincc(shape, x[~early])
        result[~early] = np.log(np.maximum(late, 1e-300))
        if (late < 1e-290).any():
            # The start of the continued fraction, where the function itself underflows.
            far = np.flatnonzero(~early)[late < 1e-290]
            gap = x[far] + 1 - shape
            result[far] = self.log_density(u[far], shape) - np.log(gap + (shape - 1) / (gap + 2))
        return result

    def quantile(self, share: Floats, shape: float) -> Floats:
        return np.log(np.maximum(special.gammaincinv(shape, share), 1e-300) / shape)

    def width(self, shape: float) -> float:
        return 1 / math.sqrt(shape)


FAMILIES = {family.name: family for family in (WeibullFamily(), GammaFamily(), LognormalFamily())}
