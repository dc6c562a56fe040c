"""What the benchmarks share: a row of results, and ways to measure."""

import tracemalloc
from collections.abc import Callable
from time import perf_counter
from typing import NamedTuple


class Row(NamedTuple):
    """One line of the benchmark page. A module's docstring becomes the section's title and method."""

    work: str
    ours: str
    against: str
    """The baseline and its figure."""
    result: str
    """The ratio, or whatever else compares the two."""


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs: other load on the machine only ever adds time."""
    times = []
    for _ in range(repeats):
        started = perf_counter()
        work()
        times.append(perf_counter() - started)
    return min(times)


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most memory that Python and NumPy held for the work at one time."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= size:
            return (
                f"{seconds / size:,.3g} {unit}" if seconds / size < 999 else f"{seconds / size:,.0f} {unit}"
            )
    return f"{seconds * 1e6:.0f} µs"
