"""Which column serves which option: those that the user gave, and those taken for the rest."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ninefold.arrays import Booleans
from ninefold.errors import InvalidRequestError
from ninefold.records.spreadsheet import words
from ninefold.records.spreadsheet.column import Column
from ninefold.records.spreadsheet.grid import column_number, listed, shown
from ninefold.records.spreadsheet.options import COLUMN_OPTIONS, FitFileOptions
from ninefold.records.spreadsheet.table import Table

Test = Callable[[Column], object]

_CLASHES = {
    "exposure": "time status survivor start end lower upper entry inspected id",
    "inspected": "status survivor lower upper id",
    "id": "count survivor lower upper entry",
    "survivor": "status",
    "end": "time",
}
"""Roles that belong to different layouts."""


def labels(columns: Sequence[Column]) -> str:
    return listed([each.label for each in columns])


class Roles:
    """A role is an option's name without `_column`. `roles["time"]` is its column."""

    def __init__(self, table: Table, options: FitFileOptions) -> None:
        self.table, self.options, self.notes = table, options, table.notes
        self.columns = [each for each in table.columns if each.name or each.sample]
        self.free = list(self.columns)
        self.taken: dict[str, Column] = {}
        self.given: set[str] = set()
        """Also as `none`."""
        self.asked: dict[int, list[str]] = {}

    def take_given(self) -> None:
        for option in COLUMN_OPTIONS:
            if text := getattr(self.options, option):
                role = option.removesuffix("_column")
                self.given.add(role)
                if column := self._named(option, text):
                    self.assign(role, column)
        if ignored := self.options.ignore_columns:
            is_one_name = any(words.folded(each.name) == words.folded(ignored) for each in self.free)
            for text in (
                [ignored] if is_one_name else dict.fromkeys(filter(None, map(str.strip, ignored.split(","))))
            ):
                if column := self._named("ignore_columns", text):
                    self.free.remove(column)
        for role in self.taken:
            if other := self._clash(role):
                raise InvalidRequestError.at(
                    f"/{role}_column", f"Give `{other}_column` or `{role}_column`, not both."
                )

    def _named(self, option: str, text: str) -> Column | None:
        columns = self.table.columns
        found = [each for each in columns if words.folded(each.name) == words.folded(text)]
        if not found and text.lower() == "none" and option != "time_column":
            return None
        if not found and text.isascii() and len(text) <= 2 and text.isalpha():
            found = columns[column_number(text) - 1 : column_number(text)]
        elif not found and text.isdecimal() and len(text) < 10:
            found = columns[int(text) - 1 : int(text)]
        if len(found) > 1:
            detail = f"Several columns are named {shown(text)}. Give the number of one."
        elif not found:
            detail = f"The file has no column {shown(text)}. It has: {labels(columns)}."
        elif found[0] not in self.free:
            detail = f"Column {found[0].label} is empty, or given for two purposes."
        else:
            return found[0]
        raise InvalidRequestError.at(f"/{option}", detail)

    def _clash(self, role: str) -> str | None:
        return next((other for other in _CLASHES.get(role, "").split() if other in self), None)

    def __contains__(self, role: str) -> bool:
        return role in self.taken

    def __getitem__(self, role: str) -> Column:
        return self.taken[role]

    def first(self, *roles: str) -> Column | None:
        return next((self[role] for role in roles if role in self), None)

    @property
    def main(self) -> Column:
        """The column that says when lives ended."""
        return next(self[role] for role in ("time", "end", "upper", "exposure") if role in self)

    @property
    def counts_survivors(self) -> bool:
        """Otherwise a column of survivors holds their times."""
        return "survivor" in self and "count" in self and not self["survivor"].is_dated

    def is_open(self, role: str) -> bool:
        """Whether a column may still be taken for it."""
        is_barred = self._clash(role) or any(role in _CLASHES.get(other, "").split() for other in self.taken)
        return role not in self.given and role not in self and not is_barred

    def those(self, *tests: Test) -> list[Column]:
        """The free columns that pass the first test that any passes."""
        return next(filter(None, ([each for each in self.free if test(each)] for test in tests)), [])

    def assign(self, role: str, column: Column) -> None:
        self.free.remove(column)
        self.taken[role] = column

    def take(self, role: str, what: str, *tests: Test) -> None:
        if self.is_open(role) and (found := self.those(*tests)):
            if len(found) > 1:
                detail = f"Each of these may hold {what}: {labels(found)}. Name one in `{role}_column`."
                raise self.ask(found, [role], detail)
            self.assign(role, found[0])

    def rename(self, role: str, other: str) -> None:
        if role in self and other not in self:
            self.taken[other] = self.taken.pop(role)

    def need(self, role: str, why: str) -> None:
        if role not in self:
            raise self.ask(self.free, [role], f"{why} Name it in `{role}_column`.")

    def ask(self, columns: Iterable[Column], roles: Sequence[str], detail: str) -> InvalidRequestError:
        """A refusal that points at the first of `roles`, any of which may settle what `columns` are."""
        options = [f"{role}_column" for role in roles]
        self.asked = {each.place: [*options, "ignore_columns"] for each in columns}
        return InvalidRequestError.at(f"/{options[0]}", detail)

    def keep_rows(self, kept: Booleans) -> None:
        self.taken = {role: column.only(kept) for role, column in self.taken.items()}

    def described(self) -> list[dict[str, Any]]:
        # A column of times of day has the role of its dates, and a suffix.
        options = {column.place: f"{role.split()[0]}_column" for role, column in self.taken.items()}
        return [
            {
                "number": each.place + 1,
                "name": each.name[:200],
                "samples": [shown(cell)[1:-1] for cell in each.sample[:5]],
                "option": options.get(each.place),
            }
            for each in self.columns
        ]
