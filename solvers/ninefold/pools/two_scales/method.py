"""Two time scales as a method."""

from ninefold.pools.method import Cost, Question
from ninefold.pools.rare_event.fleet import Fleet
from ninefold.pools.rare_event.method import BusyPeriodSampling
from ninefold.pools.two_scales.fleet import RenewalFleet

_MOST_LOAD = 0.35
"""Units in repair, on average. Beyond it the bias is past any usual tolerance."""


class TwoScales(BusyPeriodSampling):
    name = "two_scales"
    options = frozenset({"start_failure", "rebuild_failure", "switchover"})
    questions = frozenset({Question.LONG_RUN, Question.MTTF, Question.MISSIONS})
    shares = dict.fromkeys(questions, 0.1)

    def suits(self, question: Question) -> bool:
        rules = self.rules
        # Among hot units the spares are the youngest, so what befalls only them ties the ages together.
        are_alike = rules.spare_pace in (0, 1) and not (
            rules.spare_pace and rules.options - {"rebuild_failure"}
        )
        return (are_alike or not rules.spares) and super().suits(question) and self.occupancy <= _MOST_LOAD

    def cost(self, question: Question, error: float, size: float | None) -> Cost:
        times = len(self.problem.times) ** 0.7 if question is Question.MISSIONS else 1
        return Cost(0.1 * times * max(1e-3 / error, 1), 100e6)

    def fleet(self, question: Question) -> Fleet:
        return RenewalFleet(self.problem)
