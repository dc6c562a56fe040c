"""The cores and memory that this process may use: in a container, those of its control groups."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ninefold import progress

_ROOT = Path("/")


def _limits(*names: str) -> Iterator[list[float]]:
    """The numbers in these files, in each group that holds this process and sets a limit."""
    with suppress(OSError):
        for line in (_ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            for group in (Path(path), *Path(path).parents):
                folder = _ROOT / "sys/fs/cgroup" / controllers / group.relative_to("/")
                # No limit is `max` in version 2, and -1 or a huge number in version 1.
                with suppress(OSError, ValueError):
                    numbers = [float(word) for name in names for word in (folder / name).read_text().split()]
                    if numbers[0] > 0:
                        yield numbers


def cores() -> int:
    shares = [*_limits("cpu.max"), *_limits("cpu.cfs_quota_us", "cpu.cfs_period_us")]
    return min([progress.cores(), *(math.ceil(quota / period) for quota, period in shares)])


def megabytes() -> float:
    limits = [*_limits("memory.max"), *_limits("memory.limit_in_bytes")]
    return min((limit / 1e6 for [limit] in limits), default=math.inf)
