"""The long run of the joint chain: its stationary law, and the down time in a period.

U = Σ πᵢ over the down states, and ν = Σ πᵢqᵢⱼ from up to down. `truncation` bounds what a cut leaves out.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ninefold.arrays import Booleans, Floats
from ninefold.chains.closed_classes import settle
from ninefold.chains.log_arithmetic import log_sum
from ninefold.indices import LongRun, log
from ninefold.laws.quadrature import log_of, log_sums
from ninefold.over_time.chain_down_time import ChainDownTime
from ninefold.over_time.down_time import Exceeding, Tail, relative_errors
from ninefold.progress import checkpoint
from ninefold.systems.crews.states import Group, JointChain
from ninefold.systems.crews.truncation import Truncation
from ninefold.systems.description import Component, Constant, System
from ninefold.systems.method import Importances, Question, SteadyState
from ninefold.systems.structure import Structure


def settled(system: System) -> System:
    """In the long run, what is never repaired is down."""
    leaves = (Constant(1.0) if isinstance(x, Component) and not x.repair else x for x in system.leaves)
    return system._replace(leaves=tuple(leaves))


def _relative(log_part: float, log_wholes: ArrayLike) -> Floats:
    logs = np.asarray(log_wholes)
    return np.exp(np.minimum(log_part - logs, 700)) if log_part > -math.inf else np.zeros(logs.shape)


def _by_failed_set(joint: JointChain, logs: Floats) -> tuple[Booleans, Floats]:
    """Which leaves are up, and ln of the probability of that, whatever the queues."""
    packed = np.ascontiguousarray(np.packbits(joint.leaves_up, axis=1))
    rows = packed.view(f"V{packed.shape[1]}").ravel()
    _, firsts, which = np.unique(rows, return_index=True, return_inverse=True)
    return joint.leaves_up[firsts], log_sums(logs, which, len(firsts))


def _shares_of_time(structure: Structure, leaves_up: Booleans, logs: Floats) -> Floats:
    """For each leaf, ln of the share of time that it is up, down, critical, and critical while down."""
    up, shares = structure.is_up(leaves_up), np.empty((structure.leaves, 4))
    for leaf in range(structure.leaves):
        checkpoint()
        own = leaves_up[:, leaf].copy()
        leaves_up[:, leaf] = ~own
        critical = structure.is_up(leaves_up) != up
        leaves_up[:, leaf] = own
        shares[leaf] = [log_sum(logs[states]) for states in (own, ~own, critical, critical & ~own)]
    return shares


def _figures(system: System, groups: list[Group], joint: JointChain, logs: Floats) -> SteadyState:
    chain, count = joint.chain, len(system.leaves)
    flows, fatal = logs[chain.sources] + np.log(chain.rates), chain.leaves(joint.up)
    failures = [log_sums(flows[kind], joint.movers[kind], count) for kind in (joint.takes_down, fatal)]
    table = np.column_stack([_shares_of_time(system.structure, *_by_failed_set(joint, logs)), *failures])
    for group in groups:
        table[group.leaves] = np.logaddexp.reduce(table[group.leaves]) - math.log(len(group.leaves))
    whole = LongRun(log_sum(logs[joint.up]), log_sum(logs[~joint.up]), log_sum(flows[fatal]))
    leaves = [LongRun(*row) for row in table[:, [0, 1, 4]].tolist()]
    return SteadyState(whole, leaves, Importances(*table.T[[2, 3, 5]]), 0.0, 0.0)


def steady_state(system: System, question: Question) -> SteadyState:
    system = settled(system)
    truncation = Truncation(system, question)

    def solve(joint: JointChain, clearing_time: float) -> tuple[SteadyState, float]:
        law = settle(joint.chain, joint.start)
        found = _figures(system, truncation.groups, joint, law.log_probabilities)
        lost = log_sum(law.log_probabilities + log_of(joint.left_out))
        # Bounds on the absolute error of any share of time, and of any frequency.
        in_time = lost + log(clearing_time)
        in_rate = lost + math.log1p(truncation.failure_rate * clearing_time)
        error = float(_relative(in_time, min(found.system[:2])))
        frequency_error = float(_relative(in_rate, found.system.log_failures))
        _, downs, failures = np.array(found.leaves).T
        _, critical_down, caused = found.importances
        of_importances = np.maximum(_relative(in_time, critical_down), _relative(in_rate, caused))
        own = np.column_stack([_relative(in_time, downs), _relative(in_rate, failures), of_importances])
        found = SteadyState(*found[:3], error + law.error, frequency_error + law.error, own + law.error)
        return found, max(error, frequency_error)

    return truncation.refined(solve)


class _CutDownTime:
    """An `Exceeding`, whose errors include the chance that the period feels a failure that was left out."""

    def __init__(self, joint: JointChain, period: float, clearing_time: float) -> None:
        law = settle(joint.chain, joint.start)
        probabilities = np.exp(law.log_probabilities)
        self._whole = ChainDownTime(joint.chain, probabilities, joint.up, period, law.error)
        self.lost = float(probabilities @ joint.left_out) * (period + clearing_time)

    def __call__(self, down_times: Floats) -> Tail:
        found = self._whole(down_times)
        return Tail(found.probabilities, found.errors + self.lost)

    def rough(self, down_times: Floats) -> Tail:
        found = self._whole.rough(down_times)
        return Tail(found.probabilities, found.errors + self.lost)


def down_time(system: System, question: Question) -> Exceeding:
    def solve(joint: JointChain, clearing_time: float) -> tuple[Exceeding, float]:
        exceeding = _CutDownTime(joint, question.period, clearing_time)
        if not exceeding.lost:
            return exceeding, 0.0
        return exceeding, float(relative_errors(exceeding(np.array([0.0, *question.allowed]))).max())

    return Truncation(settled(system), question).refined(solve)
