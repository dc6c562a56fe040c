"""Turns a body and a query string into an operation's request."""

import json
from collections import Counter
from typing import Any, TypeVar

from pydantic import BaseModel
from starlette.requests import Request

from ninefold.errors import InvalidRequestError
from ninefold.operation import AnyOperation
from ninefold.validation import parse, pointer_to
from ninefold_service.problems import Kind, ProblemError

MAX_DEPTH = 128
MAX_CONTAINERS = 1_000_000
MAX_MEMBERS = 200
_CONTAINER = (dict, list)

Query = TypeVar("Query", bound=BaseModel)


def _members(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > MAX_MEMBERS:
        raise InvalidRequestError.at("", f"Give at most {MAX_MEMBERS} fields in one object.")
    members = dict(pairs)
    if len(members) < len(pairs):
        # JSON readers take the last of the two, which may not be the one that was meant.
        ((name, _),) = Counter(name for name, _ in pairs).most_common(1)
        raise InvalidRequestError.at("", f"The field {json.dumps(name[:100])} is given twice. Give it once.")
    return members


_decode = json.JSONDecoder(object_pairs_hook=_members).decode


def _too_deep() -> InvalidRequestError:
    return InvalidRequestError.at("", f"Nest objects and lists at most {MAX_DEPTH} deep.")


def _check_depth(data: object) -> None:
    level = [data] if isinstance(data, _CONTAINER) else []
    for _ in range(MAX_DEPTH):
        level = [
            inner
            for outer in level
            for inner in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(inner, _CONTAINER)
        ]
    if level:
        raise _too_deep()


def read_json(body: bytes) -> object:
    """NaN and 1e999 are let through, so that validation can point at them."""
    containers = body.count(b"{") + body.count(b"[")
    if containers > MAX_CONTAINERS:
        raise InvalidRequestError.at("", f"Give at most {MAX_CONTAINERS:,} objects and lists in all.")
    try:
        data = _decode(body.decode(json.detect_encoding(body)))
    except InvalidRequestError:
        raise
    except RecursionError:
        raise _too_deep() from None
    except UnicodeDecodeError:
        raise InvalidRequestError.at("", "Send JSON, encoded as UTF-8.") from None
    except json.JSONDecodeError as error:
        where = f"{error.msg}: line {error.lineno}, column {error.colno}" if body else "the body is empty"
        raise InvalidRequestError.at("", f"Send a JSON object. This is not JSON ({where}).") from None
    except ValueError:
        raise InvalidRequestError.at("", "A number has thousands of digits. Give a shorter one.") from None
    if containers > MAX_DEPTH:
        _check_depth(data)
    return data


def read_query(model: type[Query], request: Request) -> Query:
    query = request.query_params
    for name in query:
        if len(query.getlist(name)) > 1:
            raise InvalidRequestError.at(pointer_to([name]), "Give this parameter once.")
    return parse(model, dict(query))


def read_request(operation: AnyOperation, request: Request, body: bytes) -> Any:
    """The body is taken for JSON whatever its declared type, because `curl -d` declares a form."""
    media_type = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if (
        media_type.startswith("multipart/")
        or request.headers.get("content-encoding", "identity") != "identity"
    ):
        detail = "Send the document itself as the body, uncompressed; with curl, use --data-binary @FILE."
        raise ProblemError(Kind.UNSUPPORTED_MEDIA_TYPE.problem(detail))
    if operation.csv_input and _is_csv(media_type, body):
        return operation.csv_input.read(body, read_query(operation.csv_input.options, request))
    if request.scope["query_string"] and (name := next(iter(request.query_params), None)) is not None:
        detail = "A JSON request takes nothing from the query string. Put this in the body."
        raise InvalidRequestError.at(pointer_to([name]), detail)
    return operation.parse(read_json(body))


def _is_csv(media_type: str, body: bytes) -> bool:
    if media_type == "text/csv" or media_type.endswith("json"):
        return media_type == "text/csv"
    return not body[:1000].removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"{")
