"""The one path of every computation: validate, estimate the cost, then solve here or in a job."""

from contextlib import suppress
from functools import partial
from time import monotonic
from typing import IO

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ninefold.catalog import MODELS, OPERATIONS
from ninefold.operation import AnyOperation
from ninefold_service.http.access import Access
from ninefold_service.http.bodies import LARGEST_CHAIN_BYTES, SMALL_BYTES, BodyReader
from ninefold_service.http.calls import Call
from ninefold_service.http.decoding import media_type_of
from ninefold_service.http.jobs import RETRY_AFTER, AsyncStore
from ninefold_service.http.offload import Offload
from ninefold_service.http.preferences import Preferences, read_idempotency_key, read_preferences
from ninefold_service.http.quick import QuickSolver
from ninefold_service.http.replies import CSV, JSON, content_reply, json_reply, pieces_of, wants_csv
from ninefold_service.jobs.records import UNFINISHED, Job
from ninefold_service.logs import request_id
from ninefold_service.problems import ProblemError, StoreUnavailableError
from ninefold_service.settings import Settings

_NO_PREFERENCES = Preferences()
_MODEL_NAMES = frozenset(model.name for model in MODELS)


class OperationRoutes:
    def __init__(self, settings: Settings, access: Access, jobs: AsyncStore) -> None:
        self._settings, self._access, self._jobs = settings, access, jobs
        self._bodies, self._quick = BodyReader(settings.max_body_bytes), QuickSolver(settings.quick_seconds)
        is_limited = "max_body_bytes" in settings.model_fields_set
        self._chains = self._bodies if is_limited else BodyReader(LARGEST_CHAIN_BYTES)
        self._offload = Offload(settings)

    def routes(self) -> list[Route]:
        return [
            Route(each.path, partial(self._compute, each), methods=["POST"], name=each.name)
            for each in OPERATIONS.values()
        ]

    async def _compute(self, operation: AnyOperation, request: Request) -> Response:
        owner, started, headers = self._access.owner(request), monotonic(), request.headers
        prefer, key = headers.getlist("prefer"), headers.get("idempotency-key")
        preferences = read_preferences(prefer) if prefer else _NO_PREFERENCES
        call = Call(
            operation=operation.name,
            media_type=media_type_of(headers),
            query=request.scope["query_string"],
            answer_type=CSV if wants_csv(operation, request) else JSON,
            respond_async=preferences.respond_async,
            owner=owner,
            idempotency_key=read_idempotency_key(key) if key else None,
        )
        if (small := await self._bodies.read_small(request)) is not None:
            outcome = await self._answer_or_job(call, small, preferences.wait)
        else:
            async with (self._chains if operation.name == "markov" else self._bodies).read(request) as body:
                outcome = await self._answer_or_job(call, body, preferences.wait)
        if isinstance(outcome, Job):
            return await self._follow(outcome, request, owner, preferences, monotonic() - started)
        return content_reply(outcome, call.answer_type)

    async def _answer_or_job(
        self, call: Call, body: bytes | IO[bytes], wait: int | None
    ) -> bytes | IO[bytes] | Job:
        submission = None
        # The length of a binary file says nothing: a workbook of 5 KB can unpack into gigabytes.
        if isinstance(body, bytes) and b"\0" not in body[:100]:
            # An analysis may unfold a short body into thousands of requests, and check each.
            is_tiny = len(body) <= SMALL_BYTES and call.operation in _MODEL_NAMES
            submission = await self._quick.read(partial(call.read, body), is_tiny=is_tiny)
        if submission is None:
            work = partial(call.in_child, self._settings, request_id.get())
            outcome = await self._offload.run(work, call.operation, pieces_of(body))
            self._jobs.store.wake()
            return outcome
        if call.is_quick(submission, self._settings):
            if call.idempotency_key and (earlier := await self._jobs.repeated(submission)):
                return earlier
            if answer := await self._quick.solve(partial(call.solve, submission), submission.cost, wait):
                return answer
        return await self._jobs.submit(submission)

    async def _follow(
        self, job: Job, request: Request, owner: str, preferences: Preferences, spent: float
    ) -> Response:
        location = f"{request.scope['root_path']}/jobs/{job.id}"
        applied = []
        if preferences.wait is not None:
            applied.append(f"wait={preferences.wait}")
            # The job is stored. Whatever cuts the wait short, the client must learn its address.
            with suppress(ProblemError, StoreUnavailableError, OSError):
                job = await self._jobs.wait(owner, job, preferences.wait - spent)
                if job.status not in UNFINISHED:
                    response = await self._jobs.result(owner, job, request)
                    response.headers["Content-Location"] = f"{location}/result"
                    response.headers["Preference-Applied"] = applied[0]
                    return response
        if preferences.respond_async:
            applied.insert(0, "respond-async")
        headers = {"Location": location, **RETRY_AFTER}
        return json_reply(
            job, 202, headers | {"Preference-Applied": ", ".join(applied)} if applied else headers
        )
