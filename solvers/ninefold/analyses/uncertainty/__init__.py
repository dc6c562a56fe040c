"""`/{model}/uncertainty`: what uncertain parameters make of a model's indices."""

from ninefold.analyses.examples import main_example, main_parameter
from ninefold.analyses.typed import typed_contract
from ninefold.analyses.uncertainty.contract import UncertaintyAnswer, UncertaintyRequest
from ninefold.analyses.uncertainty.solve import expected_seconds, merge, solve_uncertainty, split
from ninefold.operation import AnyOperation, Operation, Parts


def uncertainty_of(model: AnyOperation) -> AnyOperation:
    name, value = main_parameter(model)
    belief = {"family": "lognormal", "median": value, "error_factor": 2}
    example = {
        "base": main_example(model),
        "uncertain": [{"parameter": name, "distribution": belief}],
        "samples": 32 if model.solver_near else 256,
        "target": {"index": "availability", "at_least": 0.9999},
    }
    return Operation(
        **typed_contract(model, "uncertainty", UncertaintyRequest, UncertaintyAnswer),
        summary=f"How sure {model.path} is when its parameters are not",
        description=(
            f"Solves `base`, a request to `{model.path}`, at quasi-random samples of the uncertain "
            "parameters. It gives the mean and quantiles of each index, and the chance of meeting a target."
        ),
        examples={f"The {name} is known within a factor of two": example},
        cost=expected_seconds,
        solve=solve_uncertainty,
        parts=Parts(split, merge),
    )
