"""A positive function of time, tabulated so that it is right relatively, however small it is.

On each panel, ln f is a polynomial in ln(t − origin), through Chebyshev points. The origin is the last
kink, so a power of t − origin is a straight line. A panel is split while its last coefficients are
large (L. N. Trefethen, "Approximation Theory and Approximation Practice", SIAM, 2013, chapters 7 and 8).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from ninefold.arrays import Floats, Integers
from ninefold.laws.quadrature import LOG_ZERO, log_of

TOLERANCE = 1e-9
"""Relative. A thousand cycles of a renewal process, each with this error, still give 1e-6."""
ROUNDING = 2e-15
"""Times that are this near, relatively, are the same time reached by different sums."""

_ORDER = 16
# A little inside the ends, where the function may jump.
_NODES = chebyshev.chebpts2(_ORDER) * (1 - 1e-6)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1))
_TO_POWERS = np.array([np.pad(chebyshev.cheb2poly(x), (0, _ORDER))[:_ORDER] for x in np.eye(_ORDER)]).T

_LOG_FLOOR, _LOG_NEGLIGIBLE = -690.0, -570.0
"""A panel is cut where its values fall to the first, and left out if all are below the second: 1e-247."""
_HEAD_WIDTH, _HEAD_SLACK = 16.0, 10.0
"""The span of ln t over which that power must hold, and by what factor it may miss the tolerance."""
_FIRST_WIDTH = 9.0
"""Of new panels, in ln t. Narrower ones cost more nodes, and wider ones more rounds."""
_STEEP_START = 8.0
"""A rise of ln f by this much after a kink makes that kink an origin."""
_LEAST_WIDTH = 1e-9
_PROBE_TOLERANCE = 1e-7
MOST_PANELS = 1200
"""Past this, panels are kept as they are, with their errors."""

LogFunction = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From origins and offsets, which add up to times: ln f there, and the relative error of f."""


def polynomial(powers: Floats, z: Floats) -> Floats:
    """By Horner's rule, with a column of coefficients for each column of z."""
    total = z * powers[-1]
    for row in powers[-2:0:-1]:
        total += row
        total *= z
    return np.asarray(total + powers[0])


def offset_from(origin: Floats, base: Floats, offset: Floats) -> Floats:
    """base + offset − origin, which keeps all the digits of a tiny offset if the two are the same time."""
    gap = base - origin
    return np.asarray(np.where(abs(gap) > ROUNDING * origin, gap, 0.0) + offset)


@dataclass(frozen=True)
class Curve:
    """Panels in order of time, each from origin + low to origin + high. Between them the curve is 0."""

    origin: Floats
    low: Floats
    high: Floats
    middle: Floats
    half: Floats
    """The polynomial's variable is (ln(t − origin) − middle) / half."""
    errors: Floats
    powers: Floats
    kinks: Floats

    def log_on(self, panels: Integers, log_offsets: Floats) -> Floats:
        return polynomial(self.powers[:, panels], (log_offsets - self.middle[panels]) / self.half[panels])

    def log_at(self, base: Floats, offset: Floats, delay: Floats | None = None) -> tuple[Floats, Floats]:
        """The curve as a `LogFunction`, moved later by `delay`."""
        logs, errors = np.full(len(offset), -np.inf), np.zeros(len(offset))
        delay = np.zeros(len(offset)) if delay is None else delay
        panels = np.searchsorted(self.starts, (base + offset) * (1 + 2 * ROUNDING) - delay, "right") - 1
        (left,) = np.nonzero(panels >= 0)
        # The end of a panel is not part of it, unless the next turns out to start a rounding later.
        slack = -ROUNDING
        while len(left):
            panel = panels[left]
            since = offset_from(self.origin[panel] + delay[left], base[left], offset[left])
            early = since < self.low[panel] * (1 - ROUNDING)
            inside = ~early & (since < self.high[panel] + slack * self.ends[panel])
            logs[left[inside]] = self.log_on(panel[inside], np.log(np.maximum(since[inside], 1e-300)))
            errors[left[inside]] = self.errors[panel[inside]]
            panels[left] -= 1
            left, slack = left[early & (panel > 0)], 4 * ROUNDING
        return logs, errors

    def log(self, t: Floats) -> Floats:
        return self.log_at(np.ravel(t), np.zeros(np.size(t)))[0].reshape(np.shape(t))

    def error(self, t: Floats) -> Floats:
        """Relative."""
        return self.log_at(np.ravel(t), np.zeros(np.size(t)))[1].reshape(np.shape(t))

    @cached_property
    def starts(self) -> Floats:
        return np.maximum.accumulate(self.origin + self.low)

    @cached_property
    def ends(self) -> Floats:
        return np.maximum.accumulate(self.origin + self.high)

    @cached_property
    def peaks(self) -> Floats:
        """The times of the local maxima."""
        logs = np.round(polynomial(self.powers, _NODES[:, None]).T.ravel() / _PROBE_TOLERANCE)
        times = (self.origin + np.exp(self.middle + self.half * _NODES[:, None])).T.ravel()
        (changes,) = np.nonzero(np.diff(logs, prepend=-np.inf))
        rising = np.diff(logs[changes], prepend=-np.inf, append=LOG_ZERO) > 0
        return np.asarray(times[changes[rising[:-1] & ~rising[1:]]])


class _Panel(NamedTuple):
    origin: float
    low: float
    """0 for a head: the power of t − origin that a curve starts with after a kink."""
    high: float
    kink: float | None = None
    """The kink that it starts at, if that is not its origin."""


def _from_origin(origin: float, length: float, head: float) -> list[_Panel]:
    head = min(head, length / 100)
    edges = np.geomspace(head, length, 1 + math.ceil(math.log(length / head) / _FIRST_WIDTH)).tolist()
    return [_Panel(origin, low, high) for low, high in pairwise([0.0, *edges])]


def _split(panel: _Panel, logs: Floats, kinks: Floats, head: float) -> list[_Panel]:
    """At a kink within; or from a new origin; or where the values end; or in the middle."""
    origin, low, high, kink = panel
    if not low:
        low = high * math.exp(-_HEAD_WIDTH)
        return [_Panel(origin, 0.0, low), _Panel(origin, low, high)]
    inside = (origin + low) * (1 + 4 * ROUNDING), (origin + high) * (1 - 4 * ROUNDING)
    first, last = np.searchsorted(kinks, inside)
    if first < last:
        at = float(kinks[(first + last) // 2])
        before = _Panel(origin, low, at - origin, kink)
        earlier = int(np.searchsorted(_NODES, 2 * math.log((at - origin) / low, high / low) - 1))
        # What starts from next to nothing needs its own origin, or a convolution would cancel there.
        if logs[: max(earlier, 1)].max() < logs.max() - _STEEP_START:
            return [before, *_from_origin(at, origin + high - at, head)]
        return [before, _Panel(origin, at - origin, high, at)]
    if kink is not None:
        return _from_origin(kink, high - low, head)
    (alive,) = np.nonzero(logs > _LOG_FLOOR)
    cuts = [_NODES[end] for end in (alive[0], alive[-1]) if 0 < end < _ORDER - 1] if len(alive) else []
    edges = [low, *(low * (high / low) ** ((z + 1) / 2) for z in sorted(set(cuts)) or [0.0]), high]
    return [_Panel(origin, a, b) for a, b in pairwise(edges)]


def tabulate(
    function: LogFunction, horizon: float, scale: float, kinks: Floats, peaks: Floats, tolerance: float
) -> Curve:
    """From 0 to just past `horizon`.

    Nothing happens faster than `scale`. `kinks` are sorted times at which the function may not be
    smooth, and `peaks` are times at which it may have a peak too narrow for the nodes to find.
    """
    pending, used = _from_origin(0.0, horizon * (1 + 1e-9), scale * tolerance), {0.0}
    kept: list[Floats] = []
    probes = np.unique(peaks[peaks < horizon])
    probed = np.maximum(function(probes, np.zeros(len(probes)))[0], 2 * _LOG_FLOOR)
    while pending:
        origin, low, high = np.array([panel[:3] for panel in pending]).T
        head = low == 0
        half = np.where(head, _HEAD_WIDTH, np.log(high / np.where(head, high, low))) / 2
        middle = np.log(high) - half
        offsets = np.exp(middle + half * _NODES[:, None])
        logs, noise = (x.reshape(_ORDER, -1) for x in function(np.tile(origin, _ORDER), offsets.ravel()))
        logs = np.maximum(logs, 2 * _LOG_FLOOR)
        series = _TO_CHEBYSHEV @ logs
        misfit = np.where(head, abs(series[2:]).sum(axis=0), abs(series[-3:]).sum(axis=0))
        # A slope that is only noise would grow into an error on the way down to the origin.
        level = head & (abs(series[1]) < 2 * misfit + 1e-12)
        misfit += abs(series[1]) * level
        series[2:, head] = series[1, level] = 0
        powers, top, inherited = _TO_POWERS @ series, logs.max(axis=0), noise.max(axis=0)

        starts = origin + low
        under = np.maximum(np.searchsorted(starts, probes, "right") - 1, 0)
        within = (probes > starts[under]) & (probes < (origin + high)[under])
        probes, probed, under = probes[within], probed[within], under[within]
        z = (log_of(probes - origin[under]) - middle[under]) / half[under]
        missed = abs(polynomial(powers[:, under], z) - probed)
        np.maximum.at(misfit, under, missed * (missed > _PROBE_TOLERANCE + 2 * (misfit + inherited)[under]))
        np.maximum.at(top, under, probed)

        # Neither the error of the values nor the rounding of a steep function's times can be split away.
        rounding = 10 * ROUNDING * np.ptp(logs, axis=0) * (1 + abs(middle)) / half
        allowed = np.where(head, _HEAD_SLACK, 1) * tolerance + noise.min(axis=0) / 4 + rounding
        alive = top > _LOG_NEGLIGIBLE
        crowded = sum(map(len, kept)) + 2 * int(alive.sum()) > MOST_PANELS
        done = (misfit <= allowed) | (half < _LEAST_WIDTH) | (high < 1e-280) | crowded
        # A polynomial that does not fit may swing far past its values, so their median stands in.
        wild = misfit > 0.1
        powers[:, wild], misfit[wild] = 0, np.ptp(logs[:, wild], axis=0) + 1
        powers[0, wild] = np.median(logs[:, wild], axis=0)
        kept.append(np.vstack([origin, low, high, middle, half, misfit + inherited, powers]).T[alive & done])
        pending = [
            part
            for index in np.flatnonzero(alive & ~done)
            for part in _split(pending[index], logs[:, index], kinks, scale * tolerance)
        ]
        used.update(panel.origin if panel.kink is None else panel.kink for panel in pending)
    rows = np.concatenate(kept)
    rows = np.ascontiguousarray(rows[np.lexsort((rows[:, 1], rows[:, 0] + rows[:, 1]))].T)
    return Curve(rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6:], np.array(sorted(used)))
