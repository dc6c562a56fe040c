"""A control variate: the busy periods that climb straight to an outage, with no repair ending on the way.

They are most of a rare outage. With a hazard of 1, and a discount exp(−aτ), their density at the time τ after
the start is an integral over the ages x₁ = τ > x₂ > … of the failures,

    W₁(τ),    Wᵢ(x) = Ḡ(x)^rᵢ ∫₀ˣ Wᵢ₊₁,

where Ḡ is the repair's survival function and the i-th failure starts rᵢ repairs. The same paths estimate
that too, and their known error corrects the figure: Asmussen and Glynn, Stochastic Simulation, V.2.
"""

import numpy as np

from ninefold.arrays import Floats
from ninefold.pools.rare_event.paths import Paths
from ninefold.pools.rare_event.proposal import EDGES, REPAIR, Proposal
from ninefold.simulation.tables import TIME, hazards_at, times_at

_STEP = 0.002
"""Of the grid, in ln x. The integrals are then right to about 2e-5."""


class Climbs:
    """There is one climb of single failures, and with read errors another that ends in one."""

    def __init__(self, proposal: Proposal, discount: float) -> None:
        rules, knots = proposal.problem.rules, proposal.repair_knots
        self.discount, self._spares = discount, rules.spares
        last = min(float(times_at(knots, EDGES[-1:])[0]), proposal.horizon, 200 / discount)
        even = last * np.exp(-np.arange(0, np.log(last / min(proposal.time_scale, last)) + 9, _STEP))
        ages = np.unique(np.r_[0, even, knots[:, TIME], proposal.problem.repair.atoms.times * (1 - 1e-12)])
        self._ages = ages[ages <= last]
        survival = np.exp(-hazards_at(knots, self._ages)[0])
        misread = rules.rebuild_failure
        climbs = [(np.arange(rules.spares + 2), 1 - misread)]
        if misread:
            climbs.append((np.r_[: rules.spares, rules.spares + 1], misread))
        self.failures = np.array([len(levels) - 1 for levels, _ in climbs])
        self._totals = np.array(
            [
                [chance * self._integral(survival, repairs) for repairs in (started[:-1], started)]
                for started, chance in (
                    (np.diff(rules.in_repair(levels)), chance) for levels, chance in climbs
                )
            ]
        )

    def _integral(self, survival: Floats, repairs: Floats) -> Floats:
        total, widths = np.ones(len(survival)), np.diff(self._ages)
        for place in range(len(repairs) - 1, -1, -1):
            density = total * survival ** repairs[place] * np.exp(-self.discount * self._ages * (place == 0))
            total = np.append(0, np.cumsum(widths * (density[1:] + density[:-1]) / 2))
        return total

    def expected(self, times: Floats) -> Floats:
        """By climb: its outages, and its down time, up to these times after the start."""
        return np.array([[np.interp(times, self._ages, total) for total in climb] for climb in self._totals])

    def weights(self, paths: Paths) -> tuple[Floats, Floats]:
        """By climb and event, undiscounted: of its outage, and of the wait that ends in the first repair."""
        events = paths.events
        straight, opens, down = (
            np.zeros(len(events.path)),
            *np.zeros((2, len(self.failures), len(events.path))),
        )
        for done, step in enumerate(paths.steps[: self._spares + 2]):
            before = straight[events.previous[step]] if done else 1
            straight[step] = (events.level[step] >= done) * before * events.factor[step]
            for climb, count in enumerate(self.failures):
                if done == count - 1:
                    opens[climb, step] = (
                        straight[step] * (events.level[step] == done) * (events.outage[step] > 0)
                    )
                elif done == count:
                    is_next = (opens[climb, events.previous[step]] > 0) & (events.kind[step] <= REPAIR)
                    down[climb, step] = straight[step] * is_next
        return opens, down


def climbs_of(proposal: Proposal, discount: float) -> Climbs | None:
    """None where other ways to an outage may matter more."""
    is_plain = proposal.problem.rules.options <= {"rebuild_failure"}
    return Climbs(proposal, discount) if is_plain and discount > 0 else None
