"""The routes under `/jobs`."""

import asyncio
import logging
import re
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from tempfile import SpooledTemporaryFile
from time import monotonic
from typing import IO, Annotated, TypeVar

from pydantic import Field
from starlette.requests import Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Route

from ninefold import schema
from ninefold.catalog import OPERATIONS
from ninefold_service.http.access import Access
from ninefold_service.http.decoding import read_query
from ninefold_service.http.preferences import read_preferences
from ninefold_service.http.replies import CSV, JSON, content_reply, json_reply, problem_reply, wants_csv
from ninefold_service.jobs import child
from ninefold_service.jobs.children import Child, Order
from ninefold_service.jobs.database import StoreUnavailableError
from ninefold_service.jobs.records import CHUNK_BYTES, UNFINISHED, Job, JobStatus, no_such_job
from ninefold_service.jobs.store import JobStore
from ninefold_service.jobs.submission import Submission
from ninefold_service.logs import log
from ninefold_service.problems import Kind, ProblemError, store_unavailable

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

    def __init__(self, store: JobStore) -> None:
        self.store = store
        self.is_closing = False
        self._threads = ThreadPoolExecutor(4, thread_name_prefix="store")
        # Each has a child process, which may need a job's memory.
        self._converters = ThreadPoolExecutor(2, thread_name_prefix="converter")
        self._calls = self._waiters = 0

    async def call(
        self,
        work: Callable[..., T],
        *arguments: object,
        seconds: float = 10,
        threads: ThreadPoolExecutor | None = None,
        see_through: bool = False,
    ) -> T:
        """With `see_through`, work that has begun is awaited to its end, past the `seconds`."""
        if self._calls >= _MAX_CALLS:
            raise ProblemError.retry(Kind.BUSY, "Too many calls wait for the job store. Try again.", 2)
        self._calls += 1
        try:
            future = (threads or self._threads).submit(copy_context().run, work, *arguments)
            outcome = asyncio.wrap_future(future)
            done, _ = await asyncio.wait([outcome], timeout=seconds)
            if not done and (future.cancel() or not see_through):
                outcome.cancel()
                raise StoreUnavailableError(f"No answer in {seconds:g} seconds.")
            return await outcome
        except StoreUnavailableError as error:
            log("job store unavailable", logging.WARNING, reason=str(error))
            raise store_unavailable() from None
        finally:
            self._calls -= 1

    async def submit(self, submission: Submission) -> Job:
        # Given up half way, it could still commit after the 503.
        return await self.call(self.store.submit, submission, see_through=True)

    async def repeated(self, submission: Submission) -> Job | None:
        try:
            return await self.call(self.store.repeated, submission, seconds=1)
        except ProblemError as error:
            # Solving again does no harm, and quick solves must answer while the store is away.
            if error.problem.type == Kind.STORE_UNAVAILABLE.uri:
                return None
            raise

    async def wait(self, owner: str, job: Job, seconds: float) -> Job:
        """The job once it has finished, or as it is when the time is up."""
        if job.status not in UNFINISHED:
            return job
        started = monotonic()
        self._waiters += 1
        try:
            while not self.is_closing and self._waiters <= _MAX_WAITERS:
                waited = monotonic() - started
                if waited >= seconds:
                    break
                # Looks often at first, when a delay would be felt, and less often with many waiting.
                pause = max(min(waited / 8, 0.25), 0.008, 0.002 * self._waiters)
                await asyncio.sleep(min(pause, seconds - waited))
                if not await self.call(self.store.is_unfinished, job.id):
                    break
        finally:
            self._waiters -= 1
        return await self.call(self.store.get, owner, job.id)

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
            converted = await self.call(
                self._convert, job, work, seconds=60, threads=self._converters, see_through=True
            )
            return content_reply(converted, CSV if in_csv else JSON)
        first, size = await self.call(self.store.database.chunk, job.id, "result", 0)
        if len(first) == size:
            return Response(first, media_type=JSON)

        async def chunks() -> AsyncIterator[bytes]:
            yield first
            for start in range(len(first), size, len(first)):
                yield (await self.call(self.store.database.chunk, job.id, "result", start))[0]

        return StreamingResponse(chunks(), 200, {"Content-Length": str(size)}, JSON)

    def _convert(self, job: Job, work: child.Work) -> IO[bytes]:
        """Parsing a large result here would hold the interpreter's lock, and keep the memory."""
        process, output = Child(self.store.settings), SpooledTemporaryFile(CHUNK_BYTES)  # noqa: SIM115
        try:
            process.run(Order(work, job.operation, [self.store.database.read(job.id, "result")], output))
            return output
        finally:
            process.kill()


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
        return (
            owner,
            await jobs.wait(owner, job, seconds),
            _UNCACHED | {"Preference-Applied": f"wait={seconds}"},
        )

    async def list_jobs(request: Request) -> Response:
        owner, query = access.owner(request), read_query(JobQuery, request)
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
