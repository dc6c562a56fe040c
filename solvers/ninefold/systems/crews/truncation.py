"""How many components the joint chain lets be down at once, and a bound on what that leaves out.

A failure that is left out changes the future only until every component is up again. That takes no longer
than in a birth–death chain with the fastest failures and the slowest repairs, whose mean times are

    τₖ = (1 + bₖ τₖ₊₁) / dₖ    from k down to k − 1.

So the error of the unavailability is at most (the rate of failures left out) × Σ τₖ. The argument is that of
R. R. Muntz, E. de Souza e Silva and A. Goyal, "Bounding availability of repairable computer systems", IEEE
Transactions on Computers 38, 1989.
"""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ninefold.systems.crews.states import Group, JointChain, groups_of, joint_chain, state_counts
from ninefold.systems.description import ChainLeaf, System, is_markov
from ninefold.systems.method import Question

Found = TypeVar("Found")

MOST_STATES = {"quick": 30_000, "standard": 200_000, "thorough": 1_000_000}
_MOST_ELEMENTS_A_STATE = 40
"""With more leaves than this, the limit on states falls in proportion, to hold the memory."""
_NEVER_CUT = 1_000
"""A chain of so few states is solved whole."""
_WORTH_TRYING = 1e-2
"""An expected error above this is left to simulation."""
_SECONDS_A_TRANSITION, _SECONDS_A_LEVEL_AND_GROUP = 1e-6, 3e-4


def _fewest_fatal(system: System) -> int:
    """The size of the smallest cut set, overstated where blocks are shared."""
    sizes = [1] * len(system.leaves)
    for gate in system.structure.gates:
        smallest = sorted(sizes[node] for node in gate.inputs)[: max(gate.fatal, 0)]
        sizes.append(min(sum(smallest), len(system.leaves)))
    return sizes[-1]


class Truncation:
    """For a system whose leaves are all `is_markov`."""

    def __init__(self, system: System, question: Question) -> None:
        self._system, self._tolerance = system, question.tolerance
        self.groups: list[Group] = groups_of(system)
        sizes = [len(group.leaves) for group in self.groups]
        self._count = sum(sizes)
        self._births = np.sort(np.repeat([group.failure_rate for group in self.groups], sizes)).cumsum()[::-1]
        crews = (system.crews[group.crew] for group in self.groups if group.crew is not None)
        self._hands = hands = min((crew.size for crew in crews), default=self._count)
        slowest = np.sort(np.repeat([group.repair_rate for group in self.groups], sizes))
        self._deaths = (slowest * (np.arange(self._count) < hands)).cumsum()
        self._states = state_counts(system, self.groups, self._count)
        width = max(len(self.groups), len(system.leaves) / 8)
        limit = MOST_STATES[question.effort] / max(width / _MOST_ELEMENTS_A_STATE, 1)
        self._deepest = int(self._states.searchsorted(limit, "right")) - 1

    @property
    def failure_rate(self) -> float:
        """Of all components together."""
        return float(self._births.max(initial=0))

    def clearing_time(self, most_failed: int) -> float:
        """A bound on the mean time from one more than `most_failed` down to none."""
        step, total = 0.0, 0.0
        for failed in range(self._count, 0, -1):
            births = float(self._births[failed]) if failed < self._count else 0.0
            deaths = float(self._deaths[failed - 1])
            step = (1 + births * step) / deaths if deaths else math.inf
            total += step if failed <= most_failed + 1 else 0
        return total

    def _expected(self, tolerance: float) -> int:
        """The cut at which one more failure is as unlikely as `tolerance`, beside the smallest cut set."""
        if self._states[-1] <= _NEVER_CUT:
            return self._count
        fatal = min(_fewest_fatal(self._system), self._count)
        loads = [g.failure_rate / (g.repair_rate or g.failure_rate) * len(g.leaves) for g in self.groups]
        failed = np.arange(fatal, self._count)
        steps = np.log(sum(loads) * (1 - failed / self._count) / np.minimum(failed + 1, self._hands))
        return fatal + int((np.cumsum(steps) > math.log(tolerance)).sum())

    def size(self) -> tuple[int, int] | None:
        """The states and transitions to expect; None if the chain is out of reach."""
        if self._expected(max(self._tolerance, _WORTH_TRYING)) > self._deepest:
            return None
        states = int(self._states[min(self._expected(self._tolerance), self._deepest)])
        chains = [leaf.chain for leaf in self._system.leaves if isinstance(leaf, ChainLeaf)]
        jumps = sum(len(chain.rates) / chain.size for chain in chains)
        return states, int(states * (min(len(self.groups), 4) + 1 + jumps))

    def building_seconds(self, transitions: int) -> float:
        levels = 2 + min(self._expected(self._tolerance), self._deepest)
        rounds = levels * (len(self.groups) + 1)
        return _SECONDS_A_TRANSITION * transitions + _SECONDS_A_LEVEL_AND_GROUP * rounds

    def refined(
        self, solve: Callable[[JointChain, float], tuple[Found, float]], *, until_down: bool = False
    ) -> Found:
        """`solve` takes a chain and its clearing time, and gives figures and their error from the cut."""
        most_failed = min(self._expected(self._tolerance), self._deepest)
        while True:
            joint = joint_chain(self._system, self.groups, most_failed, until_down=until_down)
            found, error = solve(joint, self.clearing_time(most_failed) if joint.left_out.any() else 0.0)
            if error <= self._tolerance or most_failed == self._deepest:
                return found
            doubled = int(self._states.searchsorted(2 * self._states[most_failed]))
            most_failed = min(max(doubled, most_failed + 1), self._deepest)


def chain_cost(solving: Callable[[int, int], float], system: System, question: Question) -> float:
    """`solving` takes the states and the transitions."""
    if not all(map(is_markov, system.leaves)):
        return math.inf
    truncation = Truncation(system, question)
    size = truncation.size()
    return truncation.building_seconds(size[1]) + solving(*size) if size else math.inf
