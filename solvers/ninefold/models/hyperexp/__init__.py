"""`/hyperexp`: units, spares and repairers, with any laws of time."""

from ninefold.models.hyperexp.contract import HyperexpAnswer, HyperexpRequest
from ninefold.models.hyperexp.solve import expected_seconds, solve_hyperexp, solver_near
from ninefold.operation import Operation

__all__ = ["OPERATION", "HyperexpAnswer", "HyperexpRequest", "solve_hyperexp"]

OPERATION = Operation(
    name="hyperexp",
    summary="Units, spares and repairers, with any laws of time",
    description=(
        "The system of `/series`, for units that wear out or fail early and for repairs of any shape. "
        "The answer is refined until it is within `tolerance`, and says how far to trust it."
    ),
    request=HyperexpRequest,
    answer=HyperexpAnswer,
    examples={
        "Ten pumps that wear out": {
            "units": 10,
            "spares": 2,
            "lifetime": {"family": "weibull", "shape": 2, "scale": 1.5, "unit": "year"},
            "repair": {"family": "lognormal", "mean": 72, "cv": 1},
        },
        "The published method": {
            "units": 4,
            "spares": 3,
            "lifetime": {"family": "weibull", "mean": 4, "cv": 0.4},
            "repair": {"family": "gamma", "mean": 1, "cv": 1.6},
            "method": "moments",
        },
    },
    cost=expected_seconds,
    solve=solve_hyperexp,
    solver_near=solver_near,
)
