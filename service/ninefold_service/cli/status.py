"""How the command ends."""

from enum import IntEnum


class Status(IntEnum):
    DONE = 0
    TARGET_MISSED = 1
    BAD_REQUEST = 2
    TARGET_UNDECIDED = 3
    NO_ANSWER = 4


class CommandError(Exception):
    """Ends the command with a status and some faults on standard error, each with its pointer or none."""

    def __init__(self, status: Status, *faults: str | tuple[str, str]) -> None:
        super().__init__(*faults)
        self.status = status
        self.faults = [("", fault) if isinstance(fault, str) else fault for fault in faults]
