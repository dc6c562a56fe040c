"""The pair at mission times for any laws, from the Laplace transforms of its renewal equations.

For the failure rate α and the service S, let c = 1 − E e^(−sS), g(s) = c/s and q = 1 − (s + α)·g(s + α).
A probability whose transform within one service is x, and which is 0 while both units are up, has the
transform 2αx / (s(c + q) + 2αc). For unavailability x = g(s) − g(s + α). Reliability has the transform
(1 + 2α·g(s + α)) / (s + 2α(1 − q)).

Gaver, "Time to failure and availability of paralleled systems with repair", IEEE Trans. Reliability
12 (1963).
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize

from ninefold.arrays import Complexes, Floats
from ninefold.chains.laplace_inversion import FEWEST_TERMS, PERIOD, bands, refinements
from ninefold.errors import InvalidRequestError
from ninefold.indices import LOG_SMALLEST, Figures
from ninefold.laws.composite import Mixture, Sum
from ninefold.laws.distribution import Distribution
from ninefold.laws.earliest import Earliest
from ninefold.models.two_unit.service import Service
from ninefold.over_time.missions import Curves
from ninefold.progress import report
from ninefold.schema import SMALLEST

TOLERANCE = 1e-5
REMEDY = (
    "The cause is a kink from a fixed time, or a figure close to 0. An `erlang` law in place of a fixed time "
    "is smooth."
)
_AIM = 1e-6
_METHOD_ERROR = 2e-7
"""Covers what leaks in from later periods, and the widened difference in `_unavailable_within`."""
_LEAST_STEP = 5e-4
"""Of that difference, times the longest time: its square over 6 is then within `_METHOD_ERROR`."""
_MOST_TERMS = 2**17
_SECONDS_PER_BAND = 1.5
"""Laws whose transforms are dear get fewer terms. It is counted by `seconds_per_transform`, not the clock."""
_EVALUATIONS = 5
"""Of each law's transform, for one term."""


def _sharp_until(law: Distribution) -> float:
    """The longest time at which the law's survival has a step, a corner or a steep fall."""
    if isinstance(law, Sum):
        return sum(map(_sharp_until, law.steps))
    if isinstance(law, Mixture):
        return max(_sharp_until(part) for _, part in law.weighted)
    if isinstance(law, Earliest):
        return min(max(map(_sharp_until, law.parts)), law.maximum)
    return law.maximum if law.maximum < math.inf else law.mean * (law.cv < 0.02)


class _Budget:
    """How many terms a band of times starts with and may reach."""

    def __init__(self, service: Service, rate: float) -> None:
        self.seconds_per_term = 1e-6 + _EVALUATIONS * service.seconds_per_transform
        affordable = 2 ** int(math.log2(max(_SECONDS_PER_BAND / self.seconds_per_term, FEWEST_TERMS)))
        self.most = min(affordable, _MOST_TERMS)
        self.sharp_until = sum(map(_sharp_until, service.laws))
        self.has_fixed_times = service.has_atoms and self.sharp_until > 0
        survival = service.split(rate).survival
        self._cycle = service.mean + survival / (2 * rate)
        # In each cycle, its own spread and the idle wait take this share off a ripple of its period.
        from_idling = survival * (1 - 1 / math.hypot(1, math.pi / (rate * self._cycle)))
        from_spread = 0 if self.has_fixed_times else 2 * math.pi**2 * service.variance / self._cycle**2
        self._ripples_end = 20 * self._cycle / max(from_idling, min(from_spread, 1), 1e-100)
        # A fixed time leaves kinks for as long as services may follow each other without a break.
        services = 14 / -math.log1p(-min(max(survival, 1e-100), 0.999))
        self._kinks_end = services * service.mean * (self.has_fixed_times and survival < 0.5)

    def needed(self, times: Floats) -> float:
        """Sums that stop short of a ripple's frequency agree with each other, and are all wrong."""
        if times.min() > self._ripples_end:
            return 0
        return 8 * PERIOD * float(times.max()) / self._cycle

    def first(self, times: Floats) -> int:
        wanted = self.most if times.min() < self._kinks_end else self.needed(times)
        return int(min(2 ** math.ceil(math.log2(max(wanted, FEWEST_TERMS))), self.most))


def _check_times(times: Floats) -> None:
    if len(tiny := np.flatnonzero((times > 0) & (times < SMALLEST))):
        raise InvalidRequestError.at(f"/times/{tiny[0]}", f"Give 0, or at least {SMALLEST:g}.")


def seconds(service: Service, rate: float, times: Floats) -> float:
    _check_times(times)
    budget, terms = _Budget(service, rate), 0
    for band in bands(times):
        near_a_kink = times[band].min() < 2 * budget.sharp_until
        # Summed with a smooth law, a fixed time leaves a softer kink.
        for_kinks = near_a_kink * budget.most // (1 if budget.has_fixed_times else 8)
        terms += max(for_kinks, min(2 * budget.first(times[band]), budget.most))
    return terms * (budget.seconds_per_term + 1e-8 * len(times))


def inverted_curves(service: Service, rate: float, times: Floats, figures: Figures) -> Curves:
    _check_times(times)
    kinds = 2 + len(service.stage_means)
    survival, (at, mean) = np.zeros((len(times), 2)), np.zeros((2, len(times), kinds))
    survival[:, 0] = at[:, 0] = mean[:, 0] = 1
    curves = Curves(survival, at, mean, np.zeros(len(times)))
    if service.mean > 0:
        budget, decay, groups = _Budget(service, rate), _decay_rate(service, rate), list(bands(times))
        for done, band in enumerate(groups):
            report(done / len(groups), "Inverting transforms")
            found = _band(service, rate, decay, times[band], budget, figures)
            for whole, part in zip(curves, found, strict=True):
                whole[band] = part
    return curves


def _band(
    service: Service, rate: float, decay: float, times: Floats, budget: _Budget, figures: Figures
) -> Curves:
    kinds, step = 2 + len(service.stage_means), max(rate / 2, _LEAST_STEP / times.max())
    transforms = partial(_transforms, service, rate, step)
    values, errors = _invert(transforms, times, budget, partial(_scales, kinds))
    # The difference for unavailability loses digits, which the inversion cannot know.
    errors[1][:, [1, kinds + 1]] *= 1 + 1 / (step * times.max())
    errors = errors.sum(axis=0)
    at, mean, unreliability = values[:, :kinds], values[:, kinds:-1] / times[:, None], values[:, -1]
    relative = _ratio(errors, _scales(kinds, values))
    survival = np.column_stack([1 - unreliability, unreliability])
    if (late := unreliability > 0.5).any():
        reliability = _reliability(service, rate, decay, times[late], budget, figures)
        survival[late, 0], relative[late, -1] = reliability
    # Before the first service can end, the system is up exactly if it has never failed.
    early = times < service.minimum
    at[early, :2], relative[early, :2] = survival[early], relative[early, -1:]
    at[:, 0], at[:, 1] = np.maximum(at[:, 0], survival[:, 0]), np.minimum(at[:, 1], survival[:, 1])
    error = relative.max(axis=1) + _METHOD_ERROR
    error[(error > 1) | (budget.needed(times) > 2 * budget.most)] = math.inf
    for stage, earliest in enumerate(service.stage_starts, 2):
        at[times <= earliest, stage] = mean[times <= earliest, stage] = 0
    return Curves(survival, np.clip(at, 0, 1), np.clip(mean, 0, 1), error)


def _invert(
    transform: Callable[[Complexes], Complexes],
    times: Floats,
    budget: _Budget,
    scales: Callable[[Floats], Floats],
) -> tuple[Floats, Floats]:
    """The values, and their errors from truncation and from rounding."""
    for values, truncation, rounding in refinements(transform, times, budget.first(times), budget.most):
        if (truncation <= np.maximum(_AIM * scales(values), 10 * rounding)).all():
            break
    return values, np.array([truncation, rounding])


def _scales(kinds: int, values: Floats) -> Floats:
    """What each error is measured against: a stage counts against the sum of all stages."""
    scales = abs(values)
    for first in (0, kinds):
        stages = scales[:, first + 2 : first + kinds]
        stages[:] = stages.sum(axis=1, keepdims=True)
        # Only the smaller of up and down is used.
        pair = scales[:, first : first + 2]
        pair[np.arange(len(pair)), pair.argmax(axis=1)] = math.inf
    return scales


def _ratio(errors: Floats, scales: Floats) -> Floats:
    return np.asarray(errors / np.maximum(scales, 1e-3 * errors + 1e-308))


def _transforms(service: Service, rate: float, step: float, s: Complexes) -> Complexes:
    """Up, down and each stage at t; their integrals over (0, t); and unreliability."""
    stages = service.occupancy(s)
    serving, one_up = stages.sum(axis=0), service.serving(s + rate)
    ended, overtaken = s * serving, (s + rate) * one_up
    fresh = ended + (1 - overtaken)
    down = _unavailable_within(service, rate, step, s, serving, one_up)
    numerators = np.array([fresh + 2 * rate * one_up, *(2 * rate * np.array([down, *stages]))])
    at = numerators / (s * fresh + 2 * rate * ended)
    return np.array([*at, *(at / s), 2 * rate * (rate * one_up) / (s + 2 * rate * overtaken) / s])


def _unavailable_within(
    service: Service, rate: float, step: float, s: Complexes, serving: Complexes, one_up: Complexes
) -> Complexes:
    """g(s) − g(s + α), which cancels when failures are rare.

    So it is taken over a wider step about the same middle and scaled down, which changes the result by
    (step·t)²/6. Where g is close to E S, the excess gives E S − g, whose difference is the same.
    """
    low, high = s + (rate / 2 - step), s + (rate / 2 + step)
    near = abs(service.mean - serving) < abs(serving)
    difference = serving - one_up
    if near.any():
        difference[near] = service.excess(high[near]) / high[near] - service.excess(low[near]) / low[near]
    if step > rate / 2 and not near.all():
        difference[~near] = service.serving(low[~near]) - service.serving(high[~near])
    return difference * (rate / 2 / step)


def _decay_rate(service: Service, rate: float) -> float:
    """θ, such that reliability falls like e^(−θt): the root of θ = 2α(α − θ)·g(α − θ), below α."""

    def surplus(share: float) -> float:
        left = np.array([rate * (1 - share)])
        return math.log(2 * float((left * service.serving(left))[0]) / share)

    largest = 1 - 1e-15
    bound = min(2 * math.exp(surplus(1e-100)) * 1e-100, largest)
    if surplus(bound) >= 0:
        return rate * bound
    return rate * bound * optimize.brentq(lambda x: surplus(bound * x), 1e-3, 1, xtol=1e-7)


def _reliability(
    service: Service, rate: float, decay: float, times: Floats, budget: _Budget, figures: Figures
) -> tuple[Floats, Floats]:
    """With its relative error. What is inverted is e^(θt) R(t), which stays near 1 however small R is."""

    def transform(shifted: Complexes) -> Complexes:
        s = shifted - decay
        one_up = service.serving(s + rate)
        return np.array([(1 + 2 * rate * one_up) / (s + 2 * rate * (s + rate) * one_up)])

    values, errors = np.zeros((2, len(times)))
    in_range = -decay * times > LOG_SMALLEST
    if not in_range.all():
        figures.flag("out_of_range", "transient")
    if in_range.any():
        level, parts = _invert(transform, times[in_range], budget, abs)
        values[in_range] = level[:, 0] * np.exp(-decay * times[in_range])
        errors[in_range] = _ratio(parts.sum(axis=0), abs(level))[:, 0]
    return values, errors
