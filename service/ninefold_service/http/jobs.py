"""The routes under `/jobs`."""

import asyncio
import re
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from functools import partial
from time import monotonic
from typing import Annotated, TypeVar

from pydantic import Field
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from ninefold import schema
from ninefold.catalog import OPERATIONS
from ninefold_service.http.access import Access
from ninefold_service.http.decoding import read_query
from ninefold_service.http.offload import Offload
from ninefold_service.http.preferences import read_preferences
from ninefold_service.http.replies import CSV, JSON, content_reply, json_reply, problem_reply, wants_csv
from ninefold_service.jobs import child
from ninefold_service.jobs.records import UNFINISHED, Job, JobStatus, no_such_job
from ninefold_service.jobs.store import JobStore
from ninefold_service.jobs.submission import Submission
from ninefold_service.problems import Kind, ProblemError, StoreUnavailableError

T = TypeVar("T")

JOB_ID = "^[0-9a-f]{32}$"
RETRY_AFTER = {"Retry-After": "1"}
_UNCACHED = {"Cache-Control": "no-store", "Vary": "Accept, Prefer"}
_MAX_WAITERS = 500
# For jobs that end in another process. With many clients waiting it rises to a second.
_POLL_SECONDS = 0.1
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

    def __init__(self, store: JobStore) -> None:
        self.store = store
        self.is_closing = False
        self._threads = ThreadPoolExecutor(4, thread_name_prefix="store")
        self._offload, self._calls = Offload(store.settings), 0
        self._waiters: dict[Callable[[], object], str] = {}
        """What wakes each waiting client, and its job."""
        store.tasks.on_end = self._wake

    async def call(
        self, work: Callable[..., T], *arguments: object, seconds: float = 10, see_through: bool = False
    ) -> T:
        """With `see_through`, work that has begun is awaited to its end, past the `seconds`."""
        if self._calls >= _MAX_CALLS:
            raise ProblemError.retry(Kind.BUSY, "Too many calls wait for the job store. Try again.", 2)
        self._calls += 1
        try:
            future = self._threads.submit(copy_context().run, work, *arguments)
            outcome = asyncio.wrap_future(future)
            done, _ = await asyncio.wait([outcome], timeout=seconds)
            if not done and (future.cancel() or not see_through):
                outcome.cancel()
                raise StoreUnavailableError(f"No answer in {seconds:g} seconds.")
            return await outcome
        finally:
            self._calls -= 1

    async def submit(self, submission: Submission) -> Job:
        # Given up half way, it could still commit after the 503.
        return await self.call(self.store.submit, submission, see_through=True)

    async def repeated(self, submission: Submission) -> Job | None:
        # Solving again does no harm, and quick solves must answer while the store is away.
        with suppress(StoreUnavailableError):
            return await self.call(self.store.repeated, submission, seconds=1)
        return None

    async def wait(self, owner: str, job: Job, seconds: float) -> Job:
        """The job once it has finished, or as it is when the time is up."""
        if job.status not in UNFINISHED:
            return job
        deadline, ended = monotonic() + seconds, asyncio.Event()
        wake = partial(asyncio.get_running_loop().call_soon_threadsafe, ended.set)
        self._waiters[wake] = job.id
        try:
            while not (ended.is_set() or self.is_closing or len(self._waiters) > _MAX_WAITERS):
                if monotonic() >= deadline or not await self.call(self.store.is_unfinished, job.id):
                    break
                pause = max(_POLL_SECONDS, len(self._waiters) / _MAX_WAITERS)
                with suppress(TimeoutError):
                    await asyncio.wait_for(ended.wait(), min(pause, deadline - monotonic()))
        finally:
            del self._waiters[wake]
        return await self.call(self.store.get, owner, job.id)

    def _wake(self, ended: str) -> None:
        for wake, job in self._waiters.copy().items():
            if job == ended:
                wake()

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
        operation = OPERATIONS.get(job.operation)
        in_csv = operation and wants_csv(operation, request)
        if in_csv or (operation and await self.call(self.store.is_of_earlier_format, job.id)):
            work = child.as_csv if in_csv else child.with_new_fields
            stored = self.store.database.read(job.id, "result")
            converted = await self._offload.run(work, job.operation, stored)
            assert not isinstance(converted, Job)
            return content_reply(converted, CSV if in_csv else JSON)
        first, size = await self.call(self.store.database.chunk, job.id, "result", 0)
        if len(first) == size:
            return Response(first, media_type=JSON)

        async def chunks() -> AsyncIterator[bytes]:
            yield first
            for start in range(len(first), size, len(first)):
                yield (await self.call(self.store.database.chunk, job.id, "result", start))[0]

        return StreamingResponse(chunks(), 200, {"Content-Length": str(size)}, JSON)


def job_routes(jobs: AsyncStore, access: Access) -> list[Route]:
    def addressed(request: Request) -> tuple[str, str]:
        owner, job = access.owner(request), request.path_params["id"]
        if not re.fullmatch(JOB_ID, job):
            raise no_such_job()
        return owner, job

    async def awaited(request: Request) -> tuple[str, Job, dict[str, str]]:
        owner, job_id = addressed(request)
        job = await jobs.call(jobs.store.get, owner, job_id)
        seconds = read_preferences(request.headers.getlist("prefer")).wait
        if seconds is None:
            return owner, job, _UNCACHED
        job = await jobs.wait(owner, job, seconds)
        return owner, job, _UNCACHED | {"Preference-Applied": f"wait={seconds}"}

    async def list_jobs(request: Request) -> Response:
        owner, query = access.owner(request), read_query(JobQuery, request.query_params)
        before = int(query.cursor) if query.cursor else None
        page = await jobs.call(jobs.store.page, owner, query.status, query.limit, before)
        return json_reply(page, headers=_UNCACHED)

    async def get_or_delete_job(request: Request) -> Response:
        if request.method == "DELETE":
            owner, job_id = addressed(request)
            await jobs.call(jobs.store.delete, owner, job_id)
            return Response(status_code=204)
        _, job, headers = await awaited(request)
        return json_reply(job, headers=headers | RETRY_AFTER if job.status in UNFINISHED else headers)

    async def get_result(request: Request) -> Response:
        owner, job, headers = await awaited(request)
        response = await jobs.result(owner, job, request)
        response.headers.update(headers)
        return response

    async def cancel_job(request: Request) -> Response:
        owner, job_id = addressed(request)
        return json_reply(await jobs.call(jobs.store.cancel, owner, job_id))

    return [
        Route("/jobs", list_jobs),
        Route("/jobs/{id}", get_or_delete_job, methods=["GET", "DELETE"]),
        Route("/jobs/{id}/result", get_result),
        Route("/jobs/{id}/cancel", cancel_job, methods=["POST"]),
    ]
