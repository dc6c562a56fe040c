"""The down time of a finite chain in a period taken at random from the long run."""

import numpy as np

from ninefold.arrays import Booleans, Floats
from ninefold.chains.chain import Chain
from ninefold.chains.occupation import ChainOccupation
from ninefold.chains.tail_inversion import SMALLEST, exceedance
from ninefold.indices import Figures
from ninefold.over_time.down_time import Tail
from ninefold.over_time.service_level import service_level
from ninefold.over_time.sla import Sla, SlaAnswer

TOLERANCE = 1e-6
_AIM = 1e-7
_MOST_TERMS = 4_096


class ChainDownTime:
    """An `Exceeding`. `probabilities` is the chain's long-run vector."""

    def __init__(self, chain: Chain, probabilities: Floats, up: Booleans, period: float) -> None:
        kept = probabilities > 0
        self._period, self._can_fail, self._floor = period, not up[kept].all(), 0.0
        self._transform = ChainOccupation(chain.within(kept), probabilities[kept], up[kept])

    def __call__(self, down_times: Floats) -> Tail:
        return self._tail(down_times, 0.0)

    def rough(self, down_times: Floats) -> Tail:
        return self._tail(down_times, self._floor)

    def _tail(self, down_times: Floats, floor: float) -> Tail:
        if not self._can_fail:
            return Tail(*np.zeros((2, len(down_times))))
        values, errors = exceedance(self._transform, self._period, down_times, _AIM, floor, _MOST_TERMS)
        self._floor = max(self._floor, 1e-3 * values.max())
        return Tail(values, np.where(values + errors > SMALLEST, errors, 0))


def chain_service_level(
    sla: Sla, chain: Chain, probabilities: Floats, up: Booleans, figures: Figures, error: float = 0.0
) -> SlaAnswer:
    """`probabilities` is the chain's long-run vector, in which 0 stands for what is too small to matter."""
    down_time = ChainDownTime(chain, probabilities, up, sla.period)
    return service_level(sla, down_time, TOLERANCE, figures, down_time.rough)


def service_level_seconds(states: int, transitions: int) -> float:
    """The cost of `chain_service_level`."""
    return 5e-3 + 2e-3 * min(states, 100) + 2e-5 * transitions
