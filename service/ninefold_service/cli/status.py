"""How the command ends."""

from collections.abc import Iterable
from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    TARGET_MISSED = 1
    BAD_REQUEST = 2
    TARGET_UNDECIDED = 3
    NO_ANSWER = 4


class CommandError(Exception):
    """Ends the command with a status and some lines on standard error."""

    def __init__(self, status: Status, *lines: str) -> None:
        super().__init__(*lines)
        self.status, self.lines = status, lines


def refusal(status: Status, faults: Iterable[tuple[str, str]]) -> CommandError:
    return CommandError(
        status, *(f"{pointer}: {detail}" if pointer else detail for pointer, detail in faults)
    )
