"""What the sampling of busy periods must be told about the units' ages."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Floats
from ninefold.pools.problem import Problem
from ninefold.pools.rare_event.paths import Paths
from ninefold.pools.rare_event.proposal import CENTRES, NATURAL
from ninefold.pools.rare_event.renewal_density import RenewalDensity
from ninefold.simulation.tables import knots_of, times_at

_FORGOTTEN = 1e-4
"""The share of its first excess that is left in the rate of outages when a fleet counts as settled."""


class Weights(NamedTuple):
    """Each has a row for each repeat of the paths."""

    events: Floats
    """The likelihood ratio of a path up to and with each event, times `idle`."""
    idle: Floats
    """By path: the chance that no busy period is on at its start."""
    unfailed: Floats
    """By path: 1 if there was no outage before its start, else 0."""
    first_outages: Floats | None = None
    """Of each stream's runs from new."""
    doubts: Floats | None = None
    """The relative bias that `events` may have."""


class Fleet(ABC):
    repeats = 1
    """How many starts each path is worth."""
    is_poisson = False
    """Whether first outages are taken to come at the rate of all outages, whatever came before."""
    settled_span = 4.0
    """How many settling times a run from new is followed for."""
    seconds = 0.0
    """Nominal, spent so far."""

    def __init__(self, problem: Problem) -> None:
        rules = problem.rules
        self.problem, self.knots, self.is_hot = problem, knots_of(problem.lifetime), rules.spare_pace == 1
        self.count = rules.units + rules.spares * self.is_hot
        self.renewals: dict[float, RenewalDensity] = {}

    @cached_property
    def repairs(self) -> tuple[Floats, Floats]:
        """Times and their chances that stand for the repair's law, with its mean."""
        chances = NATURAL[is_likely := NATURAL > 1e-12] / NATURAL[is_likely].sum()
        times = times_at(knots_of(self.problem.repair), CENTRES[is_likely])
        return times * self.problem.repair.mean / (chances @ times), chances

    @cached_property
    def settling_time(self) -> float:
        return settling_time(self.problem)

    @abstractmethod
    def weigh_settled(self, paths: Paths, uniforms: Floats) -> Weights:
        """Of the paths in the long run. It is given a uniform number for each repeat of each."""

    def renewal(self, horizon: float) -> RenewalDensity:
        """Of one unit if the spares are hot, else of one position; in the long run for a horizon of 0."""
        if horizon not in self.renewals:
            span, (times, chances) = horizon and min(horizon, self.settling_time), self.repairs
            limit = 1 / (self.problem.lifetime.mean + self.is_hot * self.problem.repair.mean)
            self.renewals[horizon] = RenewalDensity(self.knots, times * self.is_hot, chances, span, limit)
        return self.renewals[horizon]

    def usual_rates(self, times: Floats, horizon: float) -> Floats:
        """About the rate of failures in an idle pool at these times from new."""
        return self.count * self.renewal(horizon).at(times)[0]

    def disturbance(self, unavailability: float, outages_a_life: float) -> float:
        """The relative bias of the long run from leaving out what outages do to the ages."""
        return 0.0

    def clustering(self, total: float, time: float) -> float:
        """The relative bias that `is_poisson` may put into this cumulative hazard at this time."""
        return 0.0

    @abstractmethod
    def weigh(
        self, paths: Paths, starts: Floats, horizon: float, *, to_first_outage: bool = False
    ) -> Weights:
        """Of the paths when they start at these times after all units were new; a negative one is skipped.

        The paths are those of the first stream, then of the second, and so on.
        """


def settling_time(problem: Problem) -> float:
    """After which a pool has forgotten that its units were new together.

    The renewal density nears 1/μ as E(X − t)⁺/μ² in a long tail, and its waves shrink by the peak of the
    lifetime's characteristic function in each life: Feller, vol. 2, chapter XI.
    """
    rules, life = problem.rules, problem.lifetime
    if not rules.crew:
        return math.inf
    left = _FORGOTTEN / (rules.spares + 1)
    shop = 10 * problem.repair.mean * (1 + problem.repair.cv**2) / max(1 - problem.load, 0.05) ** 2
    if life.is_exponential:
        return shop
    *quartiles, last = life.time_at_hazard([0.29, 0.69, 1.39, 80])
    grid = np.geomspace(life.mean, max(last, 2 * life.mean), 200)
    beyond = np.cumsum((life.sf(grid) * np.gradient(grid))[::-1])[::-1]
    tail = grid[np.argmax(np.append(beyond[:-1], 0) < left * life.mean)]
    periods = np.maximum([life.mean, *quartiles], life.mean / 4)
    peaks = np.abs(life.transform(2j * np.pi / periods))
    waves = float(np.max(periods * math.log(left) / np.log(np.clip(peaks, 1e-9, 1 - 1e-12))))
    # Warm spares take turns, so it takes longer for each unit to have run.
    return max(float(tail), waves) * (1 + rules.is_warm * rules.spares / rules.units) + shop
