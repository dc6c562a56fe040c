"""The stationary law of an irreducible chain: by elimination or by iteration, whichever is quicker."""

import math
import sys
from functools import cache
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.chains.chain import Chain
from ninefold.chains.gauss_seidel import estimates, levels
from ninefold.chains.gth import log_stationary
from ninefold.chains.ordering import SECONDS_PER_STATE, elimination_order
from ninefold.errors import UnsolvableError
from ninefold.progress import report

TOLERANCE = 1e-6
MAX_BYTES = 1e9
"""For elimination."""
_ALWAYS_ELIMINATED = 1_000
"""Up to this many states, even a dense chain takes well under a second."""
_AIM = 1e-9
"""The bound on a large chain levels out near 1e-10, from rounding."""
_NARROW = 30
"""With fewer states than this to a level, elimination costs no more than a few dozen sweeps."""
_MOST_SECONDS = 120
"""Of sweeps, counted and not timed: over ten times what 600,000 states of a cluster take."""
_WORST_ERROR = 0.1
"""An estimate that is no better than this is refused."""


class Stationary(NamedTuple):
    log_probabilities: Floats
    error: float
    """Relative, of every probability that a double can hold."""
    iterated: bool


def stationary(chain: Chain) -> Stationary:
    if chain.size <= _ALWAYS_ELIMINATED:
        return _eliminated(chain)
    places, bounds = levels(chain)
    order = cache(lambda: elimination_order(chain))
    best = Stationary(np.zeros(0), math.inf, iterated=True)
    if chain.size > _NARROW * len(bounds) or order().bytes > MAX_BYTES:
        for logs, error, seconds in estimates(chain, places, bounds, _AIM):
            report(seconds / (seconds + stationary_seconds(chain.size, len(chain.rates))), "Iterating")
            if error + _log_rounding_in_range(logs) < best.error:
                best = Stationary(logs, error + _log_rounding_in_range(logs), iterated=True)
            elif best.error <= TOLERANCE:  # Rounding keeps it from the aim.
                break
            if error <= _AIM or seconds > _MOST_SECONDS:
                break
            # The order is costly itself, so it waits until the sweeps have cost what any elimination would.
            is_slow = seconds > SECONDS_PER_STATE * chain.size
            if is_slow and order().bytes <= MAX_BYTES and seconds > order().seconds / 2:
                break
    if best.error > TOLERANCE and order().bytes <= MAX_BYTES:
        return _eliminated(chain)
    if best.error > _WORST_ERROR:
        raise UnsolvableError.at(
            "",
            f"Iteration does not settle on these {chain.size:,} states, and eliminating them would take "
            f"{order().bytes / 1e9:,.1f} GB, where the limit is {MAX_BYTES / 1e9:g} GB. Merge states "
            "that behave alike, or give independent parts to /system as separate blocks.",
        )
    return best


def _eliminated(chain: Chain) -> Stationary:
    logs = log_stationary(chain)
    # Each state on the way to a rare one adds the rounding of the logarithms of its rates.
    roundings = chain.size * (8 + 2 * float(abs(np.log(chain.rates)).max(initial=0)))
    return Stationary(logs, sys.float_info.epsilon * roundings + _log_rounding_in_range(logs), iterated=False)


def log_rounding(log: float, states: int) -> float:
    """The relative error that comes of holding a sum over the states as its logarithm."""
    return sys.float_info.epsilon * abs(log) * (8 + math.sqrt(states)) if math.isfinite(log) else 0.0


def _log_rounding_in_range(logs: Floats) -> float:
    return log_rounding(max(float(logs.min()), math.log(sys.float_info.min)), len(logs))


def stationary_seconds(states: int, transitions: int) -> float:
    """For a usual chain. One that is both wide and slow to mix takes longer."""
    if states <= _ALWAYS_ELIMINATED:
        return states * (SECONDS_PER_STATE + 2e-10 * transitions + 1e-10 * states**2)
    return 1e-2 + 1e-6 * transitions + SECONDS_PER_STATE / 2 * states
