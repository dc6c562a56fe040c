"""The methods that follow dependent leaves together, in the order in which they are tried."""

from collections.abc import Iterable
from dataclasses import replace

from ninefold.systems import crews, simulation
from ninefold.systems.description import System
from ninefold.systems.method import FiguresT, Method, Question
from ninefold.systems.missions import APPROXIMATION

_FINER_TOLERANCES, _SPARE_SECONDS = (1e-9, 1e-6, 1e-3), 0.5
"""A chain is cut to the finest of these that takes no longer than this."""


def _as_exact_as_is_quick(method: Method[FiguresT]) -> Method[FiguresT]:
    def solve(system: System, question: Question) -> FiguresT:
        finer = (question._replace(tolerance=each) for each in _FINER_TOLERANCES if each < question.tolerance)
        quick = (each for each in finer if method.seconds(system, each) < _SPARE_SECONDS)
        return method.solve(system, next(quick, question))

    return replace(method, solve=solve)


STEADY_STATE = (_as_exact_as_is_quick(crews.STEADY_STATE), simulation.STEADY_STATE)
MISSIONS = (_as_exact_as_is_quick(crews.MISSIONS), simulation.MISSIONS)
MTTF = (_as_exact_as_is_quick(crews.MTTF), simulation.MTTF)
DOWN_TIME = (_as_exact_as_is_quick(crews.DOWN_TIME), simulation.DOWN_TIME)

_UNSIMULATED = ("block_diagram", "time_average", "uniformization", "own_model", "joint_chain")
_BY_EXACTNESS = (*_UNSIMULATED, "rare_event", APPROXIMATION)


def least_exact(names: Iterable[str]) -> str:
    return max(names, key=_BY_EXACTNESS.index, default=_BY_EXACTNESS[0])
