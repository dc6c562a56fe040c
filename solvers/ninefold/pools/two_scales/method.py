"""Two time scales as a method."""

import math

from ninefold.pools.method import Cost, Question
from ninefold.pools.rare_event.fleet import Fleet
from ninefold.pools.rare_event.method import MOST_SPARES, BusyPeriodSampling, occupancy
from ninefold.pools.rare_event.sampling import LEAST_ERROR
from ninefold.pools.two_scales.fleet import RenewalFleet

_MOST_OCCUPANCY = 0.4
"""Beyond it the bias is past any usual tolerance."""


class TwoScales(BusyPeriodSampling):
    name = "two_scales"
    options = frozenset({"start_failure", "rebuild_failure", "switchover"})
    questions = frozenset({Question.LONG_RUN, Question.MTTF, Question.MISSIONS})

    def suits(self, question: Question) -> bool:
        problem, rules = self.problem, self.rules
        # Among hot units the spares are the youngest, so what befalls only them ties the ages together.
        are_independent = not rules.spare_pace or (
            rules.spare_pace == 1 and rules.options <= {"rebuild_failure"}
        )
        is_light = rules.spares <= MOST_SPARES and occupancy(problem) <= _MOST_OCCUPANCY
        return (are_independent or not rules.spares) and is_light and not problem.lifetime.has_atoms

    def cost(self, question: Question, error: float, size: float | None) -> Cost:
        times = len(self.problem.times) ** 0.7 if question is Question.MISSIONS else 1
        seconds = 0.1 * times * max(1e-3 / error, 1) * (1 + 100 * occupancy(self.problem))
        return Cost(seconds if error > LEAST_ERROR else math.inf, 100e6)

    def fleet(self, question: Question) -> Fleet:
        return RenewalFleet(self.problem)
