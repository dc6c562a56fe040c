"""What analyses with many solves share: their cost, their parts, and the warnings of their solves."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TypeVar

from ninefold import progress
from ninefold.errors import InvalidRequestError, NinefoldError
from ninefold.indices import Notice
from ninefold.meaning import Count
from ninefold.operation import AnyOperation
from ninefold.schema import Answer, Request

MAX_SECONDS = 24 * 3_600
SECONDS_AN_OBJECT = 1e-5
"""To build and validate one object of a request, as measured on one core."""
_PROBES = 16
_PART_SECONDS = 1.0
_MAX_PARTS = 64
_REPORTS = 200
_GOLDEN = (math.sqrt(5) - 1) / 2

Item = TypeVar("Item")


class SolveFault(Answer):
    """A reason why one solve of an analysis gave no answer."""

    pointer: str
    """A JSON pointer to the field at fault, such as `/base/method`."""
    detail: str
    """What went wrong, and what to do."""


class SolveProblem(Answer):
    """Why one solve of an analysis gave no answer."""

    detail: str
    """What went wrong, and what to do."""
    errors: list[SolveFault]
    """The same, field by field."""


@contextmanager
def at_base() -> Iterator[None]:
    """Makes the model's errors point into the analysis's request."""
    try:
        yield
    except NinefoldError as error:
        raise error.under("/base") from None


def problem_of(error: NinefoldError) -> SolveProblem:
    error = error.under("/base")
    faults = [SolveFault(pointer=pointer, detail=detail) for pointer, detail in error.faults]
    return SolveProblem(detail=str(error), errors=faults)


class WarningCount(Answer):
    """A warning that some of an analysis's solves gave."""

    code: str
    """The warning's code; `failed` for solves that gave no answer."""
    count: Count
    """How many solves gave it."""
    message: str
    """Its message in the first of them."""


class Tally:
    """Counts the warnings of many solves by their code."""

    def __init__(self, earlier: Iterable[WarningCount] = ()) -> None:
        self._seen: dict[str, WarningCount] = {}
        for each in earlier:
            self._count(each.code, each.message, each.count)

    def _count(self, code: str, message: str, count: int = 1) -> None:
        if code not in self._seen:
            self._seen[code] = WarningCount(code=code, count=0, message=message)
        self._seen[code].count += count

    def add(self, warnings: Sequence[Notice]) -> None:
        for code, message in {each.code: each.message for each in reversed(warnings)}.items():
            self._count(code, message)

    def add_failure(self, problem: SolveProblem) -> None:
        self._count("failed", problem.detail)

    @property
    def counts(self) -> list[WarningCount]:
        return list(self._seen.values())

    def notices(self, total: int, noun: str, own: Sequence[Notice] = ()) -> list[Notice]:
        """The `own` warnings of the main answer, and then those that only other solves gave."""
        others = (each for each in self.counts if each.code not in {notice.code for notice in own})
        message = "In {0.count:,} of {1:,} {2}. The first: {0.message}"
        return [*own, *(Notice(code=each.code, message=message.format(each, total, noun)) for each in others)]


def notices_naming(*kinds: tuple[str, list[str], str]) -> list[Notice]:
    """A warning for each code, names and message that has any names."""
    return [
        Notice(code=code, message=f"{message}: {', '.join(f'`{name}`' for name in names)}.")
        for code, names, message in kinds
        if names
    ]


def run_each(work: Callable[[Item], None], items: Sequence[Item], noun: str) -> None:
    """Works through the items in order, and reports the progress in at most 200 steps."""
    count = len(items)
    stride = math.ceil(count / _REPORTS)
    for start in range(0, count, stride):
        progress.report(start / count, f"{noun} {start + 1:,} of {count:,}")
        with progress.span(start / count, min(start + stride, count) / count):
            for item in items[start : start + stride]:
                progress.checkpoint()
                work(item)


def probes(count: int) -> list[int]:
    """A few of so many places, with which no period of a grid can line up."""
    if count <= _PROBES:
        return list(range(count))
    return [count - 1, *(int(probe * _GOLDEN % 1 * count) for probe in range(_PROBES - 1))]


def mean_seconds(model: AnyOperation, requests: Sequence[Request]) -> float:
    total = 0.0
    for request in requests:
        progress.checkpoint()
        # A request that its model refuses fails at once, and carries its own problem.
        with suppress(NinefoldError):
            total += model.cost(request)
    return total / max(len(requests), 1)


def within_time_limit(seconds: float, pointer: str) -> float:
    if seconds > MAX_SECONDS:
        raise InvalidRequestError.at(
            pointer,
            f"These would take about {seconds / 3_600:,.0f} hours, and the limit is {MAX_SECONDS // 3_600}. "
            "Ask for fewer, or make each solve lighter.",
        )
    return seconds


def part_size(count: int, seconds: float) -> int:
    """How many solves go into a part: enough to dwarf a job's overhead, and few enough to share out."""
    parts = min(max(int(seconds / _PART_SECONDS), 1), _MAX_PARTS, count)
    return math.ceil(count / parts)
