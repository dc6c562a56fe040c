"""Systems whose laws are all exponential, crews included, solved as one Markov chain."""

from ninefold.chains.stationary import stationary_seconds
from ninefold.over_time.chain_down_time import service_level_seconds
from ninefold.systems.crews.from_new import first_failure, missions
from ninefold.systems.crews.long_run import down_time, settled, steady_state
from ninefold.systems.crews.truncation import chain_cost
from ninefold.systems.description import System
from ninefold.systems.method import Method, Question

_NAME = "joint_chain"


def _long_run_seconds(system: System, question: Question) -> float:
    return chain_cost(settled(system), question, stationary_seconds)


def _down_time_seconds(system: System, question: Question) -> float:
    return chain_cost(
        settled(system), question, lambda *size: stationary_seconds(*size) + service_level_seconds(*size)
    )


def _missions_seconds(system: System, question: Question) -> float:
    # A chain settles within about a thousand steps, or is small enough to be squared.
    return chain_cost(
        system, question, lambda states, transitions: 0.01 + 1e-4 * min(states, 3000) + 1e-5 * transitions
    )


STEADY_STATE = Method(_NAME, _long_run_seconds, steady_state)
DOWN_TIME = Method(_NAME, _down_time_seconds, down_time)
MISSIONS = Method(_NAME, _missions_seconds, missions)
MTTF = Method(_NAME, lambda system, question: chain_cost(system, question, stationary_seconds), first_failure)
