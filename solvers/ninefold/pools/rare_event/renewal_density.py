"""The renewal density u = f + f ∗ (c + c ∗ c + …) on an even grid, for a life f and a cycle c.

`over_time.renewal` is exact, and takes a fifth of a second. This takes milliseconds, by the discrete Fourier
transform, and tells its error by a grid of half as many steps.
"""

import numpy as np

from ninefold.arrays import Floats
from ninefold.simulation.tables import hazards_at

_STEPS = 8_192
_PADDING, _DAMPING = 4, 6.0
"""The transform wraps round after this many spans, and each span is damped by e to minus this power."""
_RESOLVED = 1e-6
"""Below this chance of a first failure, later ones are negligible beside it, and are lost in rounding."""


class RenewalDensity:
    def __init__(self, knots: Floats, down_times: Floats, chances: Floats, span: float, limit: float) -> None:
        """For the life of these `knots`, and down times with their chances. Past `span`, u is `limit`."""
        self._knots, self._span, self._limit = knots, span, limit
        if not span:
            return
        self._grid = np.linspace(0, span, _STEPS + 1)
        failed = -np.expm1(-hazards_at(knots, np.linspace(0, span * (1 + 2 / _STEPS), 2 * _STEPS + 5))[0])
        self._later, coarse = (
            _later_failures(failed[::every], down_times / span * _STEPS / every, chances)[
                : _STEPS // every + 1
            ]
            * (_STEPS / every / span)
            for every in (1, 2)
        )
        self._change = abs(self._later - np.interp(self._grid, self._grid[::2], coarse))
        self._later_total = np.append(0, np.cumsum(self._later[1:] + self._later[:-1])) * span / _STEPS / 2

    def _read(self, values: Floats, times: Floats) -> Floats:
        places = np.minimum(times * (_STEPS / self._span), _STEPS - 1e-9)
        before = places.astype(np.int64)
        return np.asarray(values[before] + (places - before) * (values[before + 1] - values[before]))

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """u, and the failures expected so far."""
        beyond = self._limit * np.maximum(times - self._span, 0)
        if not self._span:
            return np.full(len(times), self._limit), beyond
        within = np.clip(times, 0, self._span)
        total, hazard = hazards_at(self._knots, within)
        density = np.where(beyond > 0, self._limit, hazard * np.exp(-total) + self._read(self._later, within))
        return density, beyond + self._read(self._later_total, within) - np.expm1(-total)

    def error(self, times: Floats) -> Floats | float:
        """Of u, absolute."""
        return self._read(self._change, np.maximum(times, 0)) * (times < self._span) if self._span else 0.0


def _later_failures(failed: Floats, down_steps: Floats, chances: Floats) -> Floats:
    """By node of the grid, from the life's distribution function at each half step.

    Each time is shared between its two nodes, which keeps its mean.
    """
    means = (failed[:-2:2] + 4 * failed[1:-1:2] + failed[2::2]) / 6
    life = np.diff(means, prepend=0)
    count = len(life)
    before = np.minimum(down_steps, count).astype(np.int64)
    past = np.minimum(down_steps - before, 1)
    down = np.bincount(np.r_[before, before + 1], np.r_[chances * (1 - past), chances * past], count)[:count]
    size = _PADDING << (count.bit_length() - 1)
    damping = np.exp(-_DAMPING * np.arange(count) / count)
    lives, downs = np.fft.rfft(np.array([life, down]) * damping, size)
    later = np.fft.irfft(lives * lives * downs / (1 - lives * downs), size)[:count] / damping
    return np.where(means > _RESOLVED, np.maximum(later, 0), 0)
