"""Biased laws for the down time R of a forced failure.

An outage that needs k more failures within R has a frequency in proportion to Rᵏ, and a down time in
proportion to Rᵏ⁺¹. So R is drawn from a mixture of size-biased laws, and weighted back. The law itself is
always part of the mixture, which bounds the weight (T. Hesterberg, "Weighted average importance sampling
and defensive mixture distributions", Technometrics 37, 1995).
"""

from collections.abc import Sequence

import numpy as np

from ninefold.arrays import Floats
from ninefold.systems.simulation.records import HAZARD_EDGES, HIGHEST_ORDER

_CHANCES = -np.diff(np.exp(-HAZARD_EDGES))
_PAST_ALLOWANCES = 0.5
"""The share of draws that are longer than some allowance."""


def _mixtures() -> Floats:
    """A row for each order k, with the share of each power of R."""
    shares = np.zeros((HIGHEST_ORDER + 1, HIGHEST_ORDER + 2))
    for order, row in enumerate(shares):
        row[: order + 2] = 0.2 / (order + 2)
        row[0] += 0.1
        row[order : order + 2] += 0.35
    return shares


_MIXTURES = _mixtures()


def strata_of(ends: Floats) -> Floats:
    """From the longest time in each stratum: that, and the cumulative probability if biased by it."""
    biased = np.cumsum(_CHANCES * ends)
    return np.array([ends, biased / (biased[-1] or 1)])


def tilts_of(ends: Floats, saturation: float, allowances: Sequence[float]) -> Floats:
    """Past the time `saturation`, further failures come by themselves, and only the first power grows."""
    times = np.append(ends[:-1], ends[-2])
    times, saturated = (np.maximum(x / (x.max() or 1), 1e-40) for x in (times, np.minimum(times, saturation)))
    powers = np.array([np.ones(len(times)), *(times * saturated**k for k in range(HIGHEST_ORDER + 1))])
    biased = _MIXTURES @ (powers / (powers @ _CHANCES)[:, None])
    if past := [ends > allowance for allowance in allowances if ends[0] < allowance < ends[-2]]:
        tails = np.mean([longer / (longer @ _CHANCES) for longer in past], axis=0)
        biased += _PAST_ALLOWANCES * (tails - biased)
    return np.stack([np.cumsum(biased * _CHANCES, axis=1), biased], axis=1)
