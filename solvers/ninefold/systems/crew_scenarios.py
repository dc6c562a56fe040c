"""Which members of a small crew with exponential laws are down, in the long run, whatever the structure."""

import numpy as np

from ninefold.chains.closed_classes import settle
from ninefold.laws.quadrature import log_of, log_sums
from ninefold.systems.crews.states import groups_of, joint_chain, state_counts
from ninefold.systems.description import System, is_markov
from ninefold.systems.scenarios import Dependence, Scenarios
from ninefold.systems.structure import Builder

_MOST_MEMBERS, _MOST_STATES = 12, 15_000
"""Seven members served in order of arrival have 13,700 states. A larger crew is lumped and cut by what the
structure allows."""


def crew_dependence(system: System, members: list[int]) -> Dependence | None:
    """None if the chain is not exponential, or too large."""
    leaves, count = tuple(system.leaves[each] for each in members), len(members)
    if count > _MOST_MEMBERS or not all(map(is_markov, leaves)):
        return None
    # With a gate each, no two members are lumped.
    builder = Builder(count)
    top = builder.add(count, [builder.add(1, [each]) for each in range(count)])
    alone = System(builder.structure(top), leaves, system.crews)
    if state_counts(alone, groups := groups_of(alone), count)[-1] > _MOST_STATES:
        return None
    joint = joint_chain(alone, groups, count)
    law = settle(joint.chain, joint.start)
    sets, which = np.unique(joint.leaves_up, axis=0, return_inverse=True)
    weights, ups = log_sums(law.log_probabilities, which.ravel(), len(sets)), log_of(sets.T.astype(float))
    rates = np.log([[group.failure_rate] for group in groups])
    downs = log_of((~sets.T).astype(float))
    scenarios = Scenarios(tuple(members), weights, ups, downs, ups + rates + weights, np.zeros(ups.shape))
    return Dependence(scenarios, scenarios, law.error)
