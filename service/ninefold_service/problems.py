"""Every way in which a request or a job can fail, as RFC 9457 problem details."""

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Any, Self

from ninefold.errors import Fault, InvalidRequestError, NinefoldError
from ninefold.schema import Answer

_MAX_TEXT = 4000


class FieldError(Answer):
    """One thing that is wrong with a request."""

    pointer: str
    """A JSON pointer into the request as it was written, such as `/repair/cv`; empty for the whole
    request. For a query parameter it is a slash and the parameter's name."""
    detail: str
    """What to do about it."""


class FileColumn(Answer):
    """A column of a file that was refused."""

    number: int
    """Its place, from 1."""
    name: str
    """Its heading; empty if it has none."""
    samples: list[str]
    """Up to five of its cells."""
    option: str | None
    """The option that it was taken for, such as `time_column`; null if it was not used."""
    could_be: list[str]
    """The options that would settle what it is; empty unless the refusal asks about it."""


class Problem(Answer):
    """Why there is no answer (RFC 9457)."""

    type: str
    """The kind of problem, such as `/problems/invalid-request`. It never changes, so programs may test it."""
    title: str
    """The kind of problem, in words."""
    status: int
    """The HTTP status that goes with it."""
    detail: str
    """What happened this time, and what to do."""
    errors: list[FieldError]
    """The fields at fault. A 422 has at least one."""
    columns: list[FileColumn] | None = None
    """A file's columns, if the refusal is about them; otherwise null."""


def _short(text: str) -> str:
    """A problem may quote the request, which can be megabytes long or hold half a character."""
    cut = text if len(text) <= _MAX_TEXT else text[:_MAX_TEXT] + "…"
    return cut.encode(errors="backslashreplace").decode()


class Kind(Enum):
    BAD_HTTP = 400, "The request is not HTTP/1.1"
    UNAUTHORIZED = 401, "A valid API key is needed"
    CROSS_SITE = 403, "Another web site may not use this service"
    NOT_FOUND = 404, "There is nothing here"
    METHOD_NOT_ALLOWED = 405, "This route does not take this method"
    BODY_TOO_SLOW = 408, "The body did not arrive in time"
    JOB_UNFINISHED = 409, "The job has not finished"
    JOB_CANCELLED = 409, "The job was cancelled"
    BODY_TOO_LARGE = 413, "The body is too large"
    UNSUPPORTED_MEDIA_TYPE = 415, "The body is in a form that cannot be read"
    INVALID_REQUEST = 422, "The request is not valid"
    UNSOLVABLE = 422, "The method cannot give an answer that deserves trust"
    IDEMPOTENCY_KEY_REUSED = 422, "The Idempotency-Key belongs to another request"
    TIME_LIMIT = 422, "The job ran out of time"
    MEMORY_LIMIT = 422, "The job ran out of memory"
    TOO_MANY_JOBS = 429, "There are too many unfinished jobs"
    HEADERS_TOO_LARGE = 431, "The headers are too large"
    INTERNAL_ERROR = 500, "The service has a fault"
    JOB_CRASHED = 500, "The job's process died"
    STORE_FULL = 500, "The job store has no room for the result"
    BUSY = 503, "The service is too busy"
    STORE_UNAVAILABLE = 503, "The job store does not answer"
    NO_WORKER = 503, "No worker is running"

    def __init__(self, status: int, title: str) -> None:
        self.status, self.title = status, title
        self.uri = "/problems/" + self.name.lower().replace("_", "-")

    def problem(self, detail: str, faults: Iterable[Fault] = (), **extensions: Any) -> Problem:
        detail = _short(detail)
        errors = [FieldError(pointer=_short(fault.pointer), detail=_short(fault.detail)) for fault in faults]
        if self.status == 422 and not errors:
            errors = [FieldError(pointer="", detail=detail)]
        return Problem(
            type=self.uri, title=self.title, status=self.status, detail=detail, errors=errors, **extensions
        )


class ProblemError(Exception):
    """Ends a request with a problem."""

    def __init__(self, problem: Problem, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(problem, headers)
        self.problem, self.headers = problem, headers

    def __str__(self) -> str:
        return self.problem.detail

    @classmethod
    def retry(cls, kind: Kind, detail: str, seconds: int) -> Self:
        return cls(kind.problem(detail), {"Retry-After": str(seconds)})


class StoreUnavailableError(Exception):
    """The job store's database cannot serve just now."""


def problem_of(error: NinefoldError) -> Problem:
    kind = Kind.INVALID_REQUEST if isinstance(error, InvalidRequestError) else Kind.UNSOLVABLE
    return kind.problem(str(error), error.faults, **error.extensions)


def internal_problem(reference: str | None) -> Problem:
    return Kind.INTERNAL_ERROR.problem(
        f"This is no fault of the request. The service's log has the cause, under {reference}."
    )
