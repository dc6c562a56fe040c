"""What the catalog knows of one computation. Routes, jobs, commands and forms are made from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import BaseModel

from ninefold.schema import Answer, Request
from ninefold.validation import parse

RequestT = TypeVar("RequestT", bound=Request)
AnswerT = TypeVar("AnswerT", bound=Answer)


@dataclass(frozen=True)
class Parts(Generic[RequestT, AnswerT]):
    """How a large request is cut into requests of the same operation, to be solved apart."""

    split: Callable[[RequestT], Sequence[RequestT]]
    """Always cuts a request in the same way; gives it back alone if it is small."""
    merge: Callable[[RequestT, Sequence[AnswerT]], AnswerT]


@dataclass(frozen=True)
class FileInput(Generic[RequestT]):
    """How a request is read from a file that another tool saved."""

    options: type[BaseModel]
    """Given beside the file, as text: in a query string or as flags."""
    read: Callable[[bytes, Any], RequestT]
    """Takes the file and its options. It tells the formats apart by their content."""
    media_types: Mapping[str, str]
    """By the ending of a file's name, in lower case. The first is the main one."""
    description: str
    example: str | None = None
    """A small file of the main type."""


@dataclass(frozen=True, kw_only=True)
class Operation(Generic[RequestT, AnswerT]):
    name: str
    """The answer's `operation`, such as `series` or `series.sweep`."""
    summary: str
    description: str
    request: type[RequestT]
    answer: type[AnswerT]
    examples: Mapping[str, Mapping[str, Any]]
    """Realistic requests, by title. The first is the main one."""
    cost: Callable[[RequestT], float]
    """Expected seconds on one core. It takes next to no time itself, and may raise `NinefoldError`."""
    solve: Callable[[RequestT], AnswerT]
    solver_near: Callable[[RequestT], Callable[[RequestT], AnswerT]] | None = None
    """For an adaptive method: a solver for requests near this one that makes the same choices of
    method, order and random numbers, so that differences between its answers are smooth."""
    parts: Parts[RequestT, AnswerT] | None = None
    file_input: FileInput[RequestT] | None = None
    csv_output: Callable[[AnswerT | bytes], str] | None = None
    """Takes the answer or its stored JSON."""

    @property
    def path(self) -> str:
        return "/" + self.name.replace(".", "/")

    def parse(self, data: object) -> RequestT:
        return parse(self.request, data)


AnyOperation = Operation[Any, Any]
