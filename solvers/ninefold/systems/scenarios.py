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

from ninefold.arrays import Booleans, Floats
from ninefold.indices import LongRun
from ninefold.systems.evaluation import Evaluator
from ninefold.systems.method import Importances


class Scenarios(NamedTuple):
    """Logarithms, with a row for each of `leaves` and a column for each scenario."""

    leaves: tuple[int, ...]
    weights: Floats
    """Shares of time, which add up to 1. An instant at which a window opens has none."""
    ups: Floats
    downs: Floats
    failures: Floats
    """How often the leaf goes down in this scenario, per unit of all time."""
    was_down: Booleans
    """See `Falls`."""

    @classmethod
    def independent(cls, leaves: Sequence[int], figures: Sequence[LongRun]) -> Self:
        ups, downs, failures = np.array(figures).reshape(-1, 3, 1).transpose(1, 0, 2)
        return cls(tuple(leaves), np.zeros(1), ups, downs, failures, np.zeros(ups.shape, dtype=bool))

    def beside(self, other: "Scenarios") -> "Scenarios":
        """With other leaves, which are independent of these."""
        mine, theirs = np.divmod(np.arange(len(self.weights) * len(other.weights)), len(other.weights))
        return Scenarios(
            self.leaves + other.leaves,
            self.weights[mine] + other.weights[theirs],
            np.vstack([self.ups[:, mine], other.ups[:, theirs]]),
            np.vstack([self.downs[:, mine], other.downs[:, theirs]]),
            np.vstack(
                [
                    self.failures[:, mine] + other.weights[theirs],
                    other.failures[:, theirs] + self.weights[mine],
                ]
            ),
            np.vstack([self.was_down[:, mine], other.was_down[:, theirs]]),
        )

    def own_figures(self) -> list[LongRun]:
        totals = _summed(np.array([self.ups + self.weights, self.downs + self.weights, self.failures]))
        return [LongRun(*each) for each in totals.T.tolist()]

    def log_all_down(self, leaves: Sequence[int]) -> float:
        rows = [self.leaves.index(leaf) for leaf in leaves]
        return float(np.logaddexp.reduce(self.downs[rows].sum(axis=0) + self.weights))


def mixed(evaluator: Evaluator, groups: Sequence[Scenarios]) -> tuple[LongRun, Importances]:
    """The groups are independent of each other, and have all the leaves between them."""
    whole = reduce(Scenarios.beside, groups)
    order = np.argsort(whole.leaves)
    ups, downs, failures, was_down = (each[order] for each in whole[2:])
    up, down, critical = evaluator.after_handovers(ups, downs, was_down)
    shares = critical + whole.weights
    caused = _summed(np.where(critical > -np.inf, critical + failures, -np.inf))
    totals = LongRun(*(float(_summed(each)) for each in (up + whole.weights, down + whole.weights, caused)))
    return totals, Importances(_summed(shares), _summed(shares + downs), caused)


def _summed(logs: Floats) -> Floats:
    return np.asarray(logsumexp(logs, axis=-1))
