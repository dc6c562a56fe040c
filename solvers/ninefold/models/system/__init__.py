"""`/system`: pools, pairs, chains and suppliers' figures, combined by all, any and at-least."""

from typing import Any

from ninefold.models.system.contract import SystemAnswer, SystemRequest
from ninefold.models.system.leaves import leaves_seconds
from ninefold.models.system.solve import solve_system, solver_near
from ninefold.operation import Operation

__all__ = ["OPERATION", "SystemAnswer", "SystemRequest", "solve_system"]


def _zone(name: str) -> dict[str, Any]:
    servers = {
        "units": 4,
        "spares": 1,
        "standby": "hot",
        "lifetime": {"family": "exponential", "mean": 90, "unit": "day"},
        "repair": {"family": "exponential", "mean": 4},
    }
    return {"type": "series", "name": name, "model": servers}


OPERATION = Operation(
    name="system",
    summary="A whole system of independent blocks",
    description=(
        "Pools, pairs, chains and suppliers' figures, combined by all, any and at-least. The answer has the "
        "long-run indices, and ranks the blocks by the downtime that fixing each would save."
    ),
    request=SystemRequest,
    answer=SystemAnswer,
    examples={
        "Two zones of three, a database pair and a supplier": {
            "root": {
                "type": "all",
                "blocks": [
                    {"type": "at_least", "count": 2, "blocks": [_zone(f"zone {each}") for each in "abc"]},
                    {
                        "type": "interrupted",
                        "name": "database",
                        "model": {
                            "lifetime": {"family": "exponential", "mean": 180, "unit": "day"},
                            "repair": {"family": "lognormal", "mean": 6, "cv": 1},
                        },
                    },
                    {
                        "type": "fixed",
                        "name": "load balancer",
                        "unavailability": 1e-5,
                        "mean_down_time": 0.25,
                    },
                ],
            }
        },
    },
    cost=leaves_seconds,
    solve=solve_system,
    solver_near=solver_near,
)
