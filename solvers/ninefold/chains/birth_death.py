"""Birth–death chains on the states 0 … top, by ratios and without subtraction.

With bₖ the rate up from k and dₖ the rate down, pₖ₊₁ / pₖ = bₖ / dₖ₊₁, and the mean time from k to
k + 1 is (p₀ + … + pₖ) / (bₖpₖ). The ratio must never grow with k, so that p has one peak.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtbsv

from ninefold.arrays import Floats
from ninefold.progress import checkpoint

Rates = Callable[[Floats], Floats]

_CHUNK = 32_768
"""States handled at once: few enough to stay in the processor's cache."""
_NEGLIGIBLE = 70.0
"""Terms this many powers of e below the largest add nothing to a sum, even with a factor of k."""


def short_weights(births: Sequence[float], deaths: Sequence[float]) -> list[float] | None:
    """pₖ / p₀ in plain floats, which beat arrays on a short chain; None if they near a double's range."""
    weights = [weight := 1.0]
    for birth, death in zip(births, deaths[1:], strict=False):
        weights.append(weight := weight * birth / death)
    return weights if weight > 1e-200 and max(weights) < 1e80 else None


def short_passage_times(onward: Sequence[float], back: Sequence[float]) -> list[float]:
    """The mean time from each of the first states until the chain steps past the last of them."""
    steps, step = [], 0.0
    for out, retreat in zip(onward, back, strict=False):
        steps.append(step := (1 + retreat * step) / out)
    for k in range(len(steps) - 2, -1, -1):
        steps[k] += steps[k + 1]
    return steps


class Stretch(NamedTuple):
    """The states that carry a range's probability: pₖ / p_mode = weights · exp(log_scale)."""

    states: Floats
    weights: Floats
    log_scale: float

    def log_sum(self, factors: Floats | float = 1.0) -> float:
        total = float((self.weights * factors).sum())
        return self.log_scale + math.log(total) if total > 0 else -math.inf


class BirthDeath:
    """A chain of any length. Logarithms are summed outward from the mode, so they keep their digits."""

    def __init__(self, births: Rates, deaths: Rates, top: int) -> None:
        self.births, self.deaths, self.top = births, deaths, top
        self.mode = bisect_left(range(top), True, key=lambda k: bool(self._ratios(k, k + 1)[0] < 1))
        self._log_weights = {self.mode: 0.0}

    def mirrored(self) -> "BirthDeath":
        """The same chain, with its states counted from the top."""
        return BirthDeath(lambda k: self.deaths(self.top - k), lambda k: self.births(self.top - k), self.top)

    def _ratios(self, low: int, high: int) -> Floats:
        """pₖ₊₁ / pₖ for low ≤ k < high."""
        states = np.arange(low, high + 1, dtype=float)
        return self.births(states[:-1]) / self.deaths(states[1:])

    def log_weight(self, state: int) -> float:
        """ln(p_state / p_mode)."""
        if state not in self._log_weights:
            # Only states between the mode and this one: a step back towards the mode would cancel.
            low, high = sorted((self.mode, state))
            known = min((k for k in self._log_weights if low <= k <= high), key=lambda k: abs(k - state))
            low, high = sorted((known, state))
            rise = 0.0
            for start in range(low, high, _CHUNK):
                checkpoint()
                rise += float(np.log(self._ratios(start, min(start + _CHUNK, high))).sum())
            self._log_weights[state] = self._log_weights[known] + (rise if state > known else -rise)
        return self._log_weights[state]

    def _descend(self, peak: int, end: int, depth: float) -> Floats:
        """ln(pₖ / p_peak) from the peak's neighbour towards `end`, until it is below −depth."""
        pieces, at, level, size = [np.zeros(0)], peak, 0.0, 256
        while at != end and level > -depth:
            checkpoint()
            if end > at:
                stop = min(at + size, end)
                steps = np.log(self._ratios(at, stop))
            else:
                stop = max(at - size, end)
                steps = -np.log(self._ratios(stop, at))[::-1]
            pieces.append(level + np.cumsum(steps))
            at, level, size = stop, pieces[-1][-1], min(4 * size, _CHUNK)
        return np.concatenate(pieces)

    def stretch(self, low: int, high: int, depth: float = _NEGLIGIBLE) -> Stretch:
        if low > high:
            return Stretch(np.zeros(0), np.zeros(0), -math.inf)
        peak = min(max(self.mode, low), high)
        below, above = self._descend(peak, low, depth), self._descend(peak, high, depth)
        states = np.arange(peak - len(below), peak + len(above) + 1, dtype=float)
        return Stretch(states, np.exp(np.concatenate([below[::-1], [0], above])), self.log_weight(peak))

    def first_past(self, start: int, lowest: float, highest: float) -> int:
        """The first state above `start` where ln p has risen by `highest`, or has fallen to `lowest`
        against its peak since `start`; else the top."""
        at, level, peak, size = start, 0.0, 0.0, 256
        while at < self.top:
            checkpoint()
            levels = level + np.cumsum(np.log(self._ratios(at, min(at + size, self.top))))
            peaks = np.maximum(np.maximum.accumulate(levels), peak)
            if len(past := np.flatnonzero((levels > highest) | (levels - peaks < lowest))):
                return at + 1 + int(past[0])
            at, level, peak, size = at + len(levels), levels[-1], peaks[-1], min(4 * size, _CHUNK)
        return self.top

    def probabilities(self) -> Floats:
        states, weights, _ = self.stretch(0, self.top, depth=750)
        probabilities = np.zeros(self.top + 1)
        probabilities[int(states[0]) : int(states[-1]) + 1] = weights / weights.sum()
        return probabilities

    def _climbing_steps(self, count: int) -> Floats:
        """The mean time from k to k + 1 for k < count, by tₖ = (1 + dₖtₖ₋₁) / bₖ."""
        steps, previous = np.empty(count), 0.0
        for start in range(0, count, _CHUNK):
            checkpoint()
            states = np.arange(start, min(start + _CHUNK, count), dtype=float)
            waits = 1 / self.births(states)
            retreats = self.deaths(states) * waits
            waits[0] += retreats[0] * previous
            band = np.empty((2, len(states)), order="F")
            band[1, :-1] = -retreats[1:]
            steps[start : start + len(states)] = dtbsv(1, band, waits, lower=1, diag=1)
            previous = float(steps[start + len(states) - 1])
        return steps

    def passage_times(self, target: int) -> Floats:
        """The mean time from each state below `target` to it; inf past the range of a double."""
        with np.errstate(over="ignore"):
            return np.cumsum(self._climbing_steps(target)[::-1])[::-1]

    def log_passage_time(self, target: int) -> float:
        """ln of the mean time from 0 to `target`, however long."""
        last = target - 1
        if self.log_weight(last) > -400 or last <= self.mode:
            return math.log(self._climbing_steps(target).sum())
        # The steps grow as 1 / pₖ, so only the last ones count, and all the probability lies below them.
        states = np.arange(last, last - 1, -1, dtype=float)
        total, growth, size = float(1 / self.births(states)[0]), 0.0, 256
        while growth > -_NEGLIGIBLE - 20 and last > self.mode:
            first = max(last - size, self.mode)
            growths = growth + np.cumsum(np.log(self._ratios(first, last))[::-1])
            states = np.arange(last - 1, first - 1, -1, dtype=float)
            total += float((np.exp(growths) / self.births(states)).sum())
            last, growth, size = first, growths[-1], min(4 * size, _CHUNK)
        return self.stretch(0, target - 1).log_sum() - self.log_weight(target - 1) + math.log(total)
