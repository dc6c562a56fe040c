"""Reads a request from JSON, YAML or a file of another tool, and applies `--set` to it."""

import json
import mimetypes
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from ruamel.yaml import YAML
from ruamel.yaml.constructor import SafeConstructor
from ruamel.yaml.error import YAMLError

from ninefold_service.cli.status import CommandError, Status
from ninefold_service.cli.wording import flag

MAX_BYTES = 256 * 2**20
MAX_EXPANDED_VALUES = 20_000_000


class Upload(NamedTuple):
    """A file that the operation reads itself, such as a workbook or a fault tree."""

    media_type: str
    content: bytes
    options: Mapping[str, str]


def _refuse(detail: str) -> NoReturn:
    raise CommandError(Status.BAD_REQUEST, detail)


def _without_repeats(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    fields: dict[Any, Any] = {}
    for name, value in pairs:
        if name in fields:
            _refuse(f"`{name}` is given twice in one object. Keep one.")
        fields[name] = value
    return fields


class _Constructor(SafeConstructor):
    """JSON has no dates, so they stay text."""


_Constructor.add_constructor("tag:yaml.org,2002:timestamp", SafeConstructor.construct_yaml_str)


def _expanded_size(value: object, known: dict[int, int]) -> int:
    """How many values there are once aliases are written out; a few lines can stand for billions."""
    if not isinstance(value, dict | list):
        return 1
    if id(value) not in known:
        inner = value.values() if isinstance(value, dict) else value
        known[id(value)] = 1 + sum(_expanded_size(each, known) for each in inner)
    return known[id(value)]


def _parse(content: bytes | str, source: str, *, as_json: bool) -> Any:
    try:
        if as_json:
            return json.loads(content, object_pairs_hook=_without_repeats)
        yaml = YAML(typ="safe", pure=True)
        yaml.Constructor = _Constructor
        data = yaml.load(content)
        if _expanded_size(data, {}) > MAX_EXPANDED_VALUES:
            _refuse(f"The aliases in {source} stand for over {MAX_EXPANDED_VALUES:,} values. Use fewer.")
        return json.loads(json.dumps(data))
    except RecursionError:
        _refuse(f"What is in {source} is nested too deeply, or holds itself. Flatten it.")
    except (ValueError, TypeError, YAMLError) as error:
        _refuse(f"Cannot read {source} as {'JSON' if as_json else 'YAML'}: {' '.join(str(error).split())}")


def _content_of(file: Path | None) -> bytes:
    if file is None and sys.stdin.isatty():
        _refuse("Name a file with the request, or pipe one in. --example prints one to start from.")
    try:
        if file is None:
            content = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with file.open("rb") as stream:
                content = stream.read(MAX_BYTES + 1)
    except OSError as error:
        _refuse(f"Cannot read {file or 'standard input'}: {error.strerror}.")
    if len(content) > MAX_BYTES:
        _refuse(f"A request may hold at most {MAX_BYTES >> 20} MiB.")
    if not content.strip():
        _refuse("The request is empty. --example prints one to start from.")
    return content


def _set(request: Any, change: str) -> None:
    path, equals, text = change.partition("=")
    if not equals or not path:
        _refuse(f"Write --set as PATH=VALUE, such as spares=3, not `{change}`.")
    steps = path.split(".")
    for depth, step in enumerate(steps, start=1):
        if isinstance(request, list) and step in map(str, range(len(request))):
            key: int | str = int(step)
        elif isinstance(request, dict):
            key = step
            request.setdefault(step, {})
        else:
            _refuse(f"--set {path}: the request has no place `{'.'.join(steps[:depth])}`.")
        if depth < len(steps):
            request = request[key]
        elif (value := _parse(text, f"--set {path}", as_json=False)) is None:
            del request[key]
        else:
            request[key] = value


def read_request(
    file: Path | None, changes: Sequence[str], file_types: Sequence[str], options: Mapping[str, str]
) -> object:
    """JSON data, or an `Upload` of one of `file_types`."""
    content = _content_of(file)
    suffix = file.suffix.lower() if file else ""
    # Without white space, a byte-order mark and the zeros of UTF-16.
    start = content[:1024].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    is_yaml = suffix in (".yaml", ".yml") or start.startswith(b"---")
    is_json = not is_yaml and (suffix == ".json" or start.startswith(b"{"))
    if file_types and not (is_yaml or is_json) and ("text/csv" in file_types or start.startswith(b"<")):
        if changes:
            _refuse("--set is for JSON and YAML. With any other file, use the flags that --help lists.")
        named = mimetypes.types_map.get(suffix, "")
        return Upload(named if named in file_types else file_types[0], content, options)
    if options:
        _refuse(f"{flag(next(iter(options)))} is for other files. With JSON or YAML, use --set.")
    request = _parse(content, str(file or "standard input"), as_json=is_json)
    for change in changes:
        _set(request, change)
    return request
