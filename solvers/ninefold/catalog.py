"""The one table of operations. A new model is one module and one line in `MODELS`."""

from ninefold.analyses.operations import analyses_of
from ninefold.errors import InvalidRequestError
from ninefold.models import hyperexp, inspection, interrupted, markov, series, system
from ninefold.operation import AnyOperation
from ninefold.records.fitting.operation import OPERATION as FIT
from ninefold.schema import Answer
from ninefold.validation import suggestion

MODELS: tuple[AnyOperation, ...] = (
    series.OPERATION,
    hyperexp.OPERATION,
    inspection.OPERATION,
    interrupted.OPERATION,
    markov.OPERATION,
    system.OPERATION,
)

OPERATIONS: dict[str, AnyOperation] = {each.name: each for each in (*MODELS, *analyses_of(MODELS), FIT)}


def solve(name: str, request: object) -> Answer:
    """Solve a request, given as JSON data, by the name of its operation: `series`, `series.sweep`."""
    if name not in OPERATIONS:
        raise InvalidRequestError.at("", f"There is no such operation. {suggestion(name, list(OPERATIONS))}")
    operation = OPERATIONS[name]
    answer: Answer = operation.solve(operation.parse(request))
    return answer
