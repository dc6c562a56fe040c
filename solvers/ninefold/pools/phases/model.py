"""A pool with phases standing in for its laws: which fits, how large, and at what cost."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from ninefold.arrays import Floats
from ninefold.laws.distribution import Distribution, Phases
from ninefold.laws.moment_fit import tilted_moment_fit
from ninefold.laws.transform_fit import TransformFitter, Window
from ninefold.pools.phases.fleets import Fleet, ageing_count, fleet_for
from ninefold.pools.phases.refinement import Goal, Order, Plan, Refined, Refinement
from ninefold.pools.phases.shops import CrewShop, RepairModes, Shop, SingleShop, repair_modes
from ninefold.pools.phases.systematic_errors import SystematicErrors
from ninefold.pools.phases.work import FLEETS_KEPT, solve_seconds
from ninefold.pools.problem import Problem

MOST = Plan(lifetime=14, repair=16, depth=40)
_SHARP_REPAIR = 3
"""Sharpness × mean, a cv of about 0.13, from which a repair's fits were seen to converge slowly."""
_KEPT_BELOW = 0.02
"""Nominal seconds of a solve whose inverses are small enough to keep."""
_FEW_PHASES = 6
"""A law with no more phases of its own starts with them."""
_FIRST_FITS = Plan(lifetime=4, repair=5, depth=3)
"""The lowest orders that leave two steps below them to judge by, and that often meet the default
tolerance."""
_WINDOWS = {"low orders": (1.5, 0.4), "high orders": (1.0, 0.6), "from new": (0.5, 0.6)}
_HIGH_ORDER = 7
"""The focus and the angle of a lifetime's fit, set by trial for quick convergence. High orders look through a
wider window, so that they do not merely repeat the low ones."""
_LOW_REPAIR = 8
"""Repair fits up to this order share one short list of arrival counts."""
_EXACT_WORTH, _FULL_DEPTH_WORTH = 0.03, 2
"""A first plan has the full depth if that gives an exact answer in so many nominal seconds, or takes at most
so many times the work."""
FIRST_SHARE = 0.05
"""Of the budget: what a first plan should take at most."""
_STRONG_SURGE = 10
"""A factor on the rate of outages."""


def own_phase_count(law: Distribution) -> float:
    """Infinite where the law has no phases that the level solver can use."""
    return math.inf if law.phase_count is None or law.has_atoms else law.phase_count


class PhaseModel:
    """`pace`, if given, is the rate of what is asked; the whole lifetime then matters, not just its start."""

    def __init__(
        self, problem: Problem, precedents: dict[str, Refined] | None = None, pace: float | None = None
    ) -> None:
        self.problem, self.rules, self._pace = problem, problem.rules, pace
        self._precedents = {} if precedents is None else precedents
        self.lifetime_phases = cache(self._fit_lifetime)
        self.repair_phases = cache(self._fit_repair)
        self._fleet = lru_cache(FLEETS_KEPT)(self._build_fleet)
        self._modes = cache(self._build_modes)
        self._shops: dict[Plan, Shop] = {}
        self._fitter = cache(TransformFitter)
        self._arrivals = cache(problem.repair.arrivals)
        self.work = cache(partial(solve_seconds, self.rules, problem.budget.bytes))
        self.systematic_errors = SystematicErrors(problem)

    def at_pace(self, pace: float) -> "PhaseModel":
        return PhaseModel(self.problem, self._precedents, pace)

    def variations(self, plan: Plan) -> list[tuple["PhaseModel", Plan]]:
        """Other fits to compare with, where refining the plan does not judge its fits."""
        return []

    def disagreement(self, plan: Plan, logs: Floats, solve: Callable[["PhaseModel", Plan], Floats]) -> Floats:
        """For each figure, given as a logarithm: twice its largest relative difference from `variations`."""
        worst = np.zeros_like(logs)
        for model, other_plan in self.variations(plan):
            with np.errstate(all="ignore"):
                try:
                    other = solve(model, other_plan)
                except (np.linalg.LinAlgError, ArithmeticError):
                    return np.full_like(logs, np.inf)
                gap = np.where(other == logs, 0, abs(other - logs))
                worst = np.maximum(worst, np.where(gap < 100, np.expm1(gap), np.inf))
        return 2 * worst

    def _fit_lifetime(self, order: int) -> Phases:
        problem = self.problem
        if order >= own_phase_count(problem.lifetime):
            return problem.lifetime.phases()
        pace = 2 * (self._busy_rate + self.rules.crew**0.5 / problem.repair.mean)
        if self._pace is not None:
            window = Window(max(pace, self._pace), *_WINDOWS["from new"])
        else:
            # The relaxation time of the queue, as in heavy traffic.
            slack = max(1 - problem.load, 1e-3)
            memory = problem.repair.mean * (1 + problem.repair.cv**2) / (2 * self.rules.crew * slack**2)
            window = Window(pace, *_WINDOWS["low orders" if order < _HIGH_ORDER else "high orders"], memory)
        return self._fitter(problem.lifetime, window).fit(order)

    @cached_property
    def _busy_rate(self) -> float:
        """The rate of failures at the levels where the pool spends its time."""
        return min(self.problem.failure_rate, 3 * self.rules.crew / self.problem.repair.mean)

    def _fit_repair(self, order: int) -> Phases:
        repair = self.problem.repair
        if order >= own_phase_count(repair):
            return repair.phases()
        rate, crew = self._busy_rate, self.rules.crew
        if crew > 1:
            # To one repair, the others that may end first are like further failures. The more spares, the
            # longer the repairs that bring an outage.
            rate = (rate + crew / repair.mean) / max(self.rules.spares + crew, crew + 1)
        rate += self._pace or 0.0
        counts = self._arrivals(rate, 2 * _LOW_REPAIR - 2 if order <= _LOW_REPAIR else 2 * MOST.repair)
        return tilted_moment_fit(counts, rate, repair.mean, order)

    def _build_fleet(self, order: int, depth: int) -> Fleet:
        return fleet_for(self.rules, self.lifetime_phases(order), depth)

    def _build_modes(self, order: int, real: bool) -> RepairModes:
        return repair_modes(self.repair_phases(order), real=real)

    def shop(self, plan: Plan, top: int, shift: complex = 0.0) -> Shop:
        fleet = self._fleet(plan.lifetime, min(plan.depth, self.full_depth(plan)))
        if self.rules.crew > 1:
            return CrewShop(fleet, self.repair_phases(plan.repair), plan.depth, top, shift)
        if isinstance(shift, complex) or self.work(plan, self.rules.top) > _KEPT_BELOW:
            return SingleShop(fleet, self._modes(plan.repair, not isinstance(shift, complex)), shift)
        # A small shop is kept, since the time to failure can use its inverses again.
        if plan not in self._shops:
            self._shops[plan] = SingleShop(fleet, self._modes(plan.repair, True))
        return self._shops[plan]

    def full_depth(self, plan: Plan) -> int:
        rules = self.rules
        fleet = ageing_count(rules, 0) + rules.spares * rules.is_warm
        return fleet * (plan.lifetime > 1) + rules.crew * (rules.crew > 1 and plan.repair > 1)

    def is_exact(self, plan: Plan, order: Order) -> bool:
        return plan.depth >= self.full_depth(plan) if order == "depth" else self.has_own_phases(plan, order)

    def has_own_phases(self, plan: Plan, order: Order) -> bool:
        law = self.problem.lifetime if order == "lifetime" else self.problem.repair
        return bool(getattr(plan, order) >= own_phase_count(law))

    def caution(self, plan: Plan, order: Order) -> float:
        # Fits to a step or a sharp peak converge only as a power of the order, where the answer feels it:
        # at a mission time, and among repairs that race each other.
        repair = self.problem.repair
        if order == "lifetime":
            is_slow = bool(self._pace) and self.problem.lifetime.has_edges
        else:
            is_slow = self.rules.crew > 1 and repair.sharpness * repair.mean > _SHARP_REPAIR
        return float(getattr(plan, order)) if is_slow else 1.0

    def allows(self, plan: Plan) -> bool:
        own_repair = plan.repair == own_phase_count(self.problem.repair)
        return min(plan.lifetime, plan.repair, plan.depth + 1) >= 1 and (
            plan.lifetime <= MOST.lifetime
            and (own_repair or plan.repair <= MOST.repair)
            and plan.depth <= MOST.depth
        )

    def first_plan(self, top: int) -> Plan:
        """The laws' own phases where they are few, and the full depth where that costs little."""
        lifetime, repair = own_phase_count(self.problem.lifetime), own_phase_count(self.problem.repair)
        if lifetime > _FEW_PHASES:
            lifetime = _FIRST_FITS.lifetime
        if self.rules.crew == 1 and repair > MOST.repair:
            repair = _FIRST_FITS.repair
        elif self.rules.crew > 1 and repair > _FEW_PHASES:
            repair = _FIRST_FITS.repair - 1
        plan = Plan(int(lifetime), int(repair), _FIRST_FITS.depth)
        full = plan._replace(depth=self.full_depth(plan))
        own = self.is_exact(plan, "lifetime") and self.is_exact(plan, "repair")
        worth = max(_EXACT_WORTH * own, _FULL_DEPTH_WORTH * self.work(plan, top))
        if self.allows(full) and self.work(full, top) <= worth < math.inf:
            return full
        # A long line of warm spares has many terms at any depth.
        if self.work(plan, top) > self.problem.budget.work * FIRST_SHARE:
            plan = plan._replace(depth=2)
        return plan

    def steadied(self, plan: Plan) -> Plan:
        """A repair fit may have a faint mode that grows, and resonates with a fast lifetime phase. The
        next order seldom has one too."""
        if self.rules.crew > 1 or self.is_exact(plan, "repair"):
            return plan
        with suppress(np.linalg.LinAlgError, ArithmeticError), np.errstate(all="ignore"):
            if self._modes(plan.repair, True).generator.diagonal().real.max() >= 0:
                return plan.raised("repair", 1)
        return plan

    def hidden_in_long_run(self, plan: Plan) -> dict[str, float]:
        if self.has_own_phases(plan, "lifetime"):
            return {}
        cause = "sharp peak" if self.systematic_errors.is_too_sharp else "lifetime"
        return {cause: self.systematic_errors.lockstep(self.lifetime_phases(plan.lifetime))}

    def hidden_from_new(self, plan: Plan, log_time: float) -> dict[str, float]:
        """For outages from an all-new fleet over a time, or over that of the first one."""
        if self.problem.lifetime.is_exponential:
            return {}
        hidden, (log_factor, log_extra_time) = self.hidden_in_long_run(plan), self.systematic_errors.log_surge
        share = math.exp(min(log_extra_time - log_time, 0))
        for cause in hidden:
            hidden[cause] += share * self.systematic_errors.unseen_wave(self.lifetime_phases(plan.lifetime))
        # A strong surge sits in the terms of high degree, and the low ones give no sign of it.
        if log_factor > math.log(_STRONG_SURGE) and plan.depth < min(
            self.full_depth(plan), self.rules.spares + 1
        ):
            hidden["depth"] = share
        return hidden

    def refine(self, goal: Goal, first: Plan) -> Refined | None:
        """A nearby request that was solved before lends its plan, so that the two answers differ smoothly."""
        refinement, precedents = Refinement(self, goal), self._precedents
        key = (
            f"{goal.subject} {own_phase_count(self.problem.lifetime)} {own_phase_count(self.problem.repair)}"
        )
        if precedent := precedents.get(key):
            values = refinement.outcome(precedent.plan).values
            if values[0] >= 0:
                return precedent._replace(values=values)
        refined = refinement.run(self.steadied(first))
        if refined:
            precedents[key] = refined
        return refined
