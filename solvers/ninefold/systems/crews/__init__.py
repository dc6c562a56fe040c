"""Systems whose laws are all exponential, crews included, solved as one Markov chain."""

from functools import partial

from ninefold.chains.stationary import stationary_seconds
from ninefold.over_time.chain_down_time import service_level_seconds
from ninefold.systems.crews.from_new import first_failure, missions
from ninefold.systems.crews.long_run import down_time, settled, steady_state
from ninefold.systems.crews.truncation import chain_cost
from ninefold.systems.method import Method

_NAME = "joint_chain"


def _sla_seconds(states: int, transitions: int) -> float:
    return stationary_seconds(states, transitions) + service_level_seconds(states, transitions)


def _missions_seconds(states: int, transitions: int) -> float:
    """A chain settles within about a thousand steps, or is small enough to be squared."""
    return 0.01 + 1e-4 * min(states, 3000) + 1e-5 * transitions


STEADY_STATE = Method(_NAME, lambda x, asked: chain_cost(stationary_seconds, settled(x), asked), steady_state)
DOWN_TIME = Method(_NAME, lambda x, asked: chain_cost(_sla_seconds, settled(x), asked), down_time)
MISSIONS = Method(_NAME, partial(chain_cost, _missions_seconds), missions)
MTTF = Method(_NAME, partial(chain_cost, stationary_seconds), first_failure)
