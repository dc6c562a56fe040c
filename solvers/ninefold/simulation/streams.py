"""Independent streams of random numbers, worked side by side.

The number of streams and the work of each never depend on the cores, so a seed repeats anywhere.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from ninefold import progress

STREAMS = 32

ForEachStream = Callable[[Callable[[int], object]], None]
"""Calls a function with the index of each stream, and returns when all are done."""


def generators(seed: int, purpose: int) -> list[np.random.Generator]:
    """One for each stream. Those of another `purpose` are independent of them."""
    return [np.random.Generator(np.random.SFC64([seed, purpose, index])) for index in range(STREAMS)]


@contextmanager
def side_by_side() -> Iterator[ForEachStream]:
    """Shares the streams among the cores that the solve may use.

    A solve can be stopped only between calls, so each should take a fraction of a second.
    """
    cores = min(progress.cores(), STREAMS)
    with ThreadPoolExecutor(cores) as threads:

        def for_each_stream(work: Callable[[int], object]) -> None:
            progress.checkpoint()
            list(
                threads.map(lambda core: [work(index) for index in range(core, STREAMS, cores)], range(cores))
            )

        yield for_each_stream
