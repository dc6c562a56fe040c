"""Refines a solve by phases until its error is within the tolerance.

A plan has three knobs. The error due to each is judged from the last two steps of that knob, since two
orders may agree by chance, and those that matter are raised.
"""

import math
from collections.abc import Callable, Mapping
from typing import Literal, NamedTuple, Protocol

import numpy as np

from ninefold import progress
from ninefold.arrays import Floats

Knob = Literal["lifetime", "repair", "depth"]
KNOBS: tuple[Knob, ...] = ("lifetime", "repair", "depth")

_ROUNDING = 1e-12
_COSTLY = 0.1
"""Nominal seconds of a solve from which a needless order is worth giving up."""


class Plan(NamedTuple):
    lifetime: int
    """Phases for the lifetime."""
    repair: int
    depth: int

    def turned(self, knob: Knob, steps: int) -> "Plan":
        return self._replace(**{knob: getattr(self, knob) + steps})


class Ladders(Protocol):
    """The plans that a model can take."""

    def is_exact(self, plan: Plan, knob: Knob) -> bool: ...
    def allows(self, plan: Plan) -> bool: ...
    def caution(self, plan: Plan, knob: Knob) -> float:
        """The least error that is left, as a multiple of the knob's last step."""


class Outcome(NamedTuple):
    values: Floats
    """Positive figures, or 0 where a figure is so by the system's make."""
    errors: Floats
    """Relative errors that no knob changes."""
    hidden: Mapping[str, float]
    """Relative errors that the steps would not show, by the knob that removes them, or by another name."""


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
    rival_work: Callable[[Floats], float] = lambda _: math.inf
    """What another method would spend, judged from the values so far."""
    required: int = 1
    """So many values, the first ones, must meet their tolerance; the others get a small part
    of the budget."""


class Refinement:
    def __init__(self, ladders: Ladders, goal: Goal) -> None:
        self._ladders, self._goal = ladders, goal
        self._outcomes: dict[Plan, Outcome] = {}
        self._spent = 0.0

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

    def _step(self, plan: Plan, knob: Knob) -> Floats:
        """The relative change that the last step of a knob made."""
        lower = plan.turned(knob, -1)
        now = self.outcome(plan).values
        if not self._ladders.allows(lower):
            return np.ones_like(now)
        before = self.outcome(lower).values
        with np.errstate(all="ignore"):
            change = np.where(now == before, 0, abs(now - before) / np.minimum(abs(now), abs(before)))
        return np.where(change < 1e100, change, np.inf)

    def _coarser(self, plan: Plan, keep: Knob) -> Plan:
        """A cheaper plan at which to judge one knob: the knobs' errors add, near enough."""
        if keep == "depth" and plan in self._outcomes and plan.turned(keep, -1) in self._outcomes:
            return plan
        if keep != "depth" and plan.depth > 3 and not self._ladders.is_exact(plan, "depth"):
            plan = plan.turned("depth", -1)
        return plan.turned("lifetime", -1) if keep != "lifetime" and plan.lifetime > 3 else plan

    def _error(self, plan: Plan, knob: Knob) -> Floats:
        lower = self._coarser(plan.turned(knob, -1), knob)
        last = self._step(self._coarser(plan, knob) if knob == "repair" else plan, knob)
        earlier = self._step(lower, knob)
        with np.errstate(all="ignore"):
            ratio = np.fmin(last / np.maximum(earlier, 100 * _ROUNDING), 0.99)
            # The last step may be small by chance; the trend of those before says what it should have been.
            trend = np.full_like(last, 1 / 6)
            if getattr(lower, knob) > 3:
                trend = np.clip(np.fmin(earlier / self._step(lower.turned(knob, -1), knob), 1), 1 / 20, 1 / 3)
        caution = self._ladders.caution(plan, knob)
        # What is left of a geometric series with this ratio, twice over.
        left = last * np.clip(2 * ratio / (1 - ratio), caution, max(4, caution))
        return np.asarray(np.maximum(left, earlier * trend * caution))

    def _rounding(self, plan: Plan) -> Floats:
        """The modes correct the exponential model, so a figure far below that model's is a difference."""
        values = self.outcome(plan).values
        if not values[: self._goal.required].min() < 1e-5:
            return np.full_like(values, _ROUNDING)
        with np.errstate(all="ignore"):
            ratio = abs(self.outcome(plan._replace(depth=0)).values / values)
        return np.asarray(_ROUNDING * np.fmax(ratio, 1))

    def run(self, plan: Plan) -> Refined | None:
        """The best answer found; None if no plan that the budget allows gives one."""
        goal, best = self._goal, None
        settled: dict[Knob, Floats] = {}
        while self._spent + goal.work(plan) <= goal.budget:
            values, fixed, hidden = self.outcome(plan)
            open_knobs = [knob for knob in KNOBS if not self._ladders.is_exact(plan, knob)]
            by_knob = {
                knob: (settled[knob] if knob in settled else self._error(plan, knob)) + hidden.get(knob, 0)
                for knob in open_knobs
            }
            fixed = fixed + self._rounding(plan) + sum(hidden[knob] for knob in hidden if knob not in by_knob)
            errors = np.where(values >= 0, sum(by_knob.values(), fixed), np.inf)
            errors[np.isnan(errors)] = np.inf
            if best:
                # An earlier plan's small estimate does not stand against a finer plan that disagrees.
                with np.errstate(all="ignore"):
                    moved = np.where(errors < 0.5, abs(values / best.values - 1), 0)
                best = best._replace(errors=np.fmax(best.errors, moved))
            if (values[: goal.required] >= 0).any() and (
                best is None or self._shortfall(errors) <= self._shortfall(best.errors)
            ):
                best = Refined(plan, values, errors, 0.0)
            shortfall = self._shortfall(errors)[0]
            gap = shortfall / math.log(1 / goal.tolerances[0])
            progress.report(max(self._spent / goal.budget, 1 - gap) * 0.9, f"Refining {goal.subject}")
            raised = self._next(plan, by_knob, errors, fixed)
            if raised is None or (shortfall and 0.5 < goal.work(raised) > goal.rival_work(values)):
                break
            # A repair fit that is far better than needed is not judged again: that costs two solves.
            if "repair" in by_knob and (by_knob["repair"] < goal.tolerances / 30).all():
                settled["repair"] = by_knob["repair"]
            if raised.lifetime > plan.lifetime:
                settled.pop("lifetime", None)
            elif "lifetime" not in settled and raised.depth > plan.depth and goal.work(raised) > _COSTLY:
                # The depth costs far less with one phase fewer, whose error is by now well known.
                error = self._error_of_lower_lifetime(plan, by_knob)
                if (error < goal.tolerances / 3).all():
                    settled["lifetime"], raised = error, raised.turned("lifetime", -1)
            plan = raised
        return best and best._replace(work=self._spent)

    def _error_of_lower_lifetime(self, plan: Plan, by_knob: dict[Knob, Floats]) -> Floats:
        """Infinite unless the depth is nearly enough, since deeper terms could then tell the orders apart."""
        if "lifetime" not in by_knob or not (by_knob["depth"] < 0.05).all():
            return np.array([np.inf])
        steps = self._step(plan, "lifetime") + self._step(plan.turned("depth", -1), "lifetime")
        return steps + by_knob["lifetime"]

    def _shortfall(self, errors: Floats) -> tuple[float, float]:
        """By how many powers of e the required values miss their tolerance on average, and all at worst."""
        misses = np.log(np.minimum(errors, 1e3) / self._goal.tolerances)
        return float(np.maximum(misses[: self._goal.required], 0).mean()), float(misses.max())

    def _next(self, plan: Plan, by_knob: dict[Knob, Floats], errors: Floats, fixed: Floats) -> Plan | None:
        goal = self._goal
        watched = errors > goal.tolerances
        if not watched.any():
            return None
        left = goal.budget / 10 - self._spent
        if watched[: goal.required].any():
            watched[goal.required :], left = False, goal.budget - self._spent
        shares = {knob: float((error / goal.tolerances)[watched].max()) for knob, error in by_knob.items()}
        # No knob is refined far past an error that nothing will remove.
        raised, stuck = plan, float(np.nan_to_num(fixed / goal.tolerances, posinf=0)[watched].min())
        for knob in sorted(shares, key=lambda knob: -shares[knob]):
            candidate = raised.turned(knob, 1)
            if shares[knob] < max(0.25, min(max(shares.values()), 1e6) / 30, stuck / 2):
                break
            if self._ladders.allows(candidate) and 1.5 * goal.work(candidate) <= left:
                raised = candidate
            else:
                stuck = max(stuck, shares[knob])
        return raised if raised != plan else None
