"""Reads a request from JSON, YAML or CSV, and applies `--set` to it."""

import json
import re
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

import yaml

from ninefold_service.cli.status import CommandError, Status

MAX_BYTES = 256 * 2**20
MAX_EXPANDED_VALUES = 20_000_000


class Spreadsheet(NamedTuple):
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


class _Loader(yaml.SafeLoader):
    """Reads scalars as JSON does. By PyYAML's own rules 1e-4 is text, `off` is false and 010 is 8."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        _without_repeats((key.value, None) for key, _ in node.value if isinstance(key, yaml.ScalarNode))
        return super().construct_mapping(node, deep)


_Loader.yaml_implicit_resolvers = {}
for _tag, _pattern in {
    "null": "~|null|Null|NULL|",
    "bool": "true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?\d[\d_]*",
    "float": r"[-+]?(\d[\d_]*\.?\d*|\.\d+)([eE][-+]?\d+)?",
    "merge": "<<",
}.items():
    _Loader.add_implicit_resolver(f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_pattern})$"), None)
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))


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
        data = yaml.load(content, _Loader)
        if _expanded_size(data, {}) > MAX_EXPANDED_VALUES:
            _refuse(f"The aliases in {source} stand for over {MAX_EXPANDED_VALUES:,} values. Use fewer.")
        return json.loads(json.dumps(data))
    except RecursionError:
        _refuse(f"What is in {source} is nested too deeply, or holds itself. Flatten it.")
    except (ValueError, TypeError, yaml.YAMLError) as error:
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


def read_request(file: Path | None, changes: Sequence[str], csv_options: Mapping[str, str] | None) -> object:
    """JSON data, or a `Spreadsheet`. `csv_options` is None if the operation reads no CSV."""
    content = _content_of(file)
    suffix = file.suffix.lower() if file else ""
    start = content[:1024].removeprefix(b"\xef\xbb\xbf").lstrip()
    is_yaml = suffix in (".yaml", ".yml") or start.startswith(b"---")
    is_json = not is_yaml and (suffix == ".json" or start.startswith(b"{"))
    if csv_options is not None and not (is_yaml or is_json):
        if changes:
            _refuse("--set is for JSON and YAML. With a CSV file, use the flags that --help lists.")
        return Spreadsheet(content, csv_options)
    if csv_options:
        flag = next(iter(csv_options)).replace("_", "-")
        _refuse(f"--{flag} is for CSV files. With JSON or YAML, use --set.")
    request = _parse(content, str(file or "standard input"), as_json=is_json)
    for change in changes:
        _set(request, change)
    return request
