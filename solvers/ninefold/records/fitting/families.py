"""The families that are fitted, each as the law of u = ln t − location for a given shape.

Every one has a log-concave density in u, so for a given shape the likelihood of censored lives has one peak.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from ninefold.arrays import Floats

_FAR = 300.0
"""The square of exp(300) is still a double."""
_UNDERFLOW = 1e-290
_NARROW = 1e-2
"""In widths of the density. Gauss's rule is then good to 1e-11, and a difference of tails no better."""
_GAUSS_NODES = (1 - 1 / math.sqrt(3)) / 2, (1 + 1 / math.sqrt(3)) / 2


def _exp(power: Floats) -> Floats:
    """Goes on as a straight line where it would overflow, so that a search can find its way back."""
    grown: Floats = np.exp(np.minimum(power, _FAR)) * (1 + np.maximum(power - _FAR, 0))
    return grown


class Family(ABC):
    name: str
    shape_name: str = "shape"
    scale_name: str = "scale"
    shapes: tuple[float, float]
    """The range in which a shape and its bounds are sought; wider than a request may hold."""
    tilt: float = 0.0
    """ln scale = location − tilt × ln shape."""

    @abstractmethod
    def log_density(self, u: Floats, shape: float) -> Floats: ...

    @abstractmethod
    def log_survival(self, u: Floats, shape: float) -> Floats: ...

    @abstractmethod
    def log_cdf(self, u: Floats, shape: float) -> Floats: ...

    @abstractmethod
    def mean(self, log_scale: float, shape: float) -> float: ...

    @abstractmethod
    def quantile(self, share: Floats, shape: float) -> Floats: ...

    @abstractmethod
    def width(self, shape: float) -> float:
        """The distance in u over which the density bends."""

    def scale_parameter(self, log_scale: float) -> float:
        return math.exp(log_scale)

    def takes_zero(self, shape: float | None) -> bool:
        """Whether the density at time 0 is finite and positive, as only an exponential law's is."""
        return shape == 1

    def log_between(self, u: Floats, span: Floats, shape: float) -> Floats:
        """ln[F(u) − F(u − span)], from the nearer tail, so that no small probability is lost."""
        result, ends = np.empty_like(u), np.array([u - span, u])
        narrow = span < _NARROW * min(self.width(shape), 1)
        for log_tail, side in ((self.log_cdf, u < 0), (self.log_survival, u >= 0)):
            if (chosen := side & ~narrow).any():
                first, second = log_tail(ends[:, chosen].ravel(), shape).reshape(2, -1)
                rest = np.maximum(-np.expm1(-abs(first - second)), _UNDERFLOW)
                result[chosen] = np.maximum(first, second) + np.log(rest)
        if narrow.any():
            first, second = (self.log_density((u - node * span)[narrow], shape) for node in _GAUSS_NODES)
            result[narrow] = np.logaddexp(first, second) + np.log(span[narrow] / 2)
        return result


class WeibullFamily(Family):
    name, shapes = "weibull", (1e-3, 1e6)

    def log_density(self, u: Floats, shape: float) -> Floats:
        return math.log(shape) + shape * u - _exp(shape * u)

    def log_survival(self, u: Floats, shape: float) -> Floats:
        return -_exp(shape * u)

    def log_cdf(self, u: Floats, shape: float) -> Floats:
        return np.log(-np.expm1(-_exp(np.maximum(shape * u, -_FAR)))) + np.minimum(shape * u + _FAR, 0)

    def mean(self, log_scale: float, shape: float) -> float:
        return math.exp(log_scale) * math.gamma(1 + 1 / shape)

    def quantile(self, share: Floats, shape: float) -> Floats:
        return np.log(-np.log1p(-share)) / shape

    def width(self, shape: float) -> float:
        return 1 / shape


class LognormalFamily(Family):
    name, shapes = "lognormal", (1e-6, 1e3)
    shape_name, scale_name = "sigma", "mu"

    def log_density(self, u: Floats, shape: float) -> Floats:
        return -((u / shape) ** 2) / 2 - math.log(shape * math.sqrt(2 * math.pi))

    def log_survival(self, u: Floats, shape: float) -> Floats:
        return special.log_ndtr(-u / shape)

    def log_cdf(self, u: Floats, shape: float) -> Floats:
        return special.log_ndtr(u / shape)

    def mean(self, log_scale: float, shape: float) -> float:
        return math.exp(log_scale) * math.exp(shape**2 / 2)

    def quantile(self, share: Floats, shape: float) -> Floats:
        return shape * special.ndtri(share)

    def width(self, shape: float) -> float:
        return shape

    def scale_parameter(self, log_scale: float) -> float:
        return log_scale

    def takes_zero(self, shape: float | None) -> bool:
        return False


class GammaFamily(Family):
    """The location is ln mean: unlike the scale, the mean is nearly independent of the shape."""

    name, shapes, tilt = "gamma", (1e-3, 1e8), 1.0

    def log_density(self, u: Floats, shape: float) -> Floats:
        if shape < 100:
            constant = shape * math.log(shape) - shape - math.lgamma(shape)
        else:
            # Stirling's series, since the three terms above cancel.
            constant = math.log(shape / (2 * math.pi)) / 2 - 1 / (12 * shape) + 1 / (360 * shape**3)
        return constant + shape * (u - np.expm1(np.minimum(u, _FAR)))

    def log_survival(self, u: Floats, shape: float) -> Floats:
        result, early = np.empty_like(u), u < 0
        result[early] = np.log1p(-np.exp(self.log_cdf(u[early], shape)))
        x = shape * _exp(u[~early])
        tail = special.gammaincc(shape, x)
        result[~early] = np.log(np.maximum(tail, _UNDERFLOW))
        if (lost := tail < _UNDERFLOW).any():
            # The start of the continued fraction, where the function itself underflows.
            far, gap = np.flatnonzero(~early)[lost], x[lost] + 1 - shape
            result[far] = self.log_density(u[far], shape) - np.log(gap + (shape - 1) / (gap + 2))
        return result

    def log_cdf(self, u: Floats, shape: float) -> Floats:
        x = shape * _exp(u)
        head = special.gammainc(shape, x)
        result: Floats = np.log(np.maximum(head, _UNDERFLOW))
        if (lost := np.minimum(head, x) < _UNDERFLOW).any():
            # The power series, taken as geometric.
            result[lost] = self.log_density(u[lost], shape) - np.log(shape * (1 - x[lost] / (shape + 1)))
        return result

    def mean(self, log_scale: float, shape: float) -> float:
        return shape * math.exp(log_scale)

    def quantile(self, share: Floats, shape: float) -> Floats:
        return np.log(np.maximum(special.gammaincinv(shape, share), 1e-300) / shape)

    def width(self, shape: float) -> float:
        return 1 / math.sqrt(shape)


FAMILIES = {family.name: family for family in (WeibullFamily(), GammaFamily(), LognormalFamily())}
