"""What the catalog knows of one computation. Routes, jobs, commands and forms are made from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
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
    media_types: Mapping[str, str] = field(default_factory=lambda: {".csv": "text/csv"})
    """By the ending of a file's name, in lower case. The first is the main one."""
    description: str = "A table, as a spreadsheet saves it."
    example: str | None = None
    """A small file of the main type."""


CsvInput = FileInput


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
    csv_input: FileInput[RequestT] | None = None
    csv_output: Callable[[AnswerT], str] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "file_input", self.file_input or self.csv_input)
        if self.file_input and "text/csv" in self.file_input.media_types.values():
            object.__setattr__(self, "csv_input", self.file_input)

    @property
    def path(self) -> str:
        return "/" + self.name.replace(".", "/")

    def parse(self, data: object) -> RequestT:
        return parse(self.request, data)


AnyOperation = Operation[Any, Any]
