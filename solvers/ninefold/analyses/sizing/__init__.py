"""`/{model}/sizing`: the spares and repairers that a pool needs for a target."""

from ninefold.analyses.examples import main_example
from ninefold.analyses.sizing.contract import SizingAnswer, SizingRequest
from ninefold.analyses.sizing.solve import expected_seconds, solve_sizing
from ninefold.analyses.typed import typed_contract
from ninefold.operation import AnyOperation, Operation

_PUMPS = {
    "units": 200,
    "repairers": 2,
    "lifetime": {"family": "exponential", "rate": 0.0001},
    "repair": {"family": "exponential", "mean": 48},
}


def sizing_of(model: AnyOperation) -> AnyOperation:
    """For a model whose request is a `PoolRequest`."""
    return Operation(
        **typed_contract(model, "sizing", SizingRequest, SizingAnswer, result=model.answer | None),
        summary=f"The spares and repairers that {model.path} needs for a target",
        description=(
            "Searches for the fewest spares that meet the target or, with `costs`, for the cheapest spares "
            "and repairers and the cost frontier. If no stock will do, it says why and what would work."
        ),
        examples={
            "The fewest spares for four nines": {
                "base": main_example(model),
                "target": {"index": "availability", "at_least": 0.9999},
            },
            "The cheapest spares and repairers for 200 pumps": {
                "base": _PUMPS,
                "target": {"index": "unavailability", "at_most": 1e-5},
                "costs": {"spare": 1000, "repairer": 2300},
            },
        },
        cost=expected_seconds,
        solve=solve_sizing,
    )
