"""The routes under `/jobs`."""

import asyncio
import logging
import re
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from time import monotonic
from typing import Annotated, TypeVar

from pydantic import Field
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from ninefold import schema
from ninefold.catalog import OPERATIONS
from ninefold_service.http.access import Access
from ninefold_service.http.decoding import read_query
from ninefold_service.http.preferences import read_preferences
from ninefold_service.http.replies import JSON, answer_reply, json_reply, problem_reply, wants_csv
from ninefold_service.jobs.database import StoreFormatError, StoreUnavailableError
from ninefold_service.jobs.records import UNFINISHED, Job, JobStatus
from ninefold_service.jobs.store import JobStore, no_such_job
from ninefold_service.jobs.submission import Submission
from ninefold_service.logs import log
from ninefold_service.problems import Kind, ProblemError

T = TypeVar("T")

JOB_ID = "^[0-9a-f]{32}$"
RETRY_AFTER = {"Retry-After": "1"}
_UNCACHED = {"Cache-Control": "no-store", "Vary": "Accept, Prefer"}
_MAX_WAITERS = 500
_MAX_CALLS = 2000


class JobQuery(schema.Request):
    status: Annotated[JobStatus, schema.ANY_CASE] | None = None
    """Only jobs with this status."""
    limit: Annotated[int, Field(ge=1, le=1000)] = 50
    """The most jobs on a page."""
    cursor: Annotated[str, Field(pattern="^[0-9]{1,18}$")] | None = None
    """The `next_cursor` of the page before."""


class AsyncStore:
    """The store, for the event loop: no call blocks it, and none waits without end."""

    def __init__(self, store: JobStore, _quick: object = None) -> None:
        self.store = store
        self.is_closing = False
        self._threads = ThreadPoolExecutor(4, thread_name_prefix="store")
        self._calls = self._waiters = 0

    async def call(self, work: Callable[[], T], seconds: float = 10) -> T:
        if self._calls >= _MAX_CALLS:
            raise ProblemError.retry(Kind.BUSY, "Too many calls wait for the job store. Try again.", 2)
        self._calls += 1
        try:
            async with asyncio.timeout(seconds):
                return await asyncio.get_running_loop().run_in_executor(
                    self._threads, copy_context().run, work
                )
        except (StoreUnavailableError, StoreFormatError, TimeoutError) as error:
            log("job store unavailable", logging.WARNING, reason=str(error) or "timeout")
            detail = "Jobs that were accepted are safe, and quick solves still answer. Try again shortly."
            raise ProblemError.retry(Kind.STORE_UNAVAILABLE, detail, seconds=2) from None
        finally:
            self._calls -= 1

    async def submit(self, submission: Submission) -> Job:
        return await self.call(lambda: self.store.submit(submission), seconds=20)

    async def repeated(self, submission: Submission) -> Job | None:
        try:
            return await self.call(lambda: self.store.repeated(submission), seconds=1)
        except ProblemError as error:
            # Solving again does no harm, and quick solves must answer while the store is away.
            if error.problem.type == Kind.STORE_UNAVAILABLE.uri:
                return None
            raise

    async def wait(self, owner: str, job: Job, seconds: float) -> Job:
        """The job once it has finished, or as it is when the time is up."""
        started, job_id = monotonic(), job.id
        self._waiters += 1
        try:
            while job.status in UNFINISHED and not self.is_closing and self._waiters <= _MAX_WAITERS:
                waited = monotonic() - started
                if waited >= seconds:
                    break
                # Looks often at first, when a delay would be felt, and less often with many waiting.
                pause = max(min(waited / 8, 0.25), 0.008, 0.002 * self._waiters)
                await asyncio.sleep(min(pause, seconds - waited))
                job = await self.call(lambda: self.store.get(owner, job_id))
        finally:
            self._waiters -= 1
        return job

    async def result(self, owner: str, job: Job, request: Request) -> Response:
        if job.error:
            return problem_reply(job.error)
        if job.status == "cancelled":
            return problem_reply(
                Kind.JOB_CANCELLED.problem("It will have no result. Send the request again.")
            )
        if job.status in UNFINISHED:
            detail = f"It is {job.status}. Ask again later, or wait for it with `Prefer: wait=60`."
            return problem_reply(Kind.JOB_UNFINISHED.problem(detail), RETRY_AFTER)
        result = await self.call(lambda: self.store.result(owner, job.id), seconds=60)
        operation = OPERATIONS.get(job.operation)
        if operation and wants_csv(operation, request):
            return await asyncio.to_thread(
                lambda: answer_reply(operation, operation.answer.model_validate_json(result), request)
            )
        return Response(result, media_type=JSON)


Desk = AsyncStore


def job_routes(desk: AsyncStore, access: Access) -> list[Route]:
    def addressed(request: Request) -> tuple[str, str]:
        owner, job = access.owner(request), request.path_params["id"]
        if not re.fullmatch(JOB_ID, job):
            raise no_such_job()
        return owner, job

    async def awaited(request: Request) -> tuple[str, Job, dict[str, str]]:
        owner, job_id = addressed(request)
        job = await desk.call(lambda: desk.store.get(owner, job_id))
        seconds = read_preferences(request.headers.getlist("prefer")).wait
        if seconds is None:
            return owner, job, _UNCACHED
        return (
            owner,
            await desk.wait(owner, job, seconds),
            _UNCACHED | {"Preference-Applied": f"wait={seconds}"},
        )

    async def list_jobs(request: Request) -> Response:
        owner, query = access.owner(request), read_query(JobQuery, request)
        before = int(query.cursor) if query.cursor else None
        page = await desk.call(lambda: desk.store.page(owner, query.status, query.limit, before))
        return json_reply(page, headers=_UNCACHED)

    async def get_or_delete_job(request: Request) -> Response:
        if request.method == "DELETE":
            owner, job_id = addressed(request)
            await desk.call(lambda: desk.store.delete(owner, job_id))
            return Response(status_code=204)
        _, job, headers = await awaited(request)
        return json_reply(job, headers=headers | RETRY_AFTER if job.status in UNFINISHED else headers)

    async def get_result(request: Request) -> Response:
        owner, job, headers = await awaited(request)
        response = await desk.result(owner, job, request)
        response.headers.update(headers)
        return response

    async def cancel_job(request: Request) -> Response:
        owner, job_id = addressed(request)
        return json_reply(await desk.call(lambda: desk.store.cancel(owner, job_id)))

    return [
        Route("/jobs", list_jobs),
        Route("/jobs/{id}", get_or_delete_job, methods=["GET", "DELETE"]),
        Route("/jobs/{id}/result", get_result),
        Route("/jobs/{id}/cancel", cancel_job, methods=["POST"]),
    ]
