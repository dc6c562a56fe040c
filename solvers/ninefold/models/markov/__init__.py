"""`/markov`: any finite chain, for what the named models leave out."""

from typing import Any

from ninefold.models.markov.contract import MarkovAnswer, MarkovRequest, MarkovState, MarkovTransition
from ninefold.models.markov.solve import markov_seconds, solve_long_run, solve_markov
from ninefold.operation import Operation

__all__ = [
    "OPERATION",
    "MarkovAnswer",
    "MarkovRequest",
    "MarkovState",
    "MarkovTransition",
    "solve_long_run",
    "solve_markov",
]


def _transitions(*rows: tuple[str, str, float]) -> list[dict[str, Any]]:
    return [{"source": source, "target": target, "rate": rate} for source, target, rate in rows]


OPERATION = Operation(
    name="markov",
    summary="Any Markov chain",
    description=(
        "States that are up or down, and constant rates between them: for imperfect switchover, common "
        "causes, degraded states and whatever else the named models leave out. Nothing is subtracted, so "
        "tiny probabilities keep their digits. Absorbing states are allowed."
    ),
    request=MarkovRequest,
    answer=MarkovAnswer,
    examples={
        "A standby whose switchover fails one time in fifty": {
            "states": [
                {"name": "both good", "up": True},
                {"name": "on standby", "up": True},
                {"name": "switchover failed", "up": False},
                {"name": "both failed", "up": False},
            ],
            "transitions": _transitions(
                ("both good", "on standby", 0.00049),
                ("both good", "switchover failed", 0.00001),
                ("switchover failed", "on standby", 2),
                ("on standby", "both good", 0.125),
                ("on standby", "both failed", 0.0005),
                ("both failed", "on standby", 0.125),
            ),
            "times": [720, 8760],
        }
    },
    cost=markov_seconds,
    solve=solve_markov,
)
