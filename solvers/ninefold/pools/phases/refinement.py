"""Refines a solve by phases until its error is within the tolerance.

A plan has three orders: those of the two fits, and the truncation order. If the last two steps of one changed
a figure by δ₀ and then δ₁, a geometric series leaves δ₁ρ/(1 − ρ), with ρ = δ₁/δ₀ (Aitken's extrapolation).
Twice that is its error, but never less than δ₀ suggests, since two orders may agree by chance. The orders
whose errors matter are raised.
"""

import math
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple, Protocol

import numpy as np

from ninefold import progress
from ninefold.arrays import Floats

Order = Literal["lifetime", "repair", "depth"]
ORDERS: tuple[Order, ...] = ("lifetime", "repair", "depth")

_ROUNDING = 1e-12
_MAY_CANCEL = 1e-5
"""Only a figure below this can be so far under the exponential model's that the difference loses digits."""
_LEAST_TREND, _USUAL_TREND, _MOST_TREND = 1 / 20, 1 / 6, 1 / 3
_MOST_LEFT = 4
"""The ratio that a step is taken to have to the one before, and the most steps' worth that is taken to be
left. They were set so that the estimate covered the true error on the first 300 systems of the calibration's
draw."""
_COARSEST = 3
"""The lowest order that is fine enough to judge another order at, or to show a trend."""

# These decide where the work goes, and never what an error is said to be.
_COSTLY = 0.1
"""Nominal seconds of a solve from which a needless order is worth giving up."""
_PATIENCE = 0.5
"""Nominal seconds of a solve from which another method may take over."""
_FAR_BELOW = 30
"""An error so many times below the tolerance, or below another order's, is not worth refining."""
_FAIR_SHARE = 0.25
"""Of the tolerance: with three orders below it, the sum is within the tolerance too."""
_NEARLY_ENOUGH = 0.05
"""An error of the depth below which deeper terms are unlikely to tell two fits apart."""
_LESSER_SHARE = 0.1
"""Of the budget, for the values that are not required."""
_WITH_JUDGING = 1.5
"""What a finer plan costs together with the coarser solves that judge it, in its own solves."""


class Plan(NamedTuple):
    lifetime: int
    """Phases for the lifetime."""
    repair: int
    depth: int
    """The truncation order of the equilibrium basis."""

    def raised(self, order: Order, steps: int) -> "Plan":
        return self._replace(**{order: getattr(self, order) + steps})


class Approximations(Protocol):
    """The plans that a model can take."""

    def is_exact(self, plan: Plan, order: Order) -> bool: ...
    def allows(self, plan: Plan) -> bool: ...
    def caution(self, plan: Plan, order: Order) -> float:
        """The least error that is left, as a multiple of a fit's last step."""


class Outcome(NamedTuple):
    values: Floats
    """Positive figures, or 0 where a figure is so by the system's make."""
    errors: Floats
    """Relative errors that no order changes."""
    hidden: Mapping[str, float]
    """Relative errors that the steps would not show, by the order that removes them, or by another name."""


class Refined(NamedTuple):
    plan: Plan
    values: Floats
    errors: Floats
    work: float


class Goal(NamedTuple):
    subject: str
    evaluate: Callable[[Plan], Outcome]
    work: Callable[[Plan], float]
    tolerances: Floats
    """For each value."""
    budget: float
    fallback_work: Callable[[Floats], float] = lambda _: math.inf
    """What another method would spend, judged from the values so far."""
    required: int = 1
    """So many values, the first ones, must meet their tolerance; the others get `_LESSER_SHARE`."""
    depth_caution: float = 0.4
    """The least error that is left, in last steps of the depth. The default was set with the trends."""


class Refinement:
    def __init__(self, approximations: Approximations, goal: Goal) -> None:
        self._approximations, self._goal = approximations, goal
        self._outcomes: dict[Plan, Outcome] = {}
        self._spent = 0.0
        self._settled: dict[Order, Floats] = {}
        """Errors of orders that are not judged again."""

    def outcome(self, plan: Plan) -> Outcome:
        if plan not in self._outcomes:
            self._spent += self._goal.work(plan)
            unknown = np.full(len(self._goal.tolerances), np.nan)
            try:
                with np.errstate(all="ignore"):
                    self._outcomes[plan] = self._goal.evaluate(plan)
            except (np.linalg.LinAlgError, ArithmeticError):
                self._outcomes[plan] = Outcome(unknown, unknown, {})
        return self._outcomes[plan]

    def _step(self, plan: Plan, order: Order) -> Floats:
        """The relative change that the last step of an order made."""
        lower = plan.raised(order, -1)
        now = self.outcome(plan).values
        if not self._approximations.allows(lower):
            return np.ones_like(now)
        before = self.outcome(lower).values
        with np.errstate(all="ignore"):
            change = np.where(now == before, 0, abs(now - before) / np.minimum(abs(now), abs(before)))
        return np.where(change < 1e100, change, np.inf)

    def _coarser(self, plan: Plan, keep: Order) -> Plan:
        """A cheaper plan at which to judge one order: the orders' errors add, near enough."""
        if keep == "depth" and plan in self._outcomes and plan.raised(keep, -1) in self._outcomes:
            return plan
        if keep != "depth" and plan.depth > _COARSEST and not self._approximations.is_exact(plan, "depth"):
            plan = plan.raised("depth", -1)
        return plan.raised("lifetime", -1) if keep != "lifetime" and plan.lifetime > _COARSEST else plan

    def _error(self, plan: Plan, order: Order, *, sparing: bool) -> Floats:
        """If `sparing`, a trend that would take one more solve is taken to be the worst."""
        lower = self._coarser(plan.raised(order, -1), order)
        last = self._step(self._coarser(plan, order) if order == "repair" else plan, order)
        earlier = self._step(lower, order)
        with np.errstate(all="ignore"):
            ratio = np.fmin(last / np.maximum(earlier, 100 * _ROUNDING), 0.99)
            # The last step may be small by chance; the trend of those before says what it should have been.
            trend: Floats | float
            if getattr(lower, order) <= _COARSEST:
                trend = _USUAL_TREND
            elif sparing and lower.raised(order, -2) not in self._outcomes:
                trend = _MOST_TREND
            else:
                earliest = self._step(lower.raised(order, -1), order)
                trend = np.clip(np.fmin(earlier / earliest, 1), _LEAST_TREND, _MOST_TREND)
        caution = self._goal.depth_caution if order == "depth" else self._approximations.caution(plan, order)
        # What is left of a geometric series with this ratio, twice over.
        left = last * np.clip(2 * ratio / (1 - ratio), caution, max(_MOST_LEFT, caution))
        return np.asarray(np.maximum(left, earlier * trend * caution))

    def _rounding(self, plan: Plan) -> Floats:
        """The modes correct the exponential model, so a figure far below that model's is a difference."""
        values = self.outcome(plan).values
        if not values[: self._goal.required].min() < _MAY_CANCEL:
            return np.full_like(values, _ROUNDING)
        with np.errstate(all="ignore"):
            ratio = abs(self.outcome(plan._replace(depth=0)).values / values)
        return np.asarray(_ROUNDING * np.fmax(ratio, 1))

    def run(self, plan: Plan) -> Refined | None:
        """The best answer found; None if no plan that the budget allows gives one."""
        goal, best = self._goal, None
        while self._spent + goal.work(plan) <= goal.budget:
            values = self.outcome(plan).values
            errors, by_order, fixed = self._errors(plan, sparing=True)
            if (errors > goal.tolerances).any():
                errors, by_order, fixed = self._errors(plan, sparing=False)
            best = self._better(best, Refined(plan, values, errors, 0.0))
            shortfall = self._shortfall(errors)[0]
            gap = shortfall / math.log(1 / goal.tolerances[0])
            progress.report(max(self._spent / goal.budget, 1 - gap) * 0.9, f"Refining {goal.subject}")
            finer = self._next(plan, by_order, errors, fixed)
            if finer is None or (shortfall and _PATIENCE < goal.work(finer) > goal.fallback_work(values)):
                break
            plan = self._economised(plan, finer, by_order)
        return best and best._replace(work=self._spent)

    def _errors(self, plan: Plan, *, sparing: bool) -> tuple[Floats, dict[Order, Floats], Floats]:
        """In all; those due to each order that is not exact; and the rest."""
        values, fixed, hidden = self.outcome(plan)
        by_order: dict[Order, Floats] = {}
        for order in ORDERS:
            if not self._approximations.is_exact(plan, order):
                error = self._settled.get(order)
                if error is None:
                    error = self._error(plan, order, sparing=sparing)
                by_order[order] = error + hidden.get(order, 0)
        fixed = fixed + self._rounding(plan) + sum(hidden[name] for name in hidden if name not in by_order)
        errors = sum(by_order.values(), fixed)
        return np.where((values >= 0) & ~np.isnan(errors), errors, np.inf), by_order, fixed

    def _better(self, best: Refined | None, new: Refined) -> Refined | None:
        if best:
            # An earlier plan's small estimate does not stand against a finer plan that disagrees.
            with np.errstate(all="ignore"):
                moved = np.where(new.errors < 0.5, abs(new.values / best.values - 1), 0)
            best = best._replace(errors=np.fmax(best.errors, moved))
        is_better = best is None or self._shortfall(new.errors) <= self._shortfall(best.errors)
        return new if is_better and (new.values[: self._goal.required] >= 0).any() else best

    def _economised(self, plan: Plan, finer: Plan, by_order: dict[Order, Floats]) -> Plan:
        goal, settled = self._goal, self._settled
        # A repair fit that is far better than needed is not judged again: that costs two solves.
        if "repair" in by_order and (by_order["repair"] < goal.tolerances / _FAR_BELOW).all():
            settled["repair"] = by_order["repair"]
        if finer.lifetime > plan.lifetime:
            settled.pop("lifetime", None)
        elif "lifetime" not in settled and finer.depth > plan.depth and goal.work(finer) > _COSTLY:
            # The depth costs far less with one phase fewer, whose error is by now well known.
            error = self._error_of_lower_lifetime(plan, by_order)
            if (error < goal.tolerances / len(ORDERS)).all():
                settled["lifetime"] = error
                return finer.raised("lifetime", -1)
        return finer

    def _error_of_lower_lifetime(self, plan: Plan, by_order: dict[Order, Floats]) -> Floats:
        """Infinite unless the depth is nearly enough, since deeper terms could then tell the orders apart."""
        if "lifetime" not in by_order or not (by_order["depth"] < _NEARLY_ENOUGH).all():
            return np.array([np.inf])
        steps = self._step(plan, "lifetime") + self._step(plan.raised("depth", -1), "lifetime")
        return steps + by_order["lifetime"]

    def _shortfall(self, errors: Floats) -> tuple[float, float]:
        """By how many powers of e the required values miss their tolerance on average, and all at worst."""
        misses = np.log(np.minimum(errors, 1e3) / self._goal.tolerances)
        return float(np.maximum(misses[: self._goal.required], 0).mean()), float(misses.max())

    def _next(self, plan: Plan, by_order: dict[Order, Floats], errors: Floats, fixed: Floats) -> Plan | None:
        goal = self._goal
        watched = errors > goal.tolerances
        if not watched.any():
            return None
        left = goal.budget * _LESSER_SHARE - self._spent
        if watched[: goal.required].any():
            watched[goal.required :], left = False, goal.budget - self._spent
        shares = {order: float((error / goal.tolerances)[watched].max()) for order, error in by_order.items()}
        # No order is refined far past an error that nothing will remove.
        finer, stuck = plan, float(np.nan_to_num(fixed / goal.tolerances, posinf=0)[watched].min())
        for order in sorted(shares, key=lambda order: -shares[order]):
            candidate = finer.raised(order, 1)
            if shares[order] < max(_FAIR_SHARE, min(max(shares.values()), 1e6) / _FAR_BELOW, stuck / 2):
                break
            if self._approximations.allows(candidate) and _WITH_JUDGING * goal.work(candidate) <= left:
                finer = candidate
            else:
                stuck = max(stuck, shares[order])
        return finer if finer != plan else None
