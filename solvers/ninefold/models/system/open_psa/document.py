"""The definitions in an Open-PSA file, and what its names and numbers mean.

Epstein and Rauzy (editors), "Open-PSA Model Exchange Format", version 2.0d, 2008.
"""

import itertools
import math
from typing import NamedTuple, NoReturn
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ninefold.errors import InvalidRequestError
from ninefold.models.system.blocks import unknown
from ninefold.units import UnitName, time_factor

GATES = ("and", "or", "atleast")
EVENTS = ("gate", "basic-event", "house-event", "event")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_DEFINITIONS = [f"define-{kind}" for kind in ("gate", "basic-event", "house-event", "parameter", "CCF-group")]
_MISSION_TIME = ("system-mission-time", "mission-time")
_NUMBERS = ("float", "int")
_OTHERS = ("constant", "bool", "parameter", "exponential", "members", "distribution", "factors", "factor")
_KNOWN = {
    tag.lower(): tag
    for tag in (*GATES, *EVENTS, *_CONTAINERS, *_DEFINITIONS, *_MISSION_TIME, *_NUMBERS, *_OTHERS)
}
_REMARKS = ("label", "attributes")
"""They change no figure."""
MAX_TAGS = 300_000
"""Enough for the most blocks and refs that a system may have."""
MOST_SHOWN = 10
_MOST_NESTED = 40
_UNITS: dict[str, tuple[UnitName, int, float]] = {
    "hours": ("hour", 1, 1),
    "years": ("year", 1, 1),
    "hours-1": ("hour", -1, 1),
    "years-1": ("year", -1, 1),
    "fit": ("hour", -1, 1e-9),
}
"""A unit of time, its power and a factor."""


def fail(detail: str) -> NoReturn:
    raise InvalidRequestError.at("", detail)


class Definition(NamedTuple):
    name: str
    """Unique in the file: a private one has the path of its containers in front."""
    element: Element
    scope: tuple[str, ...]

    @property
    def kind(self) -> str:
        return self.element.tag.removeprefix("define-")

    def only_child(self, what: str, parent: Element | None = None) -> Element:
        children = list(self.element if parent is None else parent)
        if len(children) != 1:
            fail(f"Give `{self.name}` exactly one {what}; it has {len(children)}.")
        return children[0]


class Document:
    def __init__(self, content: bytes, unit: UnitName) -> None:
        self.events: dict[str, Definition] = {}
        self.groups: list[Definition] = []
        self._unit, self._parameters = unit, dict[str, Definition]()
        self._aliases: dict[tuple[bool, str], Definition | None] = {}
        """By whether it is a parameter, and its path or its name in lower case; None if that is ambiguous."""
        self._collect(_root(content), (), is_private=False)

    def _collect(self, container: Element, scope: tuple[str, ...], *, is_private: bool) -> None:
        for element in container:
            name = element.get("name", "").strip()
            private = element.get("role", "private" if is_private else "") == "private"
            if element.tag in _CONTAINERS:
                self._collect(element, (*scope, name) if name else scope, is_private=private)
            elif element.tag not in _DEFINITIONS:
                fail(f"`<{element.tag}>` cannot stand in `<{container.tag}>`; put it inside a definition.")
            elif element.tag == "define-CCF-group":
                self.groups.append(Definition(name or "common cause", element, scope))
            else:
                self.define(element, scope, is_private=private)

    def define(self, element: Element, scope: tuple[str, ...], *, is_private: bool = False) -> Definition:
        if not (name := element.get("name", "").strip()):
            fail(f"Give each `<{element.tag}>` a `name`.")
        path, is_parameter = ".".join((*scope, name)), element.tag == "define-parameter"
        made = Definition(path if is_private else name, element, scope)
        if (self._parameters if is_parameter else self.events).setdefault(made.name, made) is not made:
            fail(f"`{made.name}` is defined twice. Remove or rename one.")
        for key in {(is_parameter, path.lower()), (is_parameter, made.name.lower())}:
            self._aliases[key] = None if key in self._aliases else made
        return made

    def find(self, use: Element, user: Definition) -> Definition | None:
        """In the user's own container first, and then outwards. The format's names are blind to case."""
        name, is_parameter = use.get("name", "").strip(), use.tag == "parameter"
        table = self._parameters if is_parameter else self.events
        paths = [".".join((*user.scope[:depth], name)) for depth in range(len(user.scope), -1, -1)]
        exact = (table.get(path) for path in paths)
        aliases = (self._aliases.get((is_parameter, path.lower())) for path in paths)
        return next(filter(None, itertools.chain(exact, aliases)), None)

    def used(self, use: Element, user: Definition) -> Definition:
        if not (found := self.find(use, user)):
            known = self._parameters if use.tag == "parameter" else self.events
            fail(f"{unknown(use.tag, use.get('name', ''), known)} `{user.name}` uses it, so define it.")
        if use.tag not in ("event", found.kind):
            fail(f"`{user.name}` uses `{found.name}` as a `<{use.tag}>`, but it is a `<{found.kind}>`.")
        return found

    def number(self, element: Element, user: Definition, within: tuple[str, ...] = ()) -> float | None:
        """In the request's unit of time; None for the mission time."""
        if element.tag in _MISSION_TIME:
            return None
        if element.tag in _NUMBERS:
            return literal(element, "value", user)
        if element.tag != "parameter":
            fail(f"`{user.name}` has `<{element.tag}>` where a `<float>` or a `<parameter>` must stand.")
        parameter = self.used(element, user)
        if parameter.name in within or len(within) > _MOST_NESTED:
            fail(f"The parameter `{parameter.name}` is defined by itself, or through too many others.")
        value = self.number(inner := parameter.only_child("value"), parameter, (*within, parameter.name))
        if value is None or inner.tag == "parameter" or (unit := parameter.element.get("unit")) not in _UNITS:
            return value
        base, power, factor = _UNITS[unit or ""]
        return float(value * factor * time_factor(base, self._unit) ** power)


def literal(element: Element, attribute: str, user: Definition) -> float:
    text = element.get(attribute, "")
    try:
        if 0 <= (value := float(text)) < math.inf:
            return value
    except ValueError:
        pass
    fail(
        f"In `{user.name}`, give `<{element.tag}>` a `{attribute}` of 0 or more, such as 2 or 0.01, not "
        f"“{text[:40]}”."
    )


def _root(content: bytes) -> Element:
    """With plain tags that are all known, and without remarks."""
    if content.count(b"<") > MAX_TAGS:
        fail(f"A fault tree has at most {MAX_TAGS:,} tags. Solve a part alone, and give it as a basic event.")
    try:
        root: Element = fromstring(content.lstrip())
    except DefusedXmlException:
        fail("The file declares an entity. None is expanded or fetched: write its text in place.")
    except (ParseError, ValueError, LookupError) as error:
        fail(f"Send JSON, or a fault tree as well-formed XML in UTF-8. This is neither ({error}).")
    if (name := _plain(root)) not in ("opsa-mef", "open-psa"):
        fail(f"An Open-PSA file starts with `<opsa-mef>`, not `<{name[:80]}>`.")
    waiting, unsupported = [(root, "the file", 0)], dict[str, str]()
    while waiting:
        parent, place, depth = waiting.pop()
        if depth > _MOST_NESTED:
            fail(f"Elements nest at most {_MOST_NESTED} deep. In {place}, define the inner gates apart.")
        parent[:] = [child for child in parent if _plain(child) not in _REMARKS]
        for child in parent[::-1]:
            if (name := _plain(child)) not in _KNOWN:
                unsupported.setdefault(child.tag.rpartition("}")[2], place)
                continue
            child.tag = _KNOWN[name]
            waiting.append(
                (child, f"`{child.get('name')}`" if name.startswith("define-") else place, depth + 1)
            )
    if unsupported:
        places = [f"`<{name[:80]}>` in {place[:200]}" for name, place in unsupported.items()]
        fail(
            f"Not supported: {', '.join(places[:MOST_SHOWN])}. Use `and`, `or` and `atleast` gates; basic "
            f"and house events; parameters; `float` and `exponential`; and beta-factor groups."
        )
    return root


def _plain(element: Element) -> str:
    return element.tag.rpartition("}")[2].lower()
