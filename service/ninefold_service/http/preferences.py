"""The headers in which a client says what it would like: `Prefer`, `Accept` and `Idempotency-Key`."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ninefold.errors import InvalidRequestError

MAX_WAIT_SECONDS = 300
MAX_IDEMPOTENCY_KEY = 255

# A comma within quotes does not end an element. An unclosed quote runs to the end.
_ELEMENT = re.compile(r'(?:[^,"]|"(?:[^"\\]|\\.?)*+"?)++', re.DOTALL)
_SECONDS = re.compile(r'([0-9]+)|"([0-9]+)"')
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*+)"')
_QUALITY = re.compile(r";\s*q=([01](?:\.[0-9]*)?)")


class Preferences(NamedTuple):
    respond_async: bool = False
    wait: int | None = None


def read_preferences(headers: Iterable[str]) -> Preferences:
    """RFC 7240. Names are read in any case, the first of a name counts, and the unreadable is ignored."""
    found: dict[str, str] = {}
    for header in headers:
        for element in _ELEMENT.findall(header):
            name, _, value = element.partition(";")[0].partition("=")
            found.setdefault(name.strip(" \t").lower(), value.strip(" \t"))
    wait = None
    if seconds := _SECONDS.fullmatch(found.get("wait", "")):
        digits = (seconds[1] or seconds[2]).lstrip("0") or "0"
        wait = min(int(digits[:10]), MAX_WAIT_SECONDS)
    return Preferences("respond-async" in found, wait)


def prefers_csv(accept: str) -> bool:
    """Whether `text/csv` is named, and ranks above JSON. A wildcard loses a tie with it."""
    qualities: dict[str, float] = {}
    for element in _ELEMENT.findall(accept.lower()):
        quality = _QUALITY.search(element)
        qualities[element.partition(";")[0].strip()] = float(quality[1]) if quality else 1.0
    csv = qualities.get("text/csv", qualities.get("text/*", 0.0))
    if "application/json" in qualities:
        return csv > qualities["application/json"]
    return csv > 0 and csv >= qualities.get("application/*", qualities.get("*/*", 0.0))


def read_idempotency_key(header: str) -> str | None:
    """The IETF's draft has the key in quotes (RFC 8941), and most clients send it bare."""
    quoted = _QUOTED.fullmatch(header)
    key = re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else header
    if len(key) > MAX_IDEMPOTENCY_KEY:
        raise InvalidRequestError.at(
            "", f"Give an Idempotency-Key of at most {MAX_IDEMPOTENCY_KEY} characters."
        )
    return key or None
