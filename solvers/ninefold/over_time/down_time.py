"""The distribution of the down time D in a period: what a method must give, and two ways to give it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ninefold.arrays import Floats

TIE = 1e-9
"""Fixed outages that add up to just the allowance do not miss it. A sum within this share of it is a tie,
which covers the rounding of a clock that has run for a million such outages."""
_FEWEST_BATCHES_HIT = 5
"""An interval from fewer batches with a miss in them is too skewed to trust."""


class Tail(NamedTuple):
    """P(D > x) at some down times x."""

    probabilities: Floats
    errors: Floats
    """Absolute. Infinite where nothing is known; 0 beside a probability of 0 means that it cannot happen."""


Exceeding = Callable[[Floats], Tail]
"""Takes down times 0 ≤ x < period, in any order. At 0 it gives the probability of any outage."""


def relative_errors(tail: Tail) -> Floats:
    """Infinite where the error is as large as the figure."""
    known = tail.errors < tail.probabilities
    return np.divide(tail.errors, tail.probabilities, out=np.where(tail.errors == 0, 0, np.inf), where=known)


class Sampled:
    """An `Exceeding` from independent batches of simulated periods, of like size, with a 95% interval."""

    def __init__(self) -> None:
        self._batches: list[tuple[Floats, Floats]] = []

    def add(self, down_times: Floats, weights: Floats | float) -> None:
        """One batch, whose estimate of P(D > x) is the sum of the weights of its down times above x.

        For n plain periods the weight is 1/n. Periods without down time may be left out.
        """
        order = np.argsort(down_times)
        beyond = np.cumsum(np.broadcast_to(weights, order.shape)[order[::-1]])[::-1]
        self._batches.append((down_times[order], np.append(beyond, 0.0)))

    def __call__(self, down_times: Floats) -> Tail:
        limits, count = down_times * (1 + TIE), len(self._batches)
        each = np.array([beyond[seen.searchsorted(limits, "right")] for seen, beyond in self._batches])
        # Squares of probabilities below 1e-154 would underflow.
        scale = np.maximum(abs(each).max(axis=0), 1e-300)
        spread = (each / scale).std(axis=0) * scale / max(count - 1, 1) ** 0.5
        enough = np.count_nonzero(each, axis=0) >= _FEWEST_BATCHES_HIT
        half_widths = special.stdtrit(max(count - 1, 1), 0.975) * spread
        return Tail(each.mean(axis=0), np.where(enough, half_widths, np.inf))


def tabulated(down_times: Floats, tail: Tail) -> Exceeding:
    """For a method that can afford one pass only. The down times rise from 0, and include the allowances.

    Between them ln P is taken as linear, and the error grows to the step between the neighbours.
    """
    logs = np.log(np.maximum(tail.probabilities, 1e-320))
    probabilities, errors = np.append(tail.probabilities, 0.0), np.append(tail.errors, 0.0)

    def exceeding(asked: Floats) -> Tail:
        left = down_times.searchsorted(asked, "right") - 1
        listed = asked == down_times[left]
        found = np.where(listed, probabilities[left], np.exp(np.interp(asked, down_times, logs)))
        step = abs(probabilities[left] - probabilities[left + 1])
        between = step + np.maximum(errors[left], errors[left + 1])
        return Tail(found, np.where(listed, errors[left], between))

    return exceeding
