"""One unit that alternates between a lifetime and a down time, with any laws: the renewal equations.

With F₀ the law of the first life, F that of a later one, G that of a down time, C = F ∗ G that of a
cycle, and a bar for a survival function:

    N = F₀ ∗ G + C ∗ N    returns to service        M = F₀ + F ∗ N    failures
    up(t) = F̄₀ + F̄ ∗ N                              down(t) = Ḡ ∗ M

(R. E. Barlow and F. Proschan, "Mathematical Theory of Reliability", Wiley, 1965, chapters 3 and 4.)
Replacement at an age is a second way for a life to end, with its own G. The series for N is summed by
doubling, N₂ₙ = Nₙ + Cⁿ ∗ Nₙ, so a thousand cycles take ten steps.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ninefold.arrays import Floats
from ninefold.laws.composite import Mixture, Sum
from ninefold.laws.convolution import Atoms, Measure, constant, convolved, measure
from ninefold.laws.distribution import Distribution
from ninefold.laws.earliest import Earliest

MOST_KINKS = 30
"""The cost grows with their square, and is 6 s here."""
_MOST_DOUBLINGS = 40
_SHARE_OF_TOLERANCE = 0.04
"""For each table. The errors of the steps add up, to about ten times that of one."""
_SECONDS_A_STEP, _SECONDS_A_PEAK_PAIR = 0.04, 0.04
"""Measured: for a doubling, and for each pair of the peaks that replacements leave."""


class Replacement(NamedTuple):
    age: float
    duration: Distribution


class _Life(NamedTuple):
    survival: Measure
    endings: list[Measure]
    """When it ends by a failure; then, if it can, by a replacement."""


@dataclass(frozen=True)
class Renewal:
    """Functions of times up to the horizon. Each is computed for itself, and is 0 only below 1e-240."""

    _up: Measure
    _down: Measure
    _outages: Measure
    _step_error: float

    def up(self, t: ArrayLike) -> Floats:
        return np.minimum(_at(self._up, t), 1)

    def down(self, t: ArrayLike) -> Floats:
        return np.minimum(_at(self._down, t), 1)

    def failure_rate(self, t: ArrayLike) -> Floats:
        """The density of going down, for a replacement too. Fixed instants are in `failure_atoms`."""
        return _at(self._outages, t)

    @property
    def failure_atoms(self) -> Atoms:
        return self._outages.atoms

    @cached_property
    def kinks(self) -> Floats:
        """Times at which a function jumps or bends sharply, or from which it starts like a power."""
        return np.unique(np.concatenate([one.density.kinks for one in (self._up, self._down, self._outages)]))

    @cached_property
    def edges(self) -> Floats:
        """The kinks and more: between two of these, each function's logarithm is smooth."""
        ends = [one.density.ends for one in (self._up, self._down, self._outages)]
        return np.unique(np.minimum(np.concatenate([self.kinks, *ends]), self._up.horizon))

    def error(self, t: ArrayLike) -> Floats:
        """The largest relative error of `up`, `down` and `failure_rate` at t."""
        times = np.asarray(t, dtype=float)
        carried = [one.density.error(times) for one in (self._up, self._down, self._outages)]
        # The two add up to 1 only if the equations are met, so this catches a peak that was missed.
        residual = abs(_at(self._up, t) + _at(self._down, t) - 1)
        return np.asarray(np.max([*carried, 2 * residual], axis=0) + self._step_error)


def _at(function: Measure, t: ArrayLike) -> Floats:
    return np.exp(function.density.log(np.asarray(t, dtype=float)))


def _life(lifetime: Distribution, age: float, limit: float, horizon: float) -> _Life:
    """What is left of a life that has reached `age`, and is cut short at the age `limit`."""
    if not age and limit == np.inf:
        return _Life(lifetime.survival(horizon), [lifetime.measure(horizon)])
    reached = float(lifetime.log_sf(age)) if age else 0.0
    if reached == -np.inf:
        raise ValueError("No unit reaches this age.")
    left = max(limit - age, 0.0)
    kinks = np.unique(np.append(lifetime.kinks - age, left))
    # An old unit's life may be far shorter than any feature of the law.
    mean_left = float(lifetime.time_at_hazard(1 - reached)) - age
    marks = horizon, min(lifetime.time_scale, horizon, mean_left or horizon), kinks, lifetime.landmarks - age
    survival = measure(lambda t: np.where(t < left, lifetime.log_sf(age + t) - reached, -np.inf), *marks)
    failure = measure(lambda t: np.where(t < left, lifetime.log_pdf(age + t) - reached, -np.inf), *marks)
    times, probabilities = lifetime.atoms
    ahead = ((times > age) | (age == 0)) & (times <= limit)
    failure = failure.holding(Atoms(times[ahead] - age, np.exp(np.log(probabilities[ahead]) - reached)))
    due = Atoms(np.array([left]), np.exp(lifetime.log_sf([age + left]) - reached))
    nothing = measure(lambda t: np.full(len(t), -np.inf), horizon, horizon)
    return _Life(survival, [failure, nothing.holding(Atoms.gathered([due]))][: 1 + (limit < np.inf)])


def _observed_times(law: Distribution | None) -> int:
    """How many kinks its fixed and observed times leave, counted without tabulating anything."""
    if isinstance(law, Sum):
        return math.prod(max(_observed_times(step), 1) for step in law.steps)
    if isinstance(law, Mixture):
        return sum(_observed_times(part) for _, part in law.weighted)
    if isinstance(law, Earliest):
        return sum(map(_observed_times, law.parts))
    return len(law.atoms.times) if law else 0


def renewal_seconds(
    lifetime: Distribution, down_time: Distribution | None, horizon: float, plan: Replacement | None = None
) -> float:
    """About what `alternating_renewal` costs; infinite for laws with too many observed times."""
    downs = max(_observed_times(down_time), _observed_times(plan.duration if plan else None), 1)
    # The times of a life come back in every sum of two.
    kinks = downs * max(_observed_times(lifetime), 1) ** 2
    if kinks > MOST_KINKS:
        return math.inf
    peaks = horizon / plan.age if plan else 0
    steps = 3 + math.log2(1 + horizon / lifetime.mean)
    return (_SECONDS_A_STEP * steps + _SECONDS_A_PEAK_PAIR * peaks**2) * (1 + (kinks / 6) ** 2)


def alternating_renewal(
    lifetime: Distribution,
    down_time: Distribution | None,
    horizon: float,
    age: float = 0.0,
    replacement: Replacement | None = None,
    tolerance: float = 1e-5,
) -> Renewal:
    """A unit that is up at time 0, at this `age`. It needs a `down_time`, a `replacement` or both."""
    limit = replacement.age if replacement else np.inf
    step = _SHARE_OF_TOLERANCE * min(max(tolerance, 1e-8), 1e-3)
    new = _life(lifetime, 0.0, limit, horizon)
    first = _life(lifetime, age, limit, horizon) if age else new
    outages = [down_time, *([replacement.duration] if replacement else [])]
    ended = {way: law.measure(horizon) for way, law in enumerate(outages) if law}
    lasting = [law.survival(horizon) if law else constant(horizon) for law in outages]

    count = horizon / float(lifetime.limited_mean(min(limit, horizon)) + (down_time.mean if down_time else 0))
    strict = max(step / max(count, 1), 1e-10)
    cycles = returns = convolved([(new.endings[way], law) for way, law in ended.items()], [], strict)
    if age:
        returns = convolved([(first.endings[way], law) for way, law in ended.items()], [], step)
    for _ in range(_MOST_DOUBLINGS):
        # The series ends when so many cycles are unlikely to fit into the horizon.
        log_chance = cycles.log_mass()
        if log_chance < np.log(step / 10):
            break
        returns = convolved([(cycles, returns)], [returns], step)
        if 2 * log_chance < np.log(step / 10):
            break
        strict = min(2 * strict, step)
        cycles = convolved([(cycles, cycles)], [], strict)
    endings = [
        convolved([(returns, later)], [one], step)
        for one, later in zip(first.endings, new.endings, strict=True)
    ]
    return Renewal(
        convolved([(returns, new.survival)], [first.survival], step),
        convolved(list(zip(endings, lasting, strict=True)), [], step),
        convolved([], endings, step) if replacement else endings[0],
        step,
    )
