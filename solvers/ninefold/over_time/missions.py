"""The figures at mission times, and how a finite chain gives them."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csgraph

from ninefold.arrays import Booleans, Floats
from ninefold.chains.chain import Chain, position
from ninefold.chains.uniformization import MAX_SQUARED, Rewards, expected_rewards, rewards_seconds
from ninefold.errors import UnsolvableError
from ninefold.indices import Figures, TransientPoint
from ninefold.progress import span

SECONDS_PER_POINT = 1e-5
_LIKELIEST = (128, 512, 2_048)
"""A large chain is first tried on this many of its likeliest states."""
_ABOVE_FLOOR = 1e7
"""A figure is given only if it is this many times the probability that was lost on the way."""
_UNDERFLOW = 1e-200
"""A loss below this comes from the range of a double, and more states would not mend it."""


class Curves(NamedTuple):
    """A row for each time. The first two columns are for up and down, and a model may add more."""

    survival: Floats
    """Reliability and unreliability."""
    at: Floats
    mean: Floats
    """`at`, averaged over (0, t)."""
    error: Floats

    def entries(self, times: Sequence[float]) -> Iterator[dict[str, Any]]:
        """The fields of each `TransientPoint`."""
        spent = _completed(self.mean) * np.array(times)[:, None]
        table = np.column_stack([times, _completed(self.survival), _completed(self.at), spent]).tolist()
        for row, error in zip(table, self.error.tolist(), strict=True):
            yield dict(zip(_FIELDS, [*row, error if math.isfinite(error) else None], strict=True))

    def points(self, times: Sequence[float]) -> list[TransientPoint]:
        return [TransientPoint(**entry) for entry in self.entries(times)]


_FIELDS = tuple(TransientPoint.model_fields)


def _completed(shares: Floats) -> Floats:
    """Of two shares that add up to 1, the smaller is known best, and the larger follows from it."""
    smaller = np.clip(shares[:, :2].min(axis=1, keepdims=True), 0, 0.5)
    first_is_smaller = shares[:, :1] < shares[:, 1:2]
    return np.asarray(np.where(np.hstack([first_is_smaller, ~first_is_smaller]), smaller, 1 - smaller))


def too_stiff(states: int, jumps: float) -> UnsolvableError:
    return UnsolvableError.at(
        "/times",
        f"{states:,} states matter here, and the fastest is left {jumps:.1g} times in the longest mission. "
        f"Above {MAX_SQUARED:,} states the work grows with both. Shorten the longest time, use fewer states, "
        "or remove `times`: the long-run figures have no such limit.",
    )


def _whole_seconds(chain: Chain, times: Floats) -> float:
    return rewards_seconds(chain.size, len(chain.rates), chain.exit_rates().max() * times.max(), len(times))


def _attempts(chain: Chain, times: Floats) -> Iterator[tuple[int, float]]:
    """How many states to keep in each attempt, and its cost."""
    whole, jumps = _whole_seconds(chain, times), chain.exit_rates().max() * times.max()
    for size in _LIKELIEST:
        seconds = rewards_seconds(size, len(chain.rates) * size // chain.size, jumps, len(times))
        if size < chain.size and 10 * seconds < whole:
            yield size, seconds
    if whole < math.inf:
        yield chain.size, whole


def chain_seconds(chain: Chain, times: Sequence[float]) -> float:
    """The cost of `chain_curves`, which follows the chain once whole and once until it is first down."""
    return 2 * sum(seconds for _, seconds in _attempts(chain, np.array(times))) + SECONDS_PER_POINT * len(
        times
    )


def chain_curves(
    chain: Chain, start: int, up: Booleans, times: Sequence[float], figures: Figures, *others: Booleans
) -> Curves:
    """`others` are further sets of states, each of which adds a column to `at` and `mean`."""
    moments = np.array(times)
    with span(0, 0.6):
        whole = _shares(chain, start, np.column_stack([up, ~up, *others]), moments, figures)
    stopped = chain.until_leaving(up)
    failed = np.arange(stopped.size) == stopped.size - 1
    with span(0.6, 1):
        first = _shares(stopped, position(start, up), np.column_stack([~failed, failed]), moments, figures)
    return Curves(
        first.at, whole.at, whole.mean, np.where(moments > 0, np.maximum(whole.error, first.error), 0)
    )


def _shares(chain: Chain, start: int, sets: Booleans, times: Floats, figures: Figures) -> Rewards:
    """The probability of each set of states. One too small to trust is 0, with a warning."""
    reached = chain.reachable(start)
    chain, start, sets = chain.within(reached), position(start, reached), sets[reached]
    possible = sets.any(axis=0)
    for size, _ in _attempts(chain, times):
        if size == chain.size:
            found = expected_rewards(chain, start, sets.astype(float), times)
        else:
            found = _among_likeliest(chain, start, sets, times, size)
        lost = np.where(times > 0, found.floor, 0)[:, None]
        both = np.hstack([found.at, found.mean])
        unsure = (both < _ABOVE_FLOOR * lost) & np.tile(possible, 2)
        if size == chain.size or not (unsure & (lost > _UNDERFLOW)).any():
            break
    else:
        raise too_stiff(chain.size, chain.exit_rates().max() * times.max())
    if unsure.any():
        figures.flag("out_of_range", "transient")
    both[unsure] = 0
    error = found.error + (lost / np.where(both > 0, both, np.inf)).max(axis=1)
    return Rewards(both[:, : sets.shape[1]], both[:, sets.shape[1] :], error, found.floor)


def _among_likeliest(chain: Chain, start: int, sets: Booleans, times: Floats, size: int) -> Rewards:
    """Follows the chain until it first leaves its likeliest states; the chance of that joins `floor`."""
    surprise = np.log(chain.exit_rates()[chain.sources]) - np.log(chain.rates) + 1e-3
    distances = csgraph.dijkstra(chain._replace(rates=surprise).matrix(), indices=[start])[0]
    kept = np.zeros(chain.size, dtype=bool)
    kept[np.argsort(distances)[:size]] = True
    rewards = np.zeros((size + 1, sets.shape[1] + 1))
    rewards[:-1, :-1], rewards[-1, -1] = sets[kept], 1
    at, mean, error, floor = expected_rewards(
        chain.until_leaving(kept), position(start, kept), rewards, times
    )
    return Rewards(at[:, :-1], mean[:, :-1], error, floor + at[:, -1])
