"""What surrounds every request: its id and path, a problem for any exception, a log line and its latency."""

import asyncio
import errno
import logging
import re
import secrets
from collections.abc import Sequence
from functools import cache
from itertools import count
from time import perf_counter

from prometheus_client import CollectorRegistry, Histogram
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ninefold.errors import NinefoldError
from ninefold_service.http.replies import problem_reply
from ninefold_service.logs import log, log_each, log_failure, request_id
from ninefold_service.problems import Kind, ProblemError, StoreUnavailableError, internal_problem, problem_of

_SAFE_ID = re.compile(rb"[A-Za-z0-9._:-]{1,128}")
_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 60)


def _reply_to(error: Exception) -> Response:
    match error:
        case ProblemError():
            return problem_reply(error.problem, error.headers)
        case NinefoldError():
            return problem_reply(problem_of(error))
        case StoreUnavailableError():
            log("job store unavailable", logging.WARNING, reason=str(error))
            detail = "Jobs that were accepted are safe, and quick solves still answer. Try again shortly."
            return problem_reply(Kind.STORE_UNAVAILABLE.problem(detail), {"Retry-After": "2"})
        case OSError(errno=errno.ENOSPC | errno.EDQUOT):
            log_failure("no room for a temporary file")
            problem = Kind.BUSY.problem("The service's disk has no room for a large body. Try again later.")
            return problem_reply(problem, {"Retry-After": "30"})
    log_failure("request raised")
    return problem_reply(internal_problem(request_id.get()))


def _route_path(scope: Scope) -> str:
    """A proxy may strip the prefix or keep it. A last slash is dropped here, since a redirect would need
    the scheme and host that only the proxy knows."""
    path: str = scope["path"]
    if path.startswith(scope["root_path"] + "/"):
        path = path.removeprefix(scope["root_path"])
    return path.rstrip("/") or "/"


class RequestMiddleware:
    def __init__(self, app: ASGIApp, routes: Sequence[Route], registry: CollectorRegistry) -> None:
        self._app = app
        self._patterns: dict[object, str] = {route.endpoint: route.path for route in routes}
        self._posts = {
            each.path: each.endpoint for each in routes if each.methods == {"POST"} and "{" not in each.path
        }
        self._served: list[tuple[Scope, str, int, float]] = []
        self._prefix, self._numbers = secrets.token_hex(6), count(1)
        latency = Histogram(
            "ninefold_request_seconds",
            "Time from a request's headers to the end of its reply.",
            ["route", "status"],
            buckets=_BUCKETS,
            registry=registry,
        )
        self._latency = cache(latency.labels)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        started, status, name = perf_counter(), 0, self._name(scope)
        token = request_id.set(name)

        async def send_named(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-request-id", name.encode())]
            await send(message)

        path = _route_path(scope)
        scope["path"] = scope["root_path"] + path
        try:
            if scope["method"] == "POST" and (endpoint := self._posts.get(path)):
                # Straight to the endpoint: the layers between would add a fifth to a small solve.
                scope["endpoint"] = endpoint
                await (await endpoint(Request(scope, receive)))(scope, receive, send_named)
            else:
                await self._app(scope, receive, send_named)
        except Exception as error:
            if status:
                raise
            await _reply_to(error)(scope, receive, send_named)
        finally:
            request_id.reset(token)
            # Recorded together once the loop has answered all that is ready, which is much cheaper.
            if not self._served:
                asyncio.get_running_loop().call_soon(self._record)
            self._served.append((scope, name, status, perf_counter() - started))

    def _record(self) -> None:
        served, self._served = self._served, []
        for scope, _, status, seconds in served:
            # The route's pattern and not the path, so that clients cannot make series without end.
            self._latency(self._patterns.get(scope.get("endpoint"), "other"), status).observe(seconds)
        events = (
            {
                "request_id": name,
                "method": scope["method"],
                "path": scope["path"],
                "status": status,
                "seconds": round(seconds, 6),
            }
            for scope, name, status, seconds in served
        )
        log_each("request", events)

    def _name(self, scope: Scope) -> str:
        for header, value in scope["headers"]:
            if header == b"x-request-id" and _SAFE_ID.fullmatch(value):
                return str(value.decode())
        return f"{self._prefix}-{next(self._numbers)}"
