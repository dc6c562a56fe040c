"""One line for each event: JSON for a collector, text for a terminal."""

import json
import logging
import sys
import time
from contextvars import ContextVar
from functools import lru_cache

from ninefold_service.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
"""The request being served, or the one that made the job being run."""

_logger = logging.getLogger("ninefold")


def log(message: str, level: int = logging.INFO, /, **fields: object) -> None:
    if _logger.isEnabledFor(level):
        # Made by hand, because `Logger.log` walks the stack and every request is logged.
        record = logging.LogRecord("ninefold", level, "", 0, message, (), None)
        record.fields = fields
        _logger.handle(record)


def log_failure(message: str, **fields: object) -> None:
    """Log the exception being handled, with its traceback."""
    _logger.exception(message, extra={"fields": fields})


@lru_cache(maxsize=1)
def _clock(second: int) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second))


class _Formatter(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self._encode = json.JSONEncoder(default=str).encode

    def format(self, record: logging.LogRecord) -> str:
        head = {
            "time": f"{_clock(int(record.created))}.{int(record.msecs):03d}Z",
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        fields = {**getattr(record, "fields", {"logger": record.name})}
        if current := request_id.get():
            fields["request_id"] = current
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._as_json:
            return self._encode(head | fields | ({"exception": trace} if trace else {}))
        line = " ".join([*head.values(), *(f"{key}={self._encode(value)}" for key, value in fields.items())])
        return f"{line}\n{trace}" if trace else line


def configure_logs(settings: Settings) -> None:
    handler = logging.StreamHandler()
    as_json = settings.log_format == "json" if settings.log_format else not sys.stderr.isatty()
    handler.setFormatter(_Formatter(as_json=as_json))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.logProcesses = logging.logThreads = logging.logMultiprocessing = False
    _logger.setLevel(settings.log_level.upper())
    # DBOS adds a handler of its own to a logger that has none.
    logging.getLogger("dbos").addHandler(logging.NullHandler())
