"""`/system`: components, pools, pairs, chains and suppliers' figures, in any structure."""

from typing import Any

from ninefold.models.system.answer import SystemAnswer
from ninefold.models.system.contract import SystemRequest
from ninefold.models.system.cost import system_seconds
from ninefold.models.system.open_psa import FAULT_TREE_INPUT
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


def _component(name: str, life: float, repair: float) -> dict[str, Any]:
    lifetime, repair_time = ({"family": "exponential", "mean": mean} for mean in (life, repair))
    return {"type": "component", "name": name, "lifetime": lifetime, "repair": repair_time}


def _server(name: str, first: float) -> dict[str, Any]:
    patching = {"type": "scheduled", "name": f"patching {name}", "interval": 168, "duration": 2}
    blocks = [_component(name, 3000, 5), patching | {"first": first}, {"type": "ref", "name": "switch"}]
    return {"type": "all", "blocks": blocks}


def _pump(name: str) -> dict[str, Any]:
    return _component(name, 4000, 24) | {"crew": "fitter"}


OPERATION = Operation(
    name="system",
    summary="A whole system",
    description=(
        "Components, pools, pairs, chains and suppliers' figures, in groups and networks, with shared parts, "
        "repair crews, proof tests, maintenance windows and common causes. The answer ranks the blocks by "
        "the downtime that fixing each would save, and lists the likeliest cut sets. The body is JSON, or an "
        "Open-PSA fault tree."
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
        "Two servers with a shared switch, patched in turn": {
            "root": {"type": "any", "blocks": [_server("server A", 10), _server("server B", 94)]},
            "definitions": [
                {"type": "fixed", "name": "switch", "unavailability": 1e-5, "mean_down_time": 0.5}
            ],
        },
        "Two pumps of three, with one fitter and a common cause": {
            "root": {"type": "at_least", "count": 2, "blocks": [_pump(f"pump {each}") for each in "ABC"]},
            "crews": [{"name": "fitter", "size": 1}],
            "common_causes": [{"name": "fouling", "members": ["pump A", "pump B", "pump C"], "beta": 0.02}],
        },
    },
    cost=system_seconds,
    solve=solve_system,
    solver_near=solver_near,
    file_input=FAULT_TREE_INPUT,
)
