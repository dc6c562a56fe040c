"""Answers, jobs and problems as HTTP responses."""

from collections.abc import Iterator, Mapping
from io import BytesIO
from tempfile import TemporaryFile
from typing import IO

from pydantic import BaseModel
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from ninefold.operation import AnyOperation
from ninefold_service.http.bodies import LARGE_BYTES
from ninefold_service.http.preferences import prefers_csv
from ninefold_service.problems import Problem

JSON = "application/json"
CSV = "text/csv"
PROBLEM = "application/problem+json"


def json_reply(content: BaseModel, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(content.__pydantic_serializer__.to_json(content), status, headers, JSON)


def problem_reply(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    return Response(problem.model_dump_json(), problem.status, headers, PROBLEM)


def wants_csv(operation: AnyOperation, request: Request) -> bool:
    return operation.csv_output is not None and prefers_csv(",".join(request.headers.getlist("accept")))


def content_reply(content: bytes | IO[bytes], media_type: str) -> Response:
    """Large content waits in a temporary file, and not in memory, for a client that reads slowly."""
    if isinstance(content, bytes):
        if len(content) <= LARGE_BYTES:
            return Response(content, media_type=media_type)
        file = TemporaryFile()  # noqa: SIM115 - `pieces_of` closes it
        file.write(content)
        content = file
    return StreamingResponse(pieces_of(content), 200, {"Content-Length": str(content.tell())}, media_type)


def pieces_of(content: bytes | IO[bytes]) -> Iterator[bytes]:
    """All of the content. A file is closed afterwards."""
    with BytesIO(content) if isinstance(content, bytes) else content as file:
        file.seek(0)
        yield from iter(lambda: file.read(LARGE_BYTES), b"")
