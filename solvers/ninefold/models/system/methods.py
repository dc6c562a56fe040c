"""The methods that follow dependent leaves together, in the order in which they are tried."""

from collections.abc import Iterable

from ninefold.systems import crews
from ninefold.systems.missions import APPROXIMATION

STEADY_STATE = (crews.STEADY_STATE,)
MISSIONS = (crews.MISSIONS,)
MTTF = (crews.MTTF,)
DOWN_TIME = (crews.DOWN_TIME,)

_BY_EXACTNESS = (
    "block_diagram",
    "time_average",
    "uniformization",
    "own_model",
    "joint_chain",
    "simulation",
    APPROXIMATION,
)


def least_exact(names: Iterable[str]) -> str:
    ranks = {name: rank for rank, name in enumerate(_BY_EXACTNESS)}
    return max(names, key=lambda name: ranks.get(name, ranks["simulation"]), default=_BY_EXACTNESS[0])
