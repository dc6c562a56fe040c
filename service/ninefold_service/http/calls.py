"""The steps of a call, apart from HTTP. The API process takes them if they are small, and a child if not."""

import gc
from contextlib import suppress
from typing import NamedTuple

from ninefold.catalog import OPERATIONS
from ninefold.operation import AnyOperation
from ninefold_service.http.decoding import read_request
from ninefold_service.http.quick import WORK_ALLOWANCE, within
from ninefold_service.http.replies import CSV
from ninefold_service.jobs.records import Job
from ninefold_service.jobs.store import open_store
from ninefold_service.jobs.submission import Submission
from ninefold_service.logs import configure_logs, request_id
from ninefold_service.problems import StoreUnavailableError
from ninefold_service.settings import Settings


class Call(NamedTuple):
    """All that a client asked of an operation, but for the body."""

    operation: str
    media_type: str
    query: bytes
    answer_type: str
    respond_async: bool
    owner: str
    idempotency_key: str | None

    def read(self, body: bytes) -> Submission:
        operation = OPERATIONS[self.operation]
        parsed = read_request(operation, self.media_type, self.query, body)
        return Submission(operation, parsed, operation.cost(parsed), self.owner, self.idempotency_key)

    def is_quick(self, submission: Submission, settings: Settings) -> bool:
        return not self.respond_async and submission.cost < settings.quick_seconds

    def solve(self, submission: Submission) -> bytes:
        operation = submission.operation
        answer = operation.solve(submission.parsed)
        if self.answer_type == CSV and operation.csv_output:
            return operation.csv_output(answer).encode()
        return bytes(answer.__pydantic_serializer__.to_json(answer))

    def in_child(
        self, settings: Settings, name: str | None, _: AnyOperation, documents: list[bytes]
    ) -> bytes | Job:
        """Every step in turn, for the request with this id."""
        configure_logs(settings)
        request_id.set(name)
        # Collections would take more than half of the time to parse a large body, and find nothing.
        gc.disable()
        submission = self.read(documents.pop())
        if self.is_quick(submission, settings):
            with suppress(StoreUnavailableError):
                if self.idempotency_key and (earlier := open_store(settings).repeated(submission)):
                    return earlier
            if answer := within(lambda: self.solve(submission), WORK_ALLOWANCE * settings.quick_seconds):
                return answer
        return open_store(settings).submit(submission)
