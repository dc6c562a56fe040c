"""What is asked of a pool, in the terms that the methods work in, and how much work they may spend."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ninefold.laws.distribution import Distribution
from ninefold.over_time.sla import Sla
from ninefold.pools.rules import Rules

EVENTS_PER_SECOND = 2.5e7
"""Of the plain simulator on one core, as measured on a pool of seven units."""


class Budget(NamedTuple):
    """Counted in operations and events, not by the clock, so that an answer is the same on any machine."""

    work: float
    """For numerical methods, in nominal seconds."""
    events: int
    """For simulations."""
    bytes: float = 200e6
    """No method starts on a plan that would take more. With the compiler loaded, a process has 300 MB."""

    @property
    def seconds(self) -> float:
        """The most that any one method may be expected to take."""
        return max(self.work, self.events / EVENTS_PER_SECOND)


BUDGETS = {
    "quick": Budget(0.5, 20_000_000),
    "standard": Budget(10.0, 500_000_000),
    "thorough": Budget(150.0, 10_000_000_000, 400e6),
}


@dataclass(frozen=True)
class Problem:
    rules: Rules
    lifetime: Distribution
    repair: Distribution
    """Never read if there are no repairers."""
    switchover: Distribution | None = None
    tolerance: float = 1e-3
    budget: Budget = BUDGETS["standard"]
    seed: int = 0
    times: tuple[float, ...] = ()
    """The mission times, so that a method can prepare for all its questions at once."""
    sla: Sla | None = None
    lists_states: bool = True
    """Whether the probability of every level is wanted."""
    moment_orders: tuple[int, int] = (4, 6)
    """Of the lifetime and the repair, for the published method."""

    @cached_property
    def failure_rate(self) -> float:
        """Of all units together while none is failed."""
        return float(self.rules.exposure(0)) / self.lifetime.mean

    @property
    def load(self) -> float:
        """The work that failures bring, over what the repairers can do."""
        return self.failure_rate * self.repair.mean / self.rules.crew

    @property
    def rough_unavailability(self) -> float:
        """Its order of magnitude, from the means alone: the chance of more failed units than spares."""
        rules = self.rules
        if not rules.crew:
            return 1.0
        busy, queued = min(rules.crew, rules.spares + 1), max(rules.spares + 1 - rules.crew, 0)
        log_chance = (
            busy * math.log(self.load * rules.crew) - math.lgamma(busy + 1) + queued * math.log(self.load)
        )
        switching = self.failure_rate * self.switchover.mean if self.switchover else 0.0
        return min(math.exp(min(log_chance, 0)) + switching, 0.5)

    @property
    def is_exponential(self) -> bool:
        laws = (self.lifetime, self.repair if self.rules.crew else None, self.switchover)
        return all(law.is_exponential for law in laws if law)

    @property
    def backlog_level(self) -> int:
        """The level at which the repairers catch up with the failures, or the last one that is up."""
        rules = self.rules
        balance = rules.units + rules.spares - rules.crew * self.lifetime.mean / self.repair.mean
        return int(max(balance, rules.spares))
