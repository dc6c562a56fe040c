"""Any system by simulation, with rare failures forced. Numba is loaded only when one is run."""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

from ninefold.over_time.down_time import Exceeding
from ninefold.progress import announce_long_work
from ninefold.systems.description import System, is_uncertain
from ninefold.systems.method import FirstFailure, Method, Missions, Question, SteadyState
from ninefold.systems.simulation.cost import simulation_seconds

_NAME = "rare_event"


def _solver(module: str, name: str) -> Callable[[System, Question], Any]:
    def solve(system: System, question: Question) -> Any:
        announce_long_work()
        return getattr(import_module(f"{__name__}.{module}"), name)(system, question)

    return solve


def _down_time_seconds(system: System, question: Question) -> float:
    # A stream would keep the state that a constant leaf drew at its start.
    if any(map(is_uncertain, system.leaves)):
        return math.inf
    return simulation_seconds(system, question, question.period)


STEADY_STATE: Method[SteadyState] = Method(_NAME, simulation_seconds, _solver("long_run", "steady_state"))
MTTF: Method[FirstFailure] = Method(_NAME, simulation_seconds, _solver("from_new", "first_failure"))
MISSIONS: Method[Missions] = Method(
    _NAME,
    lambda system, question: simulation_seconds(system, question, question.times[-1]),
    _solver("from_new", "missions"),
)
DOWN_TIME: Method[Exceeding] = Method(_NAME, _down_time_seconds, _solver("down_time", "down_time"))
