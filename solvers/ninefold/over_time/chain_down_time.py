"""The down time of a finite chain in a period taken at random from the long run.

A period of length t meets a set S of states with a probability of at most Σ_S πᵢ(1 + qᵢt). So the rarest
states are left out, and that sum joins the error. What remains is solved as it is, or reduced if it is large.
"""

import numpy as np

from ninefold.arrays import Booleans, Floats
from ninefold.chains.chain import Chain
from ninefold.chains.sojourn import Sojourn, meetings
from ninefold.chains.tail_inversion import SMALLEST
from ninefold.errors import UnsolvableError
from ninefold.indices import Figures
from ninefold.over_time.down_time import Tail
from ninefold.over_time.service_level import ROUGH_FLOOR, service_level
from ninefold.over_time.sla import Sla, SlaAnswer

TOLERANCE = 1e-6
_AIM, _ROUGH_AIM = 1e-7, 1e-6
"""For each of the errors that add up: of leaving states out, of reducing, and of inverting."""


class ChainDownTime:
    """An `Exceeding`. `probabilities` is the chain's long-run vector, with a relative `error`."""

    def __init__(
        self, chain: Chain, probabilities: Floats, up: Booleans, period: float, error: float = 0
    ) -> None:
        self._chain, self._probabilities, self._up = chain, probabilities, up
        self._period, self._error = period, error
        chances = meetings(probabilities, chain.exit_rates(), period)
        self._rarest = np.argsort(chances)
        self._left_out = np.append(0, np.cumsum(chances[self._rarest]))
        self._parts: dict[int, Sojourn] = {}
        self._outage = min(float(chances[~up].sum()), 1.0)
        """A bound, until it has been computed."""
        self.underflowed = False

    def __call__(self, down_times: Floats) -> Tail:
        return self._tail(down_times, _AIM, 0.0)

    def rough(self, down_times: Floats) -> Tail:
        return self._tail(down_times, _ROUGH_AIM, ROUGH_FLOOR * self._outage)

    def _tail(self, down_times: Floats, aim: float, floor: float) -> Tail:
        negligible = _AIM * ROUGH_FLOOR * self._outage
        while True:
            count = self._droppable(max(negligible, SMALLEST))
            left_out = float(self._left_out[count])
            found = self._without(count, down_times, aim, max(floor, left_out / aim))
            needed = aim * max(float(found.probabilities.min()), floor)
            if left_out <= max(needed, SMALLEST):
                break
            # A figure below what was left out says nothing of how much more is needed.
            is_known = found.probabilities.min() > 10 * left_out
            negligible = needed / 2 if is_known else left_out * min(left_out / self._outage, 1e-3)
        if (down_times == 0).any():
            self._outage = float(found.probabilities.max())
        errors = found.errors + left_out + self._error * found.probabilities
        lost = found.probabilities + errors < SMALLEST / _AIM
        self.underflowed |= bool(not floor and self._outage and lost.any())
        return Tail(found.probabilities * ~lost, errors * ~lost)

    def _droppable(self, negligible: float) -> int:
        """How many states to leave out. A part that is at hand serves if it is not much larger."""
        most = int(self._left_out.searchsorted(negligible, "right")) - 1
        at_hand = (each for each in self._parts if 0 <= most - each <= (self._chain.size - most) // 4)
        return max(at_hand, default=most)

    def _without(self, count: int, down_times: Floats, aim: float, floor: float) -> Tail:
        kept = np.ones(self._chain.size, dtype=bool)
        kept[self._rarest[:count]] = False
        if (never_down := self._up[kept].all()) or not self._up[kept].any():
            return Tail(np.full(len(down_times), 0.0 if never_down else 1.0), np.zeros(len(down_times)))
        if count not in self._parts:
            self._parts[count] = Sojourn(self._chain, self._probabilities, self._up, kept, self._period)
        return Tail(*self._parts[count].exceedance(down_times, aim, floor))


def chain_service_level(
    sla: Sla, chain: Chain, probabilities: Floats, up: Booleans, figures: Figures, error: float = 0.0
) -> SlaAnswer:
    """`probabilities` is the chain's long-run vector, in which 0 stands for what is too small to matter."""
    down_time = ChainDownTime(chain, probabilities, up, sla.period, error)
    try:
        answer = service_level(sla, down_time, TOLERANCE, figures, down_time.rough)
    except UnsolvableError as refusal:
        raise refusal.under("/sla") from None
    if down_time.underflowed:
        figures.flag("out_of_range", "sla")
    return answer


def service_level_seconds(states: int, transitions: int) -> float:
    """The cost of `chain_service_level`, if all the states matter."""
    return 1e-2 + 2e-3 * min(states, 300) + 1e-5 * transitions
