"""Birth–death chains on the states 0 … top, by ratios and without subtraction.

With bₖ the rate up from k and dₖ the rate down, pₖ₊₁ / pₖ = bₖ / dₖ₊₁, and the mean time from k to
k + 1 is (p₀ + … + pₖ) / (bₖpₖ). The ratio must never grow with k, so that p has one peak.

Karlin and Taylor, A First Course in Stochastic Processes (2nd ed., 1975), chapter 4.
"""

import math
import sys
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from operator import mul, truediv
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtbsv

from ninefold.arrays import Floats, Numbers
from ninefold.chains.log_arithmetic import log_sum
from ninefold.progress import checkpoint

Rates = Callable[[Floats], Floats]

_CHUNK = 32_768
"""States handled at once: few enough to stay in the processor's cache."""
_NEGLIGIBLE = 70.0
"""Terms this many powers of e below the largest add nothing to a sum, even with a factor of k."""


def short_weights(births: Sequence[float], deaths: Sequence[float], needed: int) -> list[float] | None:
    """pₖ / p₀ in plain floats, which beat arrays on a short chain, for as long as a double can hold pₖ.

    None if they near a double's range by state `needed`, or overflow.
    """
    weights = list(accumulate(map(truediv, births, deaths[1:]), mul, initial=1.0))
    whole = sum(weights)
    if not (weights[needed] > 1e-200 and whole < 1e80):
        return None
    least = whole * sys.float_info.min
    if weights[-1] < least:
        del weights[bisect_left(weights, True, needed, key=least.__gt__) :]
    return weights


def short_passage_times(onward: Sequence[float], back: Sequence[float]) -> list[float]:
    """The mean time from each of the first states until the chain steps past the last of them."""
    steps, step = [], 0.0
    for out, retreat in zip(onward, back, strict=False):
        steps.append(step := (1 + retreat * step) / out)
    for k in range(len(steps) - 2, -1, -1):
        steps[k] += steps[k + 1]
    return steps


class Condensed(NamedTuple):
    """A few states that carry the weight of all: ln(weight / p_mode) for each."""

    states: Floats
    log_weights: Floats

    def log_sums(self, factors: Sequence[Numbers]) -> list[float]:
        """ln Σ pₖfₖ / p_mode for each f, which is given at `states` and is never negative."""
        with np.errstate(divide="ignore"):
            terms = np.log(np.array(factors, dtype=float)) + self.log_weights
        return [log_sum(row) for row in terms]


class BirthDeath:
    """A chain of any length. Ratios are taken outward from the mode, so they keep their digits."""

    def __init__(self, births: Rates, deaths: Rates, top: int) -> None:
        self.births, self.deaths, self.top = births, deaths, top

    @cached_property
    def mode(self) -> int:
        low, high = 0, self.top
        while low < high:
            probes = np.arange(low, high, 1 + (high - low) // 256, dtype=float)
            rising = int((self.births(probes) >= self.deaths(probes + 1)).sum())
            low = int(probes[rising - 1]) + 1 if rising else low
            high = int(probes[rising]) if rising < len(probes) else high
        return low

    @cached_property
    def _log_weights(self) -> dict[int, float]:
        return {self.mode: 0.0}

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

    def _descend(self, peak: int, end: int, least: float) -> Iterator[tuple[Floats, Floats]]:
        """States and pₖ / p_peak in chunks, from beside the peak towards `end`, until it is below `least`."""
        at, level, size, way = peak, 1.0, 256, 1 if end > peak else -1
        while at != end and level > least:
            checkpoint()
            stop = at + way * min(size, abs(end - at))
            states = np.arange(at, stop + way, way, dtype=float)
            onward, back = (self.births, self.deaths)[::way]
            weights = onward(states[:-1]) / back(states[1:])
            weights[0] *= level
            yield states[1:], np.cumprod(weights, out=weights)
            at, level, size = stop, float(weights[-1]), min(4 * size, _CHUNK)
            if level > least:
                self._log_weights[at] = self.log_weight(peak) + math.log(level)

    def condensed(self, corners: Iterable[int]) -> Condensed:
        """Exact for sums over any f that is linear from each of `corners` to the state before the next.

        Within such a range each state's weight is shared between the two ends, in proportion to nearness.
        """
        starts = sorted({0, *(corner for corner in corners if corner <= self.top)})
        ranges = [(low, after - 1) for low, after in pairwise([*starts, self.top + 1])]
        states, log_weights = [], []
        # Nearest first, so that each range finds the logarithm that the one before it reached.
        for low, high in sorted(ranges, key=lambda ends: max(ends[0] - self.mode, self.mode - ends[1])):
            peak = min(max(self.mode, low), high)
            shares = [float(high - peak), float(peak - low)] if high > low else [1.0, 0.0]
            for end in (low, high):
                for some, weights in self._descend(peak, end, math.exp(-_NEGLIGIBLE)):
                    shares[0] += float(weights @ (high - some))
                    shares[1] += float(weights @ (some - low))
            for end, share in zip((low, high), shares, strict=True):
                if share > 0:
                    states.append(end)
                    log_weights.append(self.log_weight(peak) + math.log(share / max(high - low, 1)))
        return Condensed(np.array(states, dtype=float), np.array(log_weights))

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
        """0 where a double cannot hold one."""
        weights = np.zeros(self.top + 1)
        weights[self.mode] = 1
        for end in (0, self.top):
            for states, some in self._descend(self.mode, end, sys.float_info.min):
                weights[states.astype(int)] = some
        weights /= weights.sum()
        weights[weights < sys.float_info.min] = 0
        return weights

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

    def log_passage_time(self, target: int, log_below: float) -> float:
        """ln of the mean time from 0 to `target`, however long. `log_below` is ln Σ pₖ / p_mode below it."""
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
        return log_below - self.log_weight(target - 1) + math.log(total)
