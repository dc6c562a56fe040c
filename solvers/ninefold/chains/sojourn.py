"""P(D > x) for the time D that a chain spends down in a period: as it is if small, otherwise reduced."""

import itertools
from functools import cached_property

import numpy as np

from ninefold.arrays import Booleans, Floats
from ninefold.chains.chain import Chain
from ninefold.chains.occupation import ChainOccupation, Occupation, split_at
from ninefold.chains.reduction import reductions
from ninefold.chains.tail_inversion import SMALLEST, exceedance

_MOST_UP, _MOST_DOWN = 150, 40
"""Beyond either number of states, reducing them is quicker."""
_SECONDS_A_SERIES, _SECONDS_IN_ALL = 0.5, 5.0
"""Counted, not timed. A stiff pool of 3,000 units near its capacity converges within them."""
_FEWEST_TERMS, _MOST_TERMS = 256, 4_096
_ABOVE_A_MISS = 1e4
"""A state counts as rare if it is met at most this many times as often as x is exceeded."""


def meetings(probabilities: Floats, exits: Floats, period: float) -> Floats:
    """For each state, a bound on the probability that a period meets it."""
    return probabilities * (1 + period * exits)


class Sojourn:
    """For the `kept` states of a chain with this long-run vector. Some of them are up, and some down."""

    def __init__(
        self, chain: Chain, probabilities: Floats, up: Booleans, kept: Booleans, period: float
    ) -> None:
        self._period, self._exits = period, chain.exit_rates()[kept]
        self._chain, self._probabilities, self._up = chain.within(kept), probabilities[kept], up[kept]
        self._larger = reductions(self._chain, self._exits, self._probabilities, self._up, period)
        self._reduced: list[Occupation] = []
        self._enough: dict[float, int] = {}
        """For each aim, the reduction that was last found to meet it."""

    def exceedance(self, down_times: Floats, aim: float, floor: float) -> Floats:
        """Rows of figures and of absolute errors, which aim at `aim` × the larger of figure and `floor`."""
        if self._up.sum() > _MOST_UP or (~self._up).sum() > _MOST_DOWN:
            return self._by_reduction(down_times, aim, floor)
        found = self._inverted(self._whole, down_times, aim, floor)
        for place in np.flatnonzero(found[1] > 5 * aim * np.maximum(found[0], floor) + SMALLEST):
            found[:, place] = self._by_cause(down_times[place], found[:, place], aim, floor)
        return found

    @cached_property
    def _whole(self) -> Occupation:
        return ChainOccupation(self._chain, self._probabilities, self._up)

    def _inverted(self, model: Occupation, down_times: Floats, aim: float, floor: float) -> Floats:
        terms = int(min(max(_SECONDS_A_SERIES / model.seconds_per_term, _FEWEST_TERMS), _MOST_TERMS))
        return np.array(exceedance(model, self._period, down_times, aim, floor, terms))

    def _by_cause(self, down_time: float, found: Floats, aim: float, floor: float) -> Floats:
        """Just beyond what a thousand short outages add up to, one very rare long outage may decide.

        No one contour suits both causes, so they are inverted apart.
        """
        rare = meetings(self._probabilities, self._exits, self._period) < _ABOVE_A_MISS * found.sum()
        if rare.all() or not rare.any():
            return found
        causes = split_at(self._chain, self._probabilities, self._up, rare)
        apart = sum(self._inverted(each, np.array([down_time]), aim, floor)[:, 0] for each in causes)
        return min(found, np.asarray(apart), key=lambda each: each[1])

    def _reduction(self, place: int) -> Occupation | None:
        self._reduced += itertools.islice(self._larger, max(place + 1 - len(self._reduced), 0))
        return self._reduced[place] if place < len(self._reduced) else None

    def _by_reduction(self, down_times: Floats, aim: float, floor: float) -> Floats:
        """Each down time goes on to larger reductions until two agree."""
        found, open_ = np.full((2, len(down_times)), np.inf), np.arange(len(down_times))
        first, seconds = self._enough.get(aim, 0), 0.0
        for place in itertools.count(first):
            if not len(open_) or (seconds > _SECONDS_IN_ALL and place > first + 1):
                break
            if (model := self._reduction(place)) is None:
                break
            seconds -= model.seconds
            values, errors = self._inverted(model, down_times[open_], aim, floor)
            seconds += model.seconds
            change = abs(values - found[0, open_])
            found[:, open_] = values, errors + 3 * change
            open_ = open_[change > aim * np.maximum(values, floor) + 2 * errors]
            self._enough[aim] = max(place - 1, 0)
        return found
