"""`/{model}/sensitivity`: how much an index depends on each parameter."""

from ninefold.analyses.examples import main_example
from ninefold.analyses.sensitivity.contract import SensitivityAnswer, SensitivityRequest
from ninefold.analyses.sensitivity.solve import expected_seconds, solve_sensitivity
from ninefold.analyses.typed import typed_contract
from ninefold.operation import AnyOperation, Operation


def sensitivity_of(model: AnyOperation) -> AnyOperation:
    return Operation(
        **typed_contract(model, "sensitivity", SensitivityRequest, SensitivityAnswer, result=model.answer),
        summary=f"Which parameters of {model.path} matter most",
        description=(
            f"Gives the elasticity of one index of `{model.path}` to every continuous parameter of `base`, "
            "each with its error, and the effect of one more spare or repairer."
        ),
        examples={"What drives the unavailability": {"base": main_example(model), "index": "unavailability"}},
        cost=expected_seconds,
        solve=solve_sensitivity,
    )
