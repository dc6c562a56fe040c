"""The analyses of each model, as operations for the catalog."""

from collections.abc import Mapping, Sequence
from functools import partial
from types import GenericAlias
from typing import Any

from ninefold.analyses.parameters import continuous_parameters, locate
from ninefold.analyses.sensitivity import solve as sensitivity
from ninefold.analyses.sensitivity.contract import SensitivityAnswer, SensitivityRequest
from ninefold.analyses.sizing import solve as sizing
from ninefold.analyses.sizing.contract import SizingAnswer, SizingRequest
from ninefold.analyses.sweep import solve as sweep
from ninefold.analyses.sweep.contract import SweepAnswer, SweepPoint, SweepRequest
from ninefold.analyses.sweep.table import sweep_table
from ninefold.analyses.typed import typed, typed_contract
from ninefold.analyses.uncertainty import solve as uncertainty
from ninefold.analyses.uncertainty.contract import UncertaintyAnswer, UncertaintyRequest
from ninefold.models.pool import PoolRequest
from ninefold.operation import AnyOperation, Operation, Parts

_PUMPS = {
    "units": 200,
    "repairers": 2,
    "lifetime": {"family": "exponential", "rate": 0.0001},
    "repair": {"family": "exponential", "mean": 48},
}


def analyses_of(models: Sequence[AnyOperation]) -> list[AnyOperation]:
    operations = []
    for model in models:
        base = next(iter(model.examples.values()))
        operations += [_sweep(model, base), _sensitivity(model, base), _uncertainty(model, base)]
        if issubclass(model.request, PoolRequest):
            operations.append(_sizing(model, base))
    return operations


def _main_parameter(request: Any) -> tuple[str, float]:
    """The first rate or time, which is as a rule the lifetime, and its value."""
    located = [locate(request, name) for name in continuous_parameters(request)]
    main = next((each for each in located if each.meaning.kind in ("time", "rate")), located[0])
    return main.path, main.value


def _sweep(model: AnyOperation, base: Mapping[str, Any]) -> AnyOperation:
    point = typed(model, SweepPoint, result=model.answer | None)
    name, value = _main_parameter(model.parse(base))
    start, stop = float(f"{value / 2:.3g}"), float(f"{value * 2:.3g}")
    span = {"start": start, "stop": stop, "count": 5, "scale": "logarithmic"}
    vary = [{"parameter": name, "range": span}]
    examples = {f"From half to twice the {name}": {"base": base, "vary": vary}}
    if issubclass(model.request, PoolRequest):
        stocks = {"parameter": "spares", "values": [1, 2, 3]}
        examples["The same for three stocks of spares"] = {"base": base, "vary": [stocks, *vary]}
    return Operation(
        **typed_contract(model, "sweep", SweepRequest, SweepAnswer, points=GenericAlias(list, point)),
        summary=f"{model.path} at every point of a grid",
        description=(
            f"Solves `base`, a request to `{model.path}`, for every combination of the values in `vary`. "
            "Every point is validated before any is solved. A point that fails carries its problem, and "
            "the others stand."
        ),
        examples=examples,
        cost=lambda request: request.expected_seconds,
        solve=sweep.solve_sweep,
        parts=Parts(sweep.split, sweep.merge),
        csv_output=partial(sweep_table, model.answer),
    )


def _sensitivity(model: AnyOperation, base: Mapping[str, Any]) -> AnyOperation:
    return Operation(
        **typed_contract(model, "sensitivity", SensitivityRequest, SensitivityAnswer, result=model.answer),
        summary=f"Which parameters of {model.path} matter most",
        description=(
            f"Gives the elasticity of one index of `{model.path}` to every continuous parameter of `base`, "
            "each with its error, and the effect of one more spare or repairer."
        ),
        examples={"What drives the unavailability": {"base": base, "index": "unavailability"}},
        cost=sensitivity.expected_seconds,
        solve=sensitivity.solve_sensitivity,
    )


def _uncertainty(model: AnyOperation, base: Mapping[str, Any]) -> AnyOperation:
    name, value = _main_parameter(model.parse(base))
    belief = {"family": "lognormal", "median": value, "error_factor": 2}
    example = {
        "base": base,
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
        cost=uncertainty.expected_seconds,
        solve=uncertainty.solve_uncertainty,
        parts=Parts(uncertainty.split, uncertainty.merge),
    )


def _sizing(model: AnyOperation, base: Mapping[str, Any]) -> AnyOperation:
    return Operation(
        **typed_contract(model, "sizing", SizingRequest, SizingAnswer, result=model.answer | None),
        summary=f"The spares and repairers that {model.path} needs for a target",
        description=(
            "Searches for the fewest spares that meet the target or, with `costs`, for the cheapest spares "
            "and repairers and the cost frontier. If no stock will do, it says why and what would work."
        ),
        examples={
            "The fewest spares for four nines": {
                "base": base,
                "target": {"index": "availability", "at_least": 0.9999},
            },
            "The cheapest spares and repairers for 200 pumps": {
                "base": _PUMPS,
                "target": {"index": "unavailability", "at_most": 1e-5},
                "costs": {"spare": 1000, "repairer": 2300},
            },
        },
        cost=sizing.expected_seconds,
        solve=sizing.solve_sizing,
    )
