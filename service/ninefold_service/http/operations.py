"""The one path of every computation: validate, estimate the cost, then solve here or in a job."""

from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Any

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ninefold.catalog import MODELS, OPERATIONS
from ninefold.errors import InvalidRequestError
from ninefold.operation import AnyOperation
from ninefold_service.http.access import Access
from ninefold_service.http.bodies import SMALL_BYTES, Intake
from ninefold_service.http.decoding import read_request
from ninefold_service.http.jobs import RETRY_AFTER, Desk
from ninefold_service.http.preferences import Preferences, read_preferences
from ninefold_service.http.quick import QuickSolver
from ninefold_service.http.replies import answer_reply, json_reply
from ninefold_service.jobs.records import UNFINISHED, Job
from ninefold_service.jobs.store import Submission
from ninefold_service.jobs.transitions import Lane
from ninefold_service.problems import Kind, ProblemError
from ninefold_service.settings import Settings

MAX_IDEMPOTENCY_KEY = 255
_NO_PREFERENCES = Preferences()
_MODEL_NAMES = frozenset(model.name for model in MODELS)


def stored(parsed: Any) -> str:
    """A request as a job keeps it. What was left unset stays so, as it may be inherited or refused."""
    return str(parsed.model_dump_json(exclude_unset=True, by_alias=True))


@dataclass(slots=True)
class _Call:
    operation: AnyOperation
    request: Request
    owner: str
    parsed: Any
    cost: float

    def solve(self) -> Response:
        return answer_reply(self.operation, self.operation.solve(self.parsed), self.request)

    def submission(self, key: str | None) -> Submission:
        return Submission(self.operation.name, stored(self.parsed), self.owner, key)

    def parts(self) -> list[str]:
        pieces = self.operation.parts.split(self.parsed) if self.operation.parts else ()
        return [stored(piece) for piece in pieces] if len(pieces) > 1 else []


def _read_call(operation: AnyOperation, request: Request, owner: str, body: bytes) -> _Call:
    parsed = read_request(operation, request, body)
    return _Call(operation, request, owner, parsed, operation.cost(parsed))


def _idempotency_key(request: Request) -> str | None:
    key = request.headers.get("idempotency-key")
    if key and len(key) > MAX_IDEMPOTENCY_KEY:
        raise InvalidRequestError.at(
            "", f"Give an Idempotency-Key of at most {MAX_IDEMPOTENCY_KEY} characters."
        )
    return key or None


class Computations:
    def __init__(self, settings: Settings, access: Access, quick: QuickSolver, desk: Desk) -> None:
        self._settings, self._access, self._quick, self._desk = settings, access, quick, desk
        self._intake = Intake(settings.max_body_bytes)

    def routes(self) -> list[Route]:
        return [
            Route(each.path, partial(self._compute, each), methods=["POST"], name=each.name)
            for each in OPERATIONS.values()
        ]

    async def _compute(self, operation: AnyOperation, request: Request) -> Response:
        owner, started = self._access.owner(request), monotonic()
        prefer = request.headers.getlist("prefer")
        preferences = read_preferences(prefer) if prefer else _NO_PREFERENCES
        outcome = await self._answer_or_job(operation, request, owner, preferences)
        if isinstance(outcome, Response):
            return outcome
        return await self._follow(outcome, request, owner, preferences, monotonic() - started)

    async def _answer_or_job(
        self, operation: AnyOperation, request: Request, owner: str, preferences: Preferences
    ) -> Response | Job:
        key = _idempotency_key(request)
        body = await self._intake.take(request)
        try:
            # An analysis may unfold a short body into thousands of requests, and check each.
            if len(body) <= SMALL_BYTES and operation.name in _MODEL_NAMES:
                call = _read_call(operation, request, owner, body)
            else:
                call = await self._quick.off_loop(lambda: _read_call(operation, request, owner, body))
            if not preferences.respond_async and call.cost < self._settings.quick_seconds:
                if key and (earlier := await self._repeated(call, key)):
                    return earlier
                if response := await self._quick.solve(call.solve, call.cost, preferences.wait):
                    return response
            return await self._desk.call(lambda: self._submit(call, key), seconds=20)
        finally:
            self._intake.release(body)

    async def _repeated(self, call: _Call, key: str) -> Job | None:
        try:
            return await self._desk.call(lambda: self._desk.store.repeated(call.submission(key)), seconds=1)
        except ProblemError as error:
            # Solving again does no harm, and quick solves must answer while the store is away.
            if error.problem.type == Kind.STORE_UNAVAILABLE.uri:
                return None
            raise

    def _submit(self, call: _Call, key: str | None) -> Job:
        parts = call.parts()
        lane: Lane = "short" if call.cost <= self._settings.short_job_seconds and not parts else "long"
        return self._desk.store.submit(call.submission(key), lane, parts)

    async def _follow(
        self, job: Job, request: Request, owner: str, preferences: Preferences, spent: float
    ) -> Response:
        location = f"{request.scope.get('root_path', '')}/jobs/{job.id}"
        applied = []
        if preferences.wait is not None:
            applied.append(f"wait={preferences.wait}")
            try:
                job = await self._desk.wait(owner, job, preferences.wait - spent)
                if job.status not in UNFINISHED:
                    response = await self._desk.result(owner, job, request)
                    response.headers["Content-Location"] = f"{location}/result"
                    response.headers["Preference-Applied"] = applied[0]
                    return response
            except ProblemError:
                # The job is stored. Whatever cut the wait short, the client must learn its address.
                pass
        if preferences.respond_async:
            applied.insert(0, "respond-async")
        headers = {"Location": location, **RETRY_AFTER}
        return json_reply(
            job, 202, headers | {"Preference-Applied": ", ".join(applied)} if applied else headers
        )
