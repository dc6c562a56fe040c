"""What the library raises when it cannot answer. Each error names a field and a remedy."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self


class Fault(NamedTuple):
    pointer: str
    """A JSON pointer into the request; empty for the request as a whole."""
    detail: str


class NinefoldError(Exception):
    """A request that gets no answer, through no fault of the service."""

    def __init__(self, faults: Iterable[Fault], extensions: Mapping[str, Any] | None = None) -> None:
        self.faults = tuple(faults)
        self.extensions = dict(extensions or {})
        """JSON data that helps to mend the request, such as a file's `columns`."""
        super().__init__(self.faults)

    def __str__(self) -> str:
        return " ".join(f"{pointer}: {detail}" if pointer else detail for pointer, detail in self.faults)

    @classmethod
    def at(cls, pointer: str, detail: str) -> Self:
        return cls([Fault(pointer, detail)])

    def under(self, prefix: str) -> Self:
        """The same error, for a request that stands at `prefix` within a larger one."""
        faults = (Fault(prefix + pointer, detail) for pointer, detail in self.faults)
        return type(self)(faults, self.extensions)


class InvalidRequestError(NinefoldError, ValueError):
    """The request is malformed, contradicts itself or is past a stated limit."""


class UnsolvableError(NinefoldError):
    """The request is well formed, but its method cannot give an answer that deserves trust."""
