"""Turns a body and a query string into an operation's request."""

import json
import re
from collections import Counter
from typing import Any, TypeVar

from pydantic import BaseModel
from starlette.datastructures import Headers, QueryParams

from ninefold.errors import InvalidRequestError
from ninefold.operation import AnyOperation
from ninefold.validation import parse, pointer_to
from ninefold_service.problems import Kind, ProblemError

MAX_DEPTH = 128
MAX_CONTAINERS = 1_000_000
BYTES_A_CONTAINER = 20
"""A longer body may have one for each so many bytes. A transition of a chain takes at least 36."""
MAX_MEMBERS = 200
_CONTAINER = (dict, list)
_OBJECT = re.compile(rb"[^!-~]*+\{")
"""The first visible character of a JSON request."""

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
    if containers > (most := max(MAX_CONTAINERS, len(body) // BYTES_A_CONTAINER)):
        raise InvalidRequestError.at("", f"Give at most {most:,} objects and lists in all.")
    try:
        data = json.loads(body, object_pairs_hook=_members)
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


def read_query(model: type[Query], query: QueryParams) -> Query:
    for name in query:
        if len(query.getlist(name)) > 1:
            raise InvalidRequestError.at(pointer_to([name]), "Give this parameter once.")
    return parse(model, dict(query))


def media_type_of(headers: Headers) -> str:
    media_type = headers.get("content-type", "").partition(";")[0].strip().lower()
    if (
        media_type.startswith("multipart/")
        or headers.get("content-encoding", "identity").lower() != "identity"
    ):
        detail = "Send the document itself as the body, uncompressed; with curl, use --data-binary @FILE."
        raise ProblemError(Kind.UNSUPPORTED_MEDIA_TYPE.problem(detail))
    return media_type


def read_request(operation: AnyOperation, media_type: str, query: bytes, body: bytes) -> Any:
    """Whatever is not a file is taken for JSON, because `curl -d` declares a form."""
    is_json = not body or media_type.endswith("json") or _OBJECT.match(body)
    if (files := operation.file_input) and (media_type in files.media_types.values() or not is_json):
        return files.read(body, read_query(files.options, QueryParams(query)))
    if query and (name := next(iter(QueryParams(query)), None)) is not None:
        detail = "A JSON request takes nothing from the query string. Put this in the body."
        raise InvalidRequestError.at(pointer_to([name]), detail)
    return operation.parse(read_json(body))
