"""The methods for each question about a system, in the order in which they are tried."""

from collections.abc import Iterable

from ninefold.systems.method import Method, SteadyState

STEADY_STATE: tuple[Method[SteadyState], ...] = ()
_BY_EXACTNESS = ("block_diagram", "time_average")


def least_exact(names: Iterable[str]) -> str:
    ranks = {name: rank for rank, name in enumerate(_BY_EXACTNESS)}
    return max(names, key=lambda name: ranks.get(name, len(ranks)), default=_BY_EXACTNESS[0])
