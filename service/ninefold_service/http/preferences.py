"""The headers in which a client says what it would like: `Prefer` (RFC 7240) and `Accept`."""

import re
from collections.abc import Iterable
from typing import NamedTuple

MAX_WAIT_SECONDS = 300

# A comma within quotes does not end an element. An unclosed quote runs to the end.
_ELEMENT = re.compile(r'(?:[^,"]|"(?:[^"\\]|\\.?)*+"?)++', re.DOTALL)
_SECONDS = re.compile(r'([0-9]+)|"([0-9]+)"')
_QUALITY = re.compile(r";\s*q=([01](?:\.[0-9]*)?)")


class Preferences(NamedTuple):
    respond_async: bool = False
    wait: int | None = None


def read_preferences(headers: Iterable[str]) -> Preferences:
    """Names are read in any case, the first of a name counts, and what cannot be read is ignored."""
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
