"""A request in the terms that the methods work in, and how much work each may spend."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ninefold.models.exponential_pool import ExponentialPool
from ninefold.models.hyperexp.contract import Effort, HyperexpRequest
from ninefold.pools.phases.fleets import Layout
from ninefold.pools.simulation.experiment import MAX_SIMULATED_UNITS, Experiment

if TYPE_CHECKING:
    from ninefold.models.hyperexp.refinement import Refined

EVENTS_PER_SECOND = 2.5e7


class Budget(NamedTuple):
    work: float
    """For phases, in nominal seconds: a count of operations, so the same on any machine."""
    events: int


BUDGETS: dict[Effort, Budget] = {
    "quick": Budget(0.5, 20_000_000),
    "standard": Budget(10.0, 500_000_000),
    "thorough": Budget(150.0, 10_000_000_000),
}

Precedents = dict[str, "Refined"]
"""What each refinement settled on, by its subject."""


class Problem:
    def __init__(self, request: HyperexpRequest, precedents: Precedents | None = None) -> None:
        self.request, self.tolerance, self.budget = request, request.tolerance, BUDGETS[request.effort]
        self.precedents = {} if precedents is None else precedents
        self.lifetime = request.lifetime.distribution(request.unit)
        self.repair = request.repair.distribution(request.unit)
        # A repairer who can never have work changes nothing, and a smaller crew has better methods.
        crew = min(request.crew, request.most_failed)
        self.layout = Layout(request.units, request.spares, crew, request.spare_pace, request.fail_while_down)
        self.experiment = Experiment(self.layout, self.lifetime, self.repair, request.seed)

    @cached_property
    def failure_rate(self) -> float:
        """Of the whole fleet while nothing is failed."""
        return float(self.layout.load_at(np.zeros(1))[0]) / self.lifetime.mean

    @property
    def load(self) -> float:
        """The work that failures bring, over what the shop can do."""
        return self.failure_rate * self.repair.mean / self.layout.crew

    @property
    def exponential_pool(self) -> ExponentialPool:
        """The pool with the same means."""
        return ExponentialPool(self.request, 1 / self.lifetime.mean, 1 / self.repair.mean)

    @property
    def is_exponential(self) -> bool:
        return self.lifetime.is_exponential and self.repair.is_exponential

    @property
    def only_means_matter(self) -> bool:
        """Whether the long run is that of the exponential pool, by the insensitivity of such queues."""
        layout = self.layout
        nobody_waits = layout.crew == layout.top
        if self.lifetime.is_exponential:
            return self.repair.is_exponential or nobody_waits
        if layout.spares:
            return False
        if not layout.fail_while_down:
            return True
        # Fixed times can lock units in step for ever.
        return self.repair.is_exponential or (
            nobody_waits and not (self.lifetime.has_atoms and self.repair.has_atoms)
        )

    @property
    def can_be_simulated(self) -> bool:
        return self.layout.units + self.layout.spares <= MAX_SIMULATED_UNITS

    def events_to_simulate(self, outages_per_failure: float, error: float) -> float:
        """About how many events a simulation needs for this relative error in the unavailability."""
        if not self.can_be_simulated or not outages_per_failure > 0:
            return math.inf
        warm_up = 3_000.0 * (self.layout.units + self.layout.spares)
        return max(16 * (1 + self.repair.cv**2) / outages_per_failure / error**2, warm_up)
