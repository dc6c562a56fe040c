"""A fault tree as a block diagram, which is its dual: an `or` of failures is `all` of the blocks."""

import math
import re
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ninefold.errors import Fault, InvalidRequestError
from ninefold.models.system.blocks import unknown
from ninefold.models.system.contract import SystemRequest
from ninefold.models.system.open_psa.document import (
    EVENTS,
    GATES,
    MOST_SHOWN,
    Definition,
    Document,
    fail,
    literal,
)
from ninefold.models.system.open_psa.options import FaultTreeOptions
from ninefold.units import time_factor
from ninefold.validation import parse

_Block = dict[str, Any]
_Formula = _Block | bool
"""True and false are events that a house event has settled: true has occurred."""


class _Chance(NamedTuple):
    value: float
    is_rate: bool = False

    def block(self, name: str, share: float = 1) -> _Block:
        if self.is_rate:
            lifetime = {"family": "exponential", "rate": self.value}
            return {"type": "component", "name": name, "lifetime": lifetime}
        return {"type": "fixed", "name": name, "unavailability": share * self.value}


def read_fault_tree(content: bytes, options: FaultTreeOptions) -> SystemRequest:
    unit = options.time_unit or "hour"
    body = _Translation(Document(content, unit), options).request()
    if any(block["type"] == "component" for block in body["definitions"]):
        body["times"] = [time_factor("year", unit)]
    try:
        return parse(SystemRequest, body | options.asked())
    except InvalidRequestError as error:
        raise InvalidRequestError(_in_the_file(fault, body) for fault in error.faults) from None


def _in_the_file(fault: Fault, body: dict[str, Any]) -> Fault:
    if not (match := re.match(r"/(definitions|common_causes|root)(?:/(\d+))?", fault.pointer)):
        return fault
    place = f"In `{body[match[1]][int(match[2])]['name'][:200]}`: " if match[2] else ""
    return Fault("", place + fault.detail)


def _ref(name: str) -> _Block:
    return {"type": "ref", "name": name}


class _Translation:
    def __init__(self, document: Document, options: FaultTreeOptions) -> None:
        self._document, self._options = document, options
        self._blocks: dict[str, _Block] = {}
        self._formulas: dict[str, _Formula] = {}
        self._causes: list[_Block] = []
        for group in document.groups:
            self._add_group(group)

    def request(self) -> dict[str, Any]:
        events = self._document.events
        uses = {
            name: {self._document.used(use, gate).name for use in gate.element.iter() if use.tag in EVENTS}
            for name, gate in events.items()
            if gate.kind == "gate"
        }
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            cycle = " uses ".join(f"`{name}`" for name in error.args[1][::-1][:MOST_SHOWN])
            fail(f"The gates form a cycle: {cycle}. Break it.")
        top = self._top(uses)
        for name in order:
            if name not in self._formulas:
                self._formulas[name] = self._translated(events[name])
        if isinstance(root := self._formulas[top], bool):
            return {"root": _Chance(float(root)).block(top), "definitions": [], "cut_sets": 0}
        used = self._used(root)
        causes = [cause for cause in self._causes if not used.isdisjoint(cause["members"])]
        used.update(member for cause in causes for member in cause["members"])
        blocks = [self._blocks[name] for name in events | self._blocks if name in used]
        return {"root": root, "definitions": blocks, "common_causes": causes}

    def _top(self, uses: dict[str, set[str]]) -> str:
        if top := self._options.top:
            if top not in uses:
                raise InvalidRequestError.at("/top", unknown("gate", top, uses))
            return top
        if not uses:
            fail("The file defines no gate. Send the fault tree and its events as one file.")
        if len(tops := sorted(uses.keys() - set().union(*uses.values()))) > 1:
            names = ", ".join(f"`{name}`" for name in tops[:MOST_SHOWN])
            raise InvalidRequestError.at("/top", f"{len(tops):,} gates could be the top. Name one: {names}.")
        return tops[0]

    def _used(self, root: _Block) -> set[str]:
        used, waiting = set[str](), [root]
        while waiting:
            block = waiting.pop()
            if block["type"] == "ref" and block["name"] not in used:
                used.add(block["name"])
                waiting.append(self._blocks[block["name"]])
            waiting += block.get("blocks", ())
        return used

    def _translated(self, event: Definition) -> _Formula:
        if event.kind == "house-event":
            return bool(len(event.element)) and _truth(event.only_child("`<constant>`"), event)
        if event.kind == "basic-event":
            return self._defined(self._chance(event.only_child("probability"), event).block(event.name))
        formula = self._formula(event.only_child("formula"), event)
        if isinstance(formula, bool) or formula["type"] == "ref":
            return formula
        return self._defined(formula | {"name": event.name})

    def _defined(self, block: _Block) -> _Block:
        self._blocks[block["name"]] = block
        return _ref(block["name"])

    def _formula(self, element: Element, gate: Definition) -> _Formula:
        if element.tag in EVENTS:
            return self._formulas[self._document.used(element, gate).name]
        if element.tag not in GATES:
            return _truth(element, gate)
        inputs = [self._formula(child, gate) for child in element]
        plain = 1 if element.tag == "or" else len(inputs)
        fatal = literal(element, "min", gate) if element.tag == "atleast" else plain
        if fatal not in range(1, len(inputs) + 1):
            fail(
                f"In `{gate.name}`, `<{element.tag}>` has {len(inputs)} inputs. Give it at least one, and "
                f"no fewer than any `min`, a whole number from 1."
            )
        blocks = [each for each in inputs if not isinstance(each, bool)]
        fatal = int(fatal) - inputs.count(True)
        if not 0 < fatal <= len(blocks):
            return fatal <= 0
        if fatal in (1, len(blocks)):
            return {"type": "all" if fatal == 1 else "any", "blocks": blocks}
        return {"type": "at_least", "count": len(blocks) - fatal + 1, "blocks": blocks}

    def _chance(self, element: Element, user: Definition) -> _Chance:
        if element.tag == "parameter":
            parameter = self._document.used(element, user)
            if (inner := parameter.only_child("value")).tag == "exponential":
                element, user = inner, parameter
        if element.tag != "exponential":
            if (value := self._document.number(element, user)) is None or value > 1:
                fail(f"Give `{user.name}` a probability from 0 to 1, or an `<exponential>`.")
            return _Chance(value)
        rate, *rest = [self._document.number(child, user) for child in element] or [None]
        if rate is None or len(rest) != 1:
            fail(
                f"In `{user.name}`, give `<exponential>` a rate and then a time, such as "
                f"`<system-mission-time/>`."
            )
        time = self._options.mission_time if rest[0] is None else rest[0]
        return _Chance(rate, is_rate=rate > 0) if time is None else _Chance(-math.expm1(-rate * time))

    def _add_group(self, group: Definition) -> None:
        """The members fail alone with 1 − β of the group's chance, and all at once with β of it."""
        element, document = group.element, self._document
        if (model := element.get("model", "")).lower() != "beta-factor":
            fail(f"The group `{group.name}` has the model `{model[:80]}`. Only `beta-factor` is supported.")
        uses, laws, factors = (element.findall(each) for each in ("members/*", "distribution", ".//factor"))
        if len(uses) < 2 or len(laws) != 1 or len(factors) != 1:
            fail(
                f"Give the group `{group.name}` two or more `<members>`, one `<distribution>` and one "
                f"`<factor>`."
            )
        chance = self._chance(group.only_child("distribution", laws[0]), group)
        if (beta := document.number(group.only_child("factor", factors[0]), group)) is None or beta > 1:
            fail(f"Give the group `{group.name}` a `<factor>` from 0 to 1.")
        is_taken = group.name in document.events.keys() | self._blocks.keys()
        cause = f"{group.name} (common cause)" if is_taken else group.name
        names = []
        for use in uses:
            member = document.find(use, group) or document.define(
                Element("define-basic-event", use.attrib), group.scope
            )
            differs = len(member.element) and self._chance(member.only_child("probability"), member) != chance
            if member.kind != "basic-event" or member.name in self._formulas or differs:
                fail(
                    f"`{member.name}` is a member of `{group.name}`, which gives it its probability. Remove "
                    f"its other definition."
                )
            names.append(member.name)
            self._formulas[member.name] = own = self._defined(chance.block(member.name, 1 - beta))
            if not chance.is_rate:
                common = self._defined(chance.block(cause, beta))
                self._formulas[member.name] = {"type": "all", "blocks": [own, common]}
        if chance.is_rate:
            self._causes.append({"name": cause, "members": names, "beta": beta})


def _truth(element: Element, user: Definition) -> bool:
    value = element.get("value", "").strip().lower()
    if element.tag not in ("constant", "bool") or value not in ("true", "false", "1", "0"):
        fail(
            f'`{user.name}` has a `<{element.tag}>` where an event or `<constant value="true"/>` must stand.'
        )
    return value in ("true", "1")
