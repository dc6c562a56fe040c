"""The probability of sets of states over time, from as few of a chain's states as will do.

The chain is followed until it first leaves its likeliest states. The chance of that bounds the absolute
error of every figure, and states are added until it is negligible beside the smallest figure.

Munsky and Khammash, "The finite state projection algorithm for the solution of the chemical master
equation", J. Chemical Physics 124 (2006).
"""

from typing import NamedTuple

import numpy as np

from ninefold.arrays import Booleans, Floats, Numbers
from ninefold.chains.chain import Chain, gathered
from ninefold.chains.stepping import Rewards
from ninefold.chains.uniformization import expected_rewards, rewards_seconds

_FIRST_SIZE = 128
"""Squaring this many states takes 10 ms."""
_USUAL_STEPS = 2_000
"""Over all the states, this many cost about what a cluster's missions were timed at."""
_ABOVE_FLOOR = 2e6
"""A figure is given only if it is this many times the probability that was lost on the way."""
_UNDERFLOW = 1e-200
"""A loss below this comes from the range of a double, and more states would not mend it."""
_CAUTION = 1.75
"""Distant states are reached by more paths than near ones, so the loss falls more slowly than the chance of
the likeliest path: as its 1/1.75th power on a cluster of workstations, which was the slowest seen."""
_WORTH_SMALL_STEPS = 15
"""An attempt that may take this many seconds is come to by smaller ones, which may do."""


class Shares(NamedTuple):
    """A row for each time and a column for each set."""

    at: Floats
    mean: Floats
    error: Floats
    underflowed: bool
    """Whether some figure is 0 because a double cannot hold it."""


def _seconds(chain: Chain, size: int, times: Floats) -> float:
    jumps = chain.exit_rates().max() * times.max()
    return rewards_seconds(size, len(chain.rates) * size // chain.size, jumps, len(times))


def shares_seconds(chain: Chain, times: Floats) -> float:
    """A large chain is taken to settle after `_USUAL_STEPS`, which only following it can tell."""
    settling = rewards_seconds(chain.size, len(chain.rates), _USUAL_STEPS, len(times))
    return min(1.2 * _seconds(chain, chain.size, times), max(settling, 1.0))


def shares(chain: Chain, initial: Floats, sets: Numbers, times: Floats) -> Shares:
    """`sets` has a row for each state: whether it is in each set, or rewards from 0 to 1."""
    reached = chain.reachable(initial)
    chain, initial, sets = chain.within(reached), initial[reached], sets[reached]
    found = _on_likeliest(chain, initial, sets, times) or expected_rewards(chain, initial, sets * 1.0, times)
    figures, lost = np.hstack([found.at, found.mean]), np.where(times > 0, found.floor, 0)[:, None]
    unsure = (figures < _ABOVE_FLOOR * lost) & (lost < _UNDERFLOW) & np.tile(sets.any(axis=0), 2)
    figures[unsure] = 0
    error = found.error + (lost / np.where(figures > 0, figures, np.inf)).max(axis=1)
    return Shares(figures[:, : sets.shape[1]], figures[:, sets.shape[1] :], error, bool(unsure.any()))


def _on_likeliest(chain: Chain, initial: Floats, sets: Numbers, times: Floats) -> Rewards | None:
    """None if it takes nearly all the states."""
    size, whole = _FIRST_SIZE, _seconds(chain, chain.size, times)
    if size >= chain.size or whole < 10 * _seconds(chain, size, times):
        return None
    log_chances = chain.entered(initial).log_path_chances(chain.size)[:-1]
    by_likelihood = np.argsort(-log_chances)
    log_beyond = np.logaddexp.accumulate(log_chances[by_likelihood[::-1]])[::-1]
    while size < chain.size and _seconds(chain, size, times) <= 0.7 * whole:
        kept = np.zeros(chain.size, dtype=bool)
        kept[by_likelihood[:size]] = True
        found = _until_leaving(chain, initial, sets, times, kept)
        smallest = np.minimum(found.at, found.mean)[:, sets.any(axis=0)].min(axis=1)
        short = (times > 0) & (found.floor > _UNDERFLOW) & (smallest < _ABOVE_FLOOR * found.floor)
        if not short.any():
            return found
        wanted = 4 * size
        if smallest[short].all():
            shortfall = (np.log(_ABOVE_FLOOR * found.floor[short]) - np.log(smallest[short])).max() + 1
            enough = int(np.searchsorted(-log_beyond, _CAUTION * shortfall - log_beyond[size]))
            wanted = max(enough, 3 * size // 2)
        size = wanted if _seconds(chain, wanted, times) < _WORTH_SMALL_STEPS else min(wanted, 4 * size)
    return None


def _until_leaving(chain: Chain, initial: Floats, sets: Numbers, times: Floats, kept: Booleans) -> Rewards:
    """The chance of having left joins `floor`."""
    rewards = np.zeros((kept.sum() + 1, sets.shape[1] + 1))
    rewards[:-1, :-1], rewards[-1, -1] = sets[kept], 1
    watched = np.append(sets.any(axis=0), False)
    stopped, start = chain.until_leaving(kept), gathered(initial, kept)
    at, mean, error, floor = expected_rewards(stopped, start, rewards, times, watched)
    return Rewards(at[:, :-1], mean[:, :-1], error, floor + at[:, -1])
