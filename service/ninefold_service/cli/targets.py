"""`--check`: targets as they are typed, and their verdicts in words."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple, Self

from ninefold.analyses.judge import judge
from ninefold.analyses.places import Place
from ninefold.analyses.readings import DIGITS, read
from ninefold_service.cli.status import CommandError, Status
from ninefold_service.cli.wording import percentage

_SYNTAX = re.compile(r"\s*([^<>=]+?)\s*([<>]=?)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,5})?)\s*(%?)\s*")
_STATUS = {"met": Status.DONE, "missed": Status.TARGET_MISSED, "undecided": Status.TARGET_UNDECIDED}


class Outcome(NamedTuple):
    status: Status
    sentence: str


class Check(NamedTuple):
    path: str
    comparison: str
    limit: Decimal

    @classmethod
    def parse(cls, text: str) -> Self:
        if not (match := _SYNTAX.fullmatch(text)):
            raise CommandError(
                Status.BAD_REQUEST,
                f"Write --check as an index, then >= or <=, then a number, all in quotes: 'nines>=5', "
                f"not '{text}'.",
            )
        index, comparison, number, percent = match.groups()
        return cls(index, comparison, DIGITS.divide(Decimal(number), 100 if percent else 1))

    def outcomes(self, answer: Place) -> list[Outcome]:
        try:
            return [self._outcome(place) for place in answer.find(self.path)]
        except LookupError as error:
            raise CommandError(Status.BAD_REQUEST, f"--check: {error} --json shows what it has.") from None

    def _outcome(self, place: Place) -> Outcome:
        if isinstance(place.value, str | list | dict):
            raise CommandError(Status.BAD_REQUEST, f"--check: `{place.path()}` is not a number.")
        reading, meaning = read(place), place.schema.meaning
        verdict = judge(reading, self.comparison, self.limit)
        is_share = meaning.kind == "probability" and meaning.follows

        def written(value: Decimal) -> str:
            return (
                percentage(place, value)
                if is_share
                else f"{float(value) if abs(value.adjusted()) < 300 else value:.10g}"
            )

        if reading.best.is_nan():
            reason = "the answer has no such figure" if reading.converged else "it is unknown"
        elif reading.is_bound:
            reason = f"it is known only to be {written(reading.low)} to {written(reading.high)}"
        elif verdict != "undecided":
            reason = f"it is {written(reading.best)}"
        elif reading.precision is None:
            reason = "its error is not known"
        else:
            reason = f"within its error it is {written(reading.low)} to {written(reading.high)}"
        if not reading.converged:
            reason += ". It did not converge; raise `effort`"
        elif verdict == "undecided" and reading.precision is not None:
            reason += ". Ask for a smaller `tolerance`, or leave a margin"
        target = f"{place.path()} {self.comparison} {self.limit:g}"
        return Outcome(_STATUS[verdict], f"{verdict.capitalize()}: {target}; {reason}.")


def overall(outcomes: Sequence[Outcome]) -> Status:
    found = {outcome.status for outcome in outcomes}
    return Status.TARGET_MISSED if Status.TARGET_MISSED in found else max(found, default=Status.DONE)
