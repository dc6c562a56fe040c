"""The progress bar."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ninefold.progress import Listener
from ninefold_service.cli.wording import plain

_QUIET_SECONDS = 0.5


@contextmanager
def progress_bar() -> Iterator[Listener]:
    """Shown on a terminal, and only once the work has proved long."""
    if not sys.stderr.isatty():
        yield lambda done, message: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    bar = Progress(*columns, console=Console(stderr=True), transient=True)
    task, started = bar.add_task("", total=1), time.monotonic()

    def show(done: float, message: str) -> None:
        bar.update(task, completed=done, description=plain(message))
        if time.monotonic() - started > _QUIET_SECONDS:
            bar.start()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
