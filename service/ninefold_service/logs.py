"""One line for each event: JSON for a collector, text for a terminal."""

import json
import logging
import sys
import time
import traceback
from collections.abc import Iterable, Mapping
from contextlib import suppress
from contextvars import ContextVar

from ninefold_service.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
"""The request being served, or the one that made the job being run."""

_encode = json.JSONEncoder(default=str, check_circular=False).encode


class _Writer(logging.Handler):
    """Takes other libraries' records from `logging`, and ours directly: every request is logged."""

    as_json = True
    threshold = logging.WARNING

    def emit(self, record: logging.LogRecord) -> None:
        fields = {"logger": record.name}
        if record.exc_info:
            fields["exception"] = "".join(traceback.format_exception(*record.exc_info))
        self.write(record.getMessage(), record.levelno, [fields])

    def write(self, message: str, level: int, events: Iterable[Mapping[str, object]]) -> None:
        now = time.time()
        head: dict[str, object] = {
            "time": f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(now))}.{int(now % 1 * 1000):03d}Z",
            "level": logging.getLevelName(level).lower(),
            "message": message,
        }
        context = {"request_id": current} if (current := request_id.get()) else {}
        if self.as_json:
            lines = [_encode({**head, **context, **fields}) for fields in events]
        else:
            lines = [_text(head, {**context, **fields}) for fields in events]
        # A full disk or a closed pipe must not fail a request or a job.
        with suppress(OSError):
            sys.stderr.write("\n".join(lines) + "\n")


def _text(head: Mapping[str, object], fields: dict[str, object]) -> str:
    trace = fields.pop("exception", None)
    line = " ".join([*map(str, head.values()), *(f"{key}={_encode(value)}" for key, value in fields.items())])
    return f"{line}\n{trace}" if trace else line


_writer = _Writer()


def log(message: str, level: int = logging.INFO, /, **fields: object) -> None:
    log_each(message, [fields], level)


def log_each(message: str, events: Iterable[Mapping[str, object]], level: int = logging.INFO) -> None:
    if level >= _writer.threshold:
        _writer.write(message, level, events)


def log_failure(message: str, **fields: object) -> None:
    """Log the exception being handled, with its traceback."""
    log(message, logging.ERROR, **fields, exception=traceback.format_exc())


def configure_logs(settings: Settings) -> None:
    _writer.as_json = settings.log_format == "json" if settings.log_format else not sys.stderr.isatty()
    _writer.threshold = logging.getLevelNamesMapping()[settings.log_level.upper()]
    # The libraries underneath chatter at `info`, so that is shown only to someone who is debugging.
    others = logging.INFO if settings.log_level == "debug" else max(_writer.threshold, logging.WARNING)
    logging.basicConfig(level=others, handlers=[_writer], force=True)
    logging.captureWarnings(True)
    # DBOS adds a handler of its own to a logger that has none.
    logging.getLogger("dbos").addHandler(logging.NullHandler())
