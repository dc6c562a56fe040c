"""The rates of a pool with exponential laws, and what solving its chain gives."""

import sys
from typing import NamedTuple

from ninefold.arrays import Floats, Numbers
from ninefold.pools.estimates import PoolTotals
from ninefold.pools.rules import Rules


class ExponentialPool(NamedTuple):
    rules: Rules
    failure_rate: float
    repair_rate: float
    switchover_rate: float = 0.0

    def operating_failures(self, levels: Numbers) -> Floats:
        rates: Floats = self.rules.running(levels) * self.failure_rate
        return rates

    def spare_failures(self, levels: Numbers) -> Floats:
        rates: Floats = self.rules.in_stock(levels) * (self.rules.spare_pace * self.failure_rate)
        return rates

    def births(self, levels: Numbers) -> Floats:
        rates: Floats = self.rules.exposure(levels) * self.failure_rate
        return rates

    def deaths(self, levels: Numbers) -> Floats:
        rates: Floats = self.rules.in_repair(levels) * self.repair_rate
        return rates


class ChainSolution(NamedTuple):
    """The lists may be empty unless they were asked for; in them, inf is past a double's range."""

    totals: PoolTotals
    log_mttf: float
    probabilities: list[float]
    times_to_failure: list[float]
    times_to_recovery: list[float]
    error_estimate: float


def rounding_error(steps: int, log_weight: float) -> float:
    """Each ratio on the way to the first down state is rounded, and so are the logarithms of the sums."""
    return sys.float_info.epsilon * (2 * steps + 2 * abs(log_weight) + 16)
