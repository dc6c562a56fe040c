"""Laws whose transforms have closed forms."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ninefold.arrays import Floats, Numbers
from ninefold.laws.arrivals import Arrivals, mixed_poisson, negative_binomial
from ninefold.laws.convolution import Atoms
from ninefold.laws.distribution import PRECISE, Distribution, Phases, Precise, exact_moments
from ninefold.laws.quadrature import in_pieces
from ninefold.laws.remainders import exp_remainder, log_remainder

_GAUSS = np.polynomial.legendre.leggauss(20)
_LOG_UNDERFLOW = -650.0
_FRACTION_STEPS = 8
"""So far out in a tail, each step gains two digits or more."""


class Gamma(Distribution):
    """With a whole shape it is an Erlang law, and with shape 1 exponential."""

    def __init__(self, shape: float, scale: float) -> None:
        # A cv of 1/√2 cannot be written exactly, yet it means two phases.
        if abs(shape - round(shape)) <= 1e-14 * shape:
            self.phase_count = round(shape)
            shape = float(self.phase_count)
        self.shape, self.scale = shape, scale
        self.mean, self.variance = shape * scale, shape * scale * scale
        self.sharpness = self._sharpness_of_one_peak()

    def remainder(self, s: Numbers, order: int) -> Numbers:
        """f(s) = (1 + θs)^−k."""
        rest = exp_remainder(np.asarray(self.shape * special.log1p(self.scale * s)), order)
        return rest + self.shape * log_remainder(self.scale * s) if order == 2 else rest

    def moments(self, count: int) -> list[Precise]:
        moments = [PRECISE.one]
        for j in range(count - 1):
            moments.append(moments[-1] * (PRECISE.mpf(self.shape) + j) * self.scale)
        return moments

    def arrivals(self, rate: float, size: int) -> Arrivals:
        return negative_binomial(self.shape, rate * self.scale, size)

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        if self.shape >= 1:
            return random.standard_gamma(self.shape, count) * self.scale
        # Twice as fast as NumPy's own rejection method for small shapes.
        shrunk = np.exp(random.standard_exponential(count) / -self.shape)
        return random.standard_gamma(self.shape + 1, count) * shrunk * self.scale

    def phases(self) -> Phases:
        count = self.phase_count
        if count is None:
            return super().phases()
        each = np.eye(count)
        return Phases(each[0], (np.eye(count, k=1) - each) / self.scale, each[-1] / self.scale)

    def _log_kernel(self, x: Floats) -> Floats:
        """ln(xᵏ e⁻ˣ / Γ(k)). For a large k, Stirling's series keeps the digits that its terms would lose."""
        k = self.shape
        if k < 100:
            return np.asarray(k * np.log(x) - x - special.gammaln(k))
        distance = np.where(x > k / 2, log_remainder(np.maximum(x / k - 1, -0.5)), x / k - 1 - np.log(x / k))
        return np.asarray(np.log(k / (2 * np.pi)) / 2 - (1 - 1 / (30 * k * k)) / (12 * k) - k * distance)

    def _log_pdf(self, t: Floats) -> Floats:
        return np.asarray(self._log_kernel(np.clip(t / self.scale, 5e-324, 1e300)) - np.log(t))

    def _log_tails(self, t: Floats) -> tuple[Floats, Floats]:
        k, x = self.shape, np.minimum(t / self.scale, 1e300)
        if k == 1:
            return np.log(-np.expm1(-x)), -x
        below, above = np.log(special.gammainc(k, x)), np.log(special.gammaincc(k, x))
        # Where those underflow, the first steps of the continued fractions serve (DLMF 8.9.1 and 8.9.2).
        early, late = x[below < _LOG_UNDERFLOW], x[above < _LOG_UNDERFLOW]
        lower, upper = k + 2 * _FRACTION_STEPS + 0 * early, late - k + 2 * _FRACTION_STEPS + 1
        for j in range(_FRACTION_STEPS, 0, -1):
            lower = k + 2 * j - 2 - (k + j - 1) * early / (k + 2 * j - 1 + j * early / lower)
            upper = late - k + 2 * j - 1 + j * (k - j) / upper
        below[below < _LOG_UNDERFLOW] = self._log_kernel(early) - np.log(lower)
        above[above < _LOG_UNDERFLOW] = self._log_kernel(late) - np.log(upper)
        return below, above

    def time_at_hazard(self, hazard: ArrayLike) -> Floats:
        wanted = np.asarray(hazard, dtype=float)
        if self.shape == 1:
            return np.asarray(wanted * self.scale)
        if (wanted > 700).any():
            return super().time_at_hazard(wanted)
        early = special.gammaincinv(self.shape, -np.expm1(-wanted))
        late = special.gammainccinv(self.shape, np.exp(-wanted))
        return np.asarray(np.where(wanted < 1, early, late) * self.scale)


class Uniform(Distribution):
    """A fixed wait of `minimum`, then a time spread evenly up to `maximum`."""

    has_edges = True

    def __init__(self, low: float, high: float) -> None:
        self.minimum, self.maximum, self.width = low, high, high - low
        self.mean, self.variance = (low + high) / 2, self.width**2 / 12
        self.sharpness = 1 / self.width

    def _spread(self, s: Numbers, order: int) -> Numbers:
        """The `remainder` of the spread part, whose f is (1 − e^(−z))/z."""
        z = self.width * s
        # Powers of a tiny z would underflow before the division.
        tiny = abs(z) < 1e-20
        safe = np.where(tiny, 1, z)
        return np.where(
            tiny, (-z) ** order / math.factorial(order + 1), -exp_remainder(safe, order + 1) / safe
        )

    def remainder(self, s: Numbers, order: int) -> Numbers:
        wait, spread = self.minimum * s, self._spread(s, order)
        if order == 2:
            return np.asarray(exp_remainder(wait, 2) + spread + np.expm1(-wait) * self._spread(s, 1))
        return np.asarray(np.exp(-wait) * spread + order * np.expm1(-wait))

    def moments(self, count: int) -> list[Precise]:
        low, high = PRECISE.mpf(self.minimum), PRECISE.mpf(self.maximum)
        return [(high**j - low**j) / (j * (high - low)) for j in range(1, count + 1)]

    def arrivals(self, rate: float, size: int) -> Arrivals:
        # Gauss panels, narrow enough for the Poisson peaks and for x^size at the top. Past `reach`
        # the integrands are constant or linear, and one panel is exact.
        reach = min(max((2 * size + 1000) / rate - self.minimum, 0.0) / self.width, 1.0)
        top = rate * self.maximum
        even = np.linspace(0, reach, 2 + int(np.sqrt(min(top, 2 * size + 1000)))) ** 2 / (reach or 1)
        edges = np.unique(np.concatenate([even, reach * (1 - 0.5 ** np.arange(1, 9)), [1]]))
        points, weights = _GAUSS
        half = np.diff(edges)[:, None] / 2
        shares = (edges[:-1, None] + half * (points + 1)).ravel()
        return mixed_poisson(rate * (self.minimum + self.width * shares), (half * weights).ravel(), size)

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        return random.uniform(self.minimum, self.maximum, count)

    def _log_pdf(self, t: Floats) -> Floats:
        return np.where((t >= self.minimum) & (t < self.maximum), -np.log(self.width), -np.inf)

    def _log_tails(self, t: Floats) -> tuple[Floats, Floats]:
        t = np.clip(t, self.minimum, self.maximum)
        return np.log((t - self.minimum) / self.width), np.log((self.maximum - t) / self.width)

    def time_at_hazard(self, hazard: ArrayLike) -> Floats:
        return np.asarray(self.minimum - self.width * np.expm1(-np.asarray(hazard, dtype=float)))


class Discrete(Distribution):
    """A fixed time, or observed times that are equally likely."""

    has_atoms = has_edges = True

    def __init__(self, observed: Sequence[float] | Floats) -> None:
        self._observed = np.sort(np.asarray(observed, dtype=float))
        self.values, self.counts = np.unique(self._observed, return_counts=True)
        self.weights = self.counts / len(observed)
        self.minimum, self.maximum = float(self.values[0]), float(self.values[-1])
        self.mean = float(self.weights @ self.values)
        self.variance = float(self.weights @ (self.values - self.mean) ** 2)
        if self.maximum == 0:
            self.phase_count = 0
        else:
            self.sharpness = np.inf

    def remainder(self, s: Numbers, order: int) -> Numbers:
        def mean(piece: Numbers) -> Numbers:
            return exp_remainder(np.outer(piece, self.values), order) @ self.weights

        return in_pieces(mean, s.ravel(), len(self.values)).reshape(s.shape)

    def moments(self, count: int) -> list[Precise]:
        return exact_moments(self.values, self.counts.astype(float), count)

    def arrivals(self, rate: float, size: int) -> Arrivals:
        return mixed_poisson(rate * self.values, self.weights, size)

    def sample(self, random: np.random.Generator, count: int) -> Floats:
        return self._observed[random.integers(len(self._observed), size=count)]

    def phases(self) -> Phases:
        if self.phase_count is None:
            return super().phases()
        return Phases(np.zeros(0), np.zeros((0, 0)), np.zeros(0))

    def _log_pdf(self, t: Floats) -> Floats:
        return np.full(len(t), -np.inf)

    def _log_tails(self, t: Floats) -> tuple[Floats, Floats]:
        total, ended = len(self._observed), np.searchsorted(self._observed, t, "right")
        return np.log(ended / total), np.log((total - ended) / total)

    def time_at_hazard(self, hazard: ArrayLike) -> Floats:
        hazards = -self.log_sf(self.values) * (1 + 1e-15)
        return np.asarray(self.values[hazards.searchsorted(np.asarray(hazard, dtype=float))])

    @cached_property
    def atoms(self) -> Atoms:
        return Atoms(self.values, self.weights)

    @cached_property
    def kinks(self) -> Floats:
        return self.values
