"""How a solve tells its progress, and learns how many cores it may use.

The listener may raise to stop the solve, so long loops call `report` or `checkpoint` every few
milliseconds and never swallow exceptions that they do not know.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

Listener = Callable[[float, str], None]
"""Takes the share of the work done, from 0 to 1, and what is being done."""


@dataclass(slots=True)
class _Watch:
    listener: Listener | None = None
    cores: int | None = None
    before_long_work: Callable[[], None] | None = None
    start: float = 0.0
    width: float = 1.0
    done: float = 0.0
    message: str = ""


_current: ContextVar[_Watch | None] = ContextVar("ninefold_progress", default=None)


@contextmanager
def _using(watch: _Watch | None) -> Iterator[None]:
    token = _current.set(watch)
    try:
        yield
    finally:
        _current.reset(token)


@contextmanager
def watching(
    listener: Listener | None = None,
    *,
    cores: int | None = None,
    before_long_work: Callable[[], None] | None = None,
) -> Iterator[None]:
    """Send the progress of solves in this block to `listener`, and hold them to `cores`.

    `before_long_work` is called, and may raise, before a step that takes seconds and cannot be stopped.
    """
    with _using(_Watch(listener, cores, before_long_work)):
        yield


@contextmanager
def span(start: float, end: float) -> Iterator[None]:
    """Count what is reported in this block as the part of the work from `start` to `end`."""
    outer = _current.get()
    inner = outer and replace(
        outer, start=outer.start + start * outer.width, width=(end - start) * outer.width, done=0.0
    )
    with _using(inner):
        yield


def report(done: float, message: str) -> None:
    if watch := _current.get():
        watch.done, watch.message = min(max(done, watch.done), 1.0), message
        checkpoint()


def checkpoint() -> None:
    """Repeat the last report, which gives the listener a chance to stop the solve."""
    watch = _current.get()
    if watch and watch.listener:
        watch.listener(min(watch.start + watch.done * watch.width, 1.0), watch.message)


def announce_long_work() -> None:
    watch = _current.get()
    if watch and watch.before_long_work:
        watch.before_long_work()


def cores() -> int:
    watch = _current.get()
    if watch and watch.cores:
        return watch.cores
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
