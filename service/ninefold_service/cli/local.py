"""Solves a request in this process."""

from ninefold.catalog import OPERATIONS
from ninefold.errors import InvalidRequestError, NinefoldError
from ninefold.progress import Listener, watching
from ninefold.validation import parse
from ninefold_service.cli.reading import Upload
from ninefold_service.cli.status import CommandError, Status


def solve_here(name: str, data: object, listener: Listener, *, as_csv: bool) -> str:
    """The body that a server would have sent."""
    operation = OPERATIONS[name]
    try:
        if isinstance(data, Upload) and (reader := operation.file_input):
            request = reader.read(data.content, parse(reader.options, data.options))
        else:
            request = operation.parse(data)
        # The estimate refuses what is past a limit before any work is done.
        operation.cost(request)
        with watching(listener):
            answer = operation.solve(request)
    except NinefoldError as error:
        status = Status.BAD_REQUEST if isinstance(error, InvalidRequestError) else Status.NO_ANSWER
        raise CommandError(status, *error.faults) from None
    body: str = operation.csv_output(answer) if as_csv and operation.csv_output else answer.model_dump_json()
    return body
