"""Where the blocks of a request stand, and what their names refer to."""

import itertools
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter

from ninefold.models.system.blocks import GROUP_TYPES, AnyBlock, RefBlock, members_of, unknown
from ninefold.validation import Path

_MOST_SHOWN = 8


def path_of(pointer: str, *fields: str) -> Path:
    return (*(int(step) if step.isdigit() else step for step in pointer.split("/")[1:]), *fields)


class Outline:
    def __init__(self, root: AnyBlock, definitions: Sequence[AnyBlock]) -> None:
        self.blocks: dict[str, AnyBlock] = {}
        """By JSON pointer, in the order of the request."""
        self.pointers: dict[str, list[str]] = {}
        """Of the blocks of each name."""
        self._members: dict[str, list[str]] = {}
        self._refs: dict[str, str] = {}
        self.definitions = [f"/definitions/{place}" for place in range(len(definitions))]
        waiting = [("/root", root), *zip(self.definitions, definitions, strict=True)][::-1]
        while waiting:
            pointer, block = waiting.pop()
            self.blocks[pointer] = block
            if block.type == "ref":
                self._refs[pointer] = block.name or ""
                continue
            if block.name:
                self.pointers.setdefault(block.name, []).append(pointer)
            if block.type in GROUP_TYPES:
                members = members_of(block, pointer)
                self._members[pointer] = [each for each, _ in members]
                waiting += members[::-1]

    def followed(self, pointer: str) -> str:
        """Where the block itself stands, if this is a `ref` to it."""
        return self.pointers[self._refs[pointer]][0] if pointer in self._refs else pointer

    def members(self, pointer: str) -> list[str]:
        members = self._members.get(pointer, [])
        return [self.followed(each) for each in members] if self._refs else members

    def groups(self) -> list[str]:
        """The groups and networks, each after those that it holds."""
        if not self._refs:
            return list(self._members)[::-1]
        inner = {at: [each for each in self.members(at) if each in self._members] for at in self._members}
        return list(TopologicalSorter(inner).static_order())

    def in_use(self) -> set[str]:
        """The blocks that `root` leads to."""
        if not self._refs and not self.definitions:
            return set(self.blocks)
        used = {root := self.followed("/root")}
        waiting = [root]
        while waiting:
            waiting += (found := set(self.members(waiting.pop())) - used)
            used |= found
        return used

    def naming_fault(self, name: str) -> str | None:
        if name not in self.pointers:
            return f"{unknown('block', name, self.pointers)} Give a block this `name`."
        if len(found := self.pointers[name]) > 1:
            return f"Both {found[0]} and {found[1]} are named `{name}`. Rename one, or make it a `ref`."
        return None

    def faults(self) -> Iterator[tuple[str, Path]]:
        for pointer in self.definitions:
            if isinstance(self.blocks[pointer], RefBlock):
                yield "Give the block itself here; a `ref` only uses one.", path_of(pointer, "type")
            elif not self.blocks[pointer].name:
                yield "Give a definition a `name`, by which a `ref` can use it.", path_of(pointer, "name")
        resolved = True
        for pointer, name in self._refs.items():
            if fault := self.naming_fault(name):
                resolved = False
                yield fault, path_of(pointer, "name")
        if resolved and self._refs:
            yield from self._cycle()

    def _cycle(self) -> Iterator[tuple[str, Path]]:
        try:
            self.groups()
        except CycleError as error:
            cycle = error.args[1][::-1]
            names = [f"`{self.blocks[each].name or each}`" for each in cycle]
            ref = next(
                member
                for outer, inner in itertools.pairwise(cycle)
                for member in self._members[outer]
                if member in self._refs and self.followed(member) == inner
            )
            shown = " holds ".join(names[:_MOST_SHOWN]) + " …" * (len(names) > _MOST_SHOWN)
            yield f"A block cannot hold itself: {shown}. Remove a `ref` of this cycle.", path_of(ref, "name")
