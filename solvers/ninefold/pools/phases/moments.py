"""The published method: hyperexponential laws that match moments, at fixed orders.

A law of order l has weights yᵢ and rates θᵢ with Σ yᵢ/θᵢʲ = E Xʲ/j! for j < 2l (Zhernovyi, Aliyev and
Yeleyko, "Reliability of a series system with redundancy and one repair facility", 2020).
"""

import math
from typing import Any, ClassVar

import numpy as np

from ninefold.arrays import Floats
from ninefold.errors import UnsolvableError
from ninefold.laws.distribution import Phases
from ninefold.laws.moment_fit import MomentFitter
from ninefold.pools.estimates import Levels, LongRunEstimate, probabilities_of, totals_of, watched_logs
from ninefold.pools.method import Question, Terms
from ninefold.pools.phases.levels import long_run
from ninefold.pools.phases.long_run import first_top, long_run_by_phases
from ninefold.pools.phases.method import PhaseExpansion
from ninefold.pools.phases.model import FIRST_SHARE, PhaseModel, own_phase_count
from ninefold.pools.phases.refinement import Order, Plan, Refined
from ninefold.pools.problem import Problem

_MOST_NEGATIVE = 1e-3
_CIRCLE = np.exp(2j * np.pi * np.arange(24) / 24)
_USE_AUTO = "Set `method` to `auto`, which picks a method that suits these laws."


class MomentModel(PhaseModel):
    """Only the depth is refined; `disagreement` then judges the two orders."""

    def __init__(self, problem: Problem, precedents: dict[str, Refined] | None = None) -> None:
        super().__init__(problem, precedents)
        self._lifetime_fitter, self._repair_fitter = map(MomentFitter, (problem.lifetime, problem.repair))
        lifetime, repair = problem.moment_orders
        self._orders = Plan(
            int(min(lifetime, own_phase_count(problem.lifetime))),
            int(min(repair, own_phase_count(problem.repair))),
            depth=3,
        )

    def at_pace(self, pace: float) -> PhaseModel:
        return self

    def _fit_lifetime(self, order: int) -> Phases:
        return self._lifetime_fitter.fit(order)

    def _fit_repair(self, order: int) -> Phases:
        return self._repair_fitter.fit(order)

    def is_exact(self, plan: Plan, order: Order) -> bool:
        return order != "depth" or super().is_exact(plan, order)

    def allows(self, plan: Plan) -> bool:
        return super().allows(plan._replace(repair=1))

    def first_plan(self, top: int) -> Plan:
        full = self._orders._replace(depth=self.full_depth(self._orders))
        is_cheap = self.allows(full) and self.work(full, top) <= self.problem.budget.work * FIRST_SHARE
        return full if is_cheap else self._orders

    def variations(self, plan: Plan) -> list[tuple[PhaseModel, Plan]]:
        """Other fits to compare with; the first, where the repair is fitted, is the paper's own check.

        All orders of a moment fit can agree on a wrong answer, so a fit of another kind is among them.
        """
        orders: tuple[Order, ...] = ("repair", "lifetime")
        fitted = [order for order in orders if not self.has_own_phases(plan, order)]
        others: list[tuple[PhaseModel, Plan]] = [
            (self, plan.raised(order, -1 if getattr(plan, order) > 1 else 1)) for order in fitted
        ]
        if fitted:
            unlike = PhaseModel(self.problem)
            usual = unlike.first_plan(first_top(self.problem))
            lifetime = max(plan.lifetime, usual.lifetime) if "lifetime" in fitted else plan.lifetime
            others.append((unlike, Plan(lifetime, usual.repair, plan.depth)))
        return others


class Moments(PhaseExpansion):
    model_class: ClassVar[type[PhaseModel]] = MomentModel

    def suits(self, question: Question) -> bool:
        return question is Question.LONG_RUN or not self.problem.is_exponential

    def long_run(self, terms: Terms) -> LongRunEstimate:
        model = self.model
        if model.work(model.first_plan(top := first_top(self.problem)), top) > terms.budget.work:
            raise UnsolvableError.at(
                "/orders", f"The equations are too large at these orders; lower them. {_USE_AUTO}"
            )
        if not (found := long_run_by_phases(model, terms)):
            raise UnsolvableError.at(
                "/method", f"The moment fits give probabilities outside [0, 1] for these laws. {_USE_AUTO}"
            )
        estimate, plan = found
        probabilities = estimate.probabilities
        if (outside := max(-probabilities.min(), probabilities.max() - 1)) > _MOST_NEGATIVE:
            raise UnsolvableError.at(
                "/method",
                f"The moment fits give a probability {outside:.3g} outside [0, 1] for these laws. "
                + _USE_AUTO,
            )
        seen: list[Levels] = []
        top = len(probabilities) - 1

        def figures(other: PhaseModel, other_plan: Plan) -> Floats:
            seen.append(long_run(other.shop(other_plan, top), top))
            return watched_logs(totals_of(seen[-1], self.rules))

        errors = estimate.errors + model.disagreement(plan, watched_logs(estimate.totals), figures)
        is_own = model.has_own_phases(plan, "repair")
        fits = {
            "lifetime": _as_hyperexponential(model.lifetime_phases(plan.lifetime)),
            "repair": _as_hyperexponential(model.repair_phases(plan.repair)),
        }
        delta = 0.0 if is_own else _delta(probabilities, seen[0] if seen else None)
        details = {**estimate.details, "delta": delta, "fits": fits}
        return estimate._replace(method="moments", errors=errors, details=details)


def _delta(probabilities: Floats, lower: Levels | None) -> float | None:
    with np.errstate(all="ignore"):
        delta = float(abs(probabilities - probabilities_of(lower)).sum()) if lower else math.nan
    return delta if math.isfinite(delta) else None


def _as_hyperexponential(law: Phases) -> list[dict[str, Any]]:
    """The partial fractions of the transform. A rate that repeats has a term for each number of stages."""
    rates, repeats = np.unique(-np.linalg.eigvals(law.generator).astype(complex), return_counts=True)
    terms = [
        (rate, stages) for rate, count in zip(rates, repeats, strict=True) for stages in range(1, count + 1)
    ]
    # Cauchy's integral around each pole, on a circle well clear of the others.
    gaps = abs(rates[:, None] - rates) + np.diag(4 * abs(rates))
    steps = (gaps.min(axis=1)[:, None] / 8 * _CIRCLE).repeat(repeats, axis=0)
    poles, powers = (np.array(column)[:, None] for column in zip(*terms, strict=True))
    shifted = (steps - poles)[..., None, None] * np.eye(len(law.start)) - law.generator
    values = np.linalg.solve(shifted, law.exit) @ law.start
    weights = (values * (steps / poles) ** powers).mean(axis=1).tolist()
    return [
        {
            "weight_real": weight.real,
            "weight_imaginary": weight.imag if rate.imag else 0.0,
            "rate_real": rate.real,
            "rate_imaginary": rate.imag + 0.0,
            "stages": stages,
        }
        for (rate, stages), weight in zip(terms, weights, strict=True)
        if len(terms) == len(rates) or abs(weight) > 1e-13
    ]
