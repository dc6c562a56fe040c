"""A pool with phases standing in for its laws: which fits, how large, and at what cost."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from itertools import pairwise

import numpy as np

from ninefold.arrays import Floats
from ninefold.laws.distribution import Distribution, Phases
from ninefold.laws.moment_fit import tilted_moment_fit
from ninefold.laws.transform_fit import TransformFitter, Window
from ninefold.pools.phases.equilibrium_basis import power_terms_by_degree, term_count
from ninefold.pools.phases.fleets import Fleet, ageing_count, fleet_for, terms_by_degree
from ninefold.pools.phases.refinement import Goal, Order, Plan, Refined, Refinement
from ninefold.pools.phases.shops import CrewShop, RepairModes, Shop, SingleShop, repair_modes
from ninefold.pools.phases.systematic_errors import SystematicErrors
from ninefold.pools.problem import MOST_BYTES, Problem

MOST = Plan(lifetime=14, repair=16, depth=40)
_SHARP_REPAIR = 3
"""Sharpness × mean, a cv of about 0.13, from which a repair's fits were seen to converge slowly."""
_KEPT_BELOW = 0.02
"""Nominal seconds of a solve whose inverses are small enough to keep."""
_FLEETS_KEPT = 4
"""Judging a plan goes back to two lower orders and two lower depths at most."""
_OPERATIONS_PER_SECOND, _SECONDS_PER_LEVEL = 5e10, 1.2e-4
"""Measured on one core. They define the nominal second."""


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
        self._fleet = lru_cache(_FLEETS_KEPT)(self._build_fleet)
        self._modes = cache(self._build_modes)
        self._shops: dict[Plan, Shop] = {}
        self._fitter = cache(TransformFitter)
        self._arrivals = cache(problem.repair.arrivals)
        self.work = cache(self._work)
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
        # High orders look through a wider window, so that they do not merely repeat the low ones.
        slack = max(1 - problem.load, 1e-3)
        memory = problem.repair.mean * (1 + problem.repair.cv**2) / (2 * self.rules.crew * slack**2)
        window = Window(pace, 1.5, 0.4, memory) if order < 7 else Window(pace, 1.0, 0.6, memory)
        if self._pace is not None:
            window = Window(max(pace, self._pace), 0.5, 0.6)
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
        counts = self._arrivals(rate, 14 if order <= 8 else 2 * MOST.repair)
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
        if order == "depth":
            return plan.depth >= self.full_depth(plan)
        law = self.problem.lifetime if order == "lifetime" else self.problem.repair
        return bool(getattr(plan, order) >= own_phase_count(law))

    def caution(self, plan: Plan, order: Order) -> float:
        if order == "depth":
            return 0.4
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
        single = self.rules.crew == 1
        plan = Plan(
            int(lifetime) if lifetime <= 6 else 4,
            int(repair) if repair <= (MOST.repair if single else 6) else 5 if single else 4,
            depth=3,
        )
        full = plan._replace(depth=self.full_depth(plan))
        own = self.is_exact(plan, "lifetime") and self.is_exact(plan, "repair")
        if self.allows(full) and self.work(full, top) <= max(0.03 * own, 2 * self.work(plan, top)):
            return full
        # A long line of warm spares has many terms at any depth.
        if self.work(plan, top) > self.problem.budget.work / 20:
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

    def _block(self, plan: Plan, level: int) -> float:
        terms = terms_by_degree(self.rules, plan.lifetime, plan.depth, level)
        if self.rules.crew == 1:
            return sum(terms)
        shop = power_terms_by_degree(plan.repair, min(level, self.rules.crew, plan.depth))
        return float(np.convolve(terms, shop)[: plan.depth + 1].sum())

    def _work(self, plan: Plan, top: int) -> float:
        """Nominal seconds for one solve up to level `top`; infinite if it would take too much memory."""
        # Blocks change size at the spares and at the crew; each stretch is judged by its larger end.
        spares, crew = self.rules.spares, self.rules.crew
        corners = {0, spares, min(crew, plan.depth), (spares + top + 1) // 2}
        if self.rules.is_warm:
            corners |= {1, spares // 4, spares // 2}
        edges = [*sorted(corner for corner in corners if corner <= top), top + 1]
        stretches = [
            (end - at, max(self._block(plan, at), self._block(plan, end - 1))) for at, end in pairwise(edges)
        ]
        squares, cubes = (sum(levels * block**power for levels, block in stretches) for power in (2, 3))
        largest = max(block for _, block in stretches)
        operations, entries = (14 * plan.repair + 6, 2 * plan.repair + 4) if self.rules.crew == 1 else (7, 2)
        # The Kronecker powers hold four dense matrices each, and a failure at the top reaches one level more.
        powers = 4 * _FLEETS_KEPT * self._block(plan, 0) ** 2
        if crew > 1:
            powers += 4 * term_count(plan.repair, min(plan.depth, crew, top + 1)) ** 2
        if 8 * (entries * (squares + 3 * largest**2) + powers) > MOST_BYTES:
            return math.inf
        arithmetic = (operations * cubes + 100 * entries * squares) / _OPERATIONS_PER_SECOND
        lining_up = 2e-6 * plan.lifetime * spares**2 * largest * self.rules.is_warm
        return (top + 4) * _SECONDS_PER_LEVEL + arithmetic + lining_up

    def hidden_in_long_run(self, plan: Plan) -> dict[str, float]:
        if plan.lifetime >= own_phase_count(self.problem.lifetime):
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
        if log_factor > math.log(10) and plan.depth < min(self.full_depth(plan), self.rules.spares + 1):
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
