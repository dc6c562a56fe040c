"""Answers, jobs and problems as HTTP responses."""

from collections.abc import Mapping

from pydantic import BaseModel
from starlette.requests import Request
from starlette.responses import Response

from ninefold.operation import AnyOperation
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


def answer_reply(operation: AnyOperation, answer: BaseModel, request: Request) -> Response:
    if operation.csv_output and wants_csv(operation, request):
        return Response(operation.csv_output(answer), media_type=CSV)
    return json_reply(answer)
