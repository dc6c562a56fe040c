"""`/{model}/sweep`: a model's answer at every point of a grid."""

from functools import partial
from types import GenericAlias

from ninefold.analyses.examples import main_example, main_parameter, rounded
from ninefold.analyses.sweep.contract import SweepAnswer, SweepPoint, SweepRequest
from ninefold.analyses.sweep.solve import merge, solve_sweep, split
from ninefold.analyses.sweep.table import sweep_table
from ninefold.analyses.typed import typed, typed_contract
from ninefold.models.pool import PoolRequest
from ninefold.operation import AnyOperation, Operation, Parts


def sweep_of(model: AnyOperation) -> AnyOperation:
    point = typed(model, SweepPoint, result=model.answer | None)
    base, (name, value) = main_example(model), main_parameter(model)
    span = {"start": rounded(value / 2), "stop": rounded(value * 2), "count": 5, "scale": "logarithmic"}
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
        solve=solve_sweep,
        parts=Parts(split, merge),
        csv_output=partial(sweep_table, model.answer),
    )
