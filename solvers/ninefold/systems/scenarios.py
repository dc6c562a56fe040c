"""Dependent leaves as a mixture of scenarios, in each of which they are independent.

    U = Σ_c w_c U(c)        ν = Σ_c w_c Σᵢ Iᵢ(c) νᵢ(c)

For leaves on a calendar a scenario is a time, so they are averaged after they are combined. For the members
of a crew it is the set of them that is down. All other leaves stay exact, whatever their laws.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple, Self

import numpy as np
from scipy.special import logsumexp

from ninefold.arrays import Floats
from ninefold.indices import LongRun
from ninefold.systems.evaluation import Evaluator
from ninefold.systems.method import Importances, SteadyState


class Scenarios(NamedTuple):
    """Logarithms, with a row for each of `leaves` and a column for each scenario."""

    leaves: tuple[int, ...]
    weights: Floats
    """Shares of time, which add up to 1. An instant at which a window opens has none."""
    ups: Floats
    downs: Floats
    failures: Floats
    """How often the leaf goes down in this scenario, per unit of all time."""
    before: Floats
    """See `Falls`."""

    @classmethod
    def independent(cls, leaves: Sequence[int], figures: Sequence[LongRun]) -> Self:
        ups, downs, failures = np.array(figures).reshape(-1, 3, 1).transpose(1, 0, 2)
        return cls(tuple(leaves), np.zeros(1), ups, downs, failures, np.zeros(ups.shape))

    def beside(self, other: "Scenarios") -> "Scenarios":
        """With other leaves, which are independent of these."""
        mine, theirs = np.divmod(np.arange(len(self.weights) * len(other.weights)), len(other.weights))
        tables = zip(self[2:], other[2:], strict=True)
        ups, downs, failures, before = (np.vstack([own[:, mine], its[:, theirs]]) for own, its in tables)
        failures[: len(self.leaves)] += other.weights[theirs]
        failures[len(self.leaves) :] += self.weights[mine]
        weights = self.weights[mine] + other.weights[theirs]
        return Scenarios(self.leaves + other.leaves, weights, ups, downs, failures, before)

    def own_figures(self) -> list[LongRun]:
        totals = _summed(np.array([self.ups + self.weights, self.downs + self.weights, self.failures]))
        return [LongRun(*each) for each in totals.T.tolist()]

    def log_all_down(self, leaves: Sequence[int]) -> float:
        rows = [self.leaves.index(leaf) for leaf in leaves]
        return float(np.logaddexp.reduce(self.downs[rows].sum(axis=0) + self.weights))


class Dependence(NamedTuple):
    """Leaves that depend on each other, and on no others."""

    scenarios: Scenarios
    check: Scenarios
    """By a coarser rule; the very same if they are exact."""
    error: float
    """Relative, of each leaf's own figures."""


def by_scenarios(evaluator: Evaluator, groups: Sequence[Dependence], names: Sequence[int]) -> SteadyState:
    """`names` are what the groups, which have them all, call the leaves of the evaluator's structure."""
    totals, importances = _mixed(evaluator, [each.scenarios for each in groups], names)
    own = {
        leaf: run for each, _, _ in groups for leaf, run in zip(each.leaves, each.own_figures(), strict=True)
    }
    with np.errstate(invalid="ignore"):
        # Each leaf of a cut set adds its error.
        order = np.fmax(np.exp(importances.down - totals.log_down).sum(), 1)
        errors = np.full(2, order * max(each.error for each in groups))
        if any(each.check is not each.scenarios for each in groups):
            coarse, _ = _mixed(evaluator, [each.check for each in groups], names)
            errors += np.nan_to_num(abs(np.subtract(totals, coarse)[1:]))
    return SteadyState(totals, [own[each] for each in names], importances, *errors.tolist())


def _mixed(
    evaluator: Evaluator, groups: list[Scenarios], names: Sequence[int]
) -> tuple[LongRun, Importances]:
    whole = reduce(Scenarios.beside, groups)
    rows = {leaf: row for row, leaf in enumerate(whole.leaves)}
    ups, downs, failures, before = (each[[rows[name] for name in names]] for each in whole[2:])
    up, down, critical = evaluator.after_handovers(ups, downs, before)
    shares = critical + whole.weights
    caused = _summed(np.where(critical > -np.inf, critical + failures, -np.inf))
    totals = LongRun(*(float(_summed(each)) for each in (up + whole.weights, down + whole.weights, caused)))
    return totals, Importances(_summed(shares), _summed(shares + downs), caused)


def _summed(logs: Floats) -> Floats:
    return np.asarray(logsumexp(logs, axis=-1))
